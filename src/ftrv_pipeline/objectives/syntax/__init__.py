"""This package parses formulas. Read `parser.py` first: it has the grammar, and builds `tree.py`'s nodes."""
