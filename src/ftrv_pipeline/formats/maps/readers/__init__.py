"""This package has a reader for each format of maps.

Read `source.py` first: a `Source` is the file that every reader is given. A reader has `recognises(source)`,
and `read(source)`, which returns a `RawMap` of vertices and lanes in the file's own units. The readers are
grouped as `tables`, `drawings`, `fleets` and `benchmarks`, and `points.py` reads bare lists of points.
`columns` holds what the titles of columns and attributes mean to all of them.
"""
