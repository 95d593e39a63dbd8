"""This package reads maps that are tables. Read `edge_list.py` first, and then `matrix.py`."""
