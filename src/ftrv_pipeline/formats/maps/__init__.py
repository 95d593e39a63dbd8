"""This package reads maps. Read `read.py` first; `registry.py` picks one of the `readers` for a file."""
