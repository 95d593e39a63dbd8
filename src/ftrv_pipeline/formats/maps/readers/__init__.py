"""The readers of map formats, one in each module.

Read `source.py` first: it is what every reader is given. A reader has `recognises(source)` and
`read(source)`, which returns a `RawMap`.
"""
