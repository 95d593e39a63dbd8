"""The readers of maps that are tables. Read `edge_list.py` first; `matrix.py` reads matrices of times."""
