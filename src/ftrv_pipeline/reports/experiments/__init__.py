"""The table and the curves of `ftrv table`, which compare the values of a key over many graphs.

Read `records.py` first, and then `cases.py`, which says what is paired with what. `table.py` computes the
figures with `inference.py`, `writing.py` writes them with the `notes.py`, and `curves.py` draws the searches.
"""
