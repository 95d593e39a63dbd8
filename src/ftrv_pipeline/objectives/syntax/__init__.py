"""The parser of formulas. Read `parser.py` first: it has the grammar, and builds the nodes of `tree.py`."""
