"""This package knows what the columns of a table, or the attributes of edges, mean to all map readers.

Read `lanes.py` first, which gets lengths and, through `directions.py`, directions. `values.py` presents
attributes as columns. `points.py` and `targets.py` serve tables of places, and `unused.py` warns of the rest.
"""
