"""The optimisers, which decide how the work of a search is spent.

Read `synthesise.py` first: it runs any optimiser and checks the result. `optimisers.py` holds the settings of
the three that are built in, and `default.py` lists the stages of the default search. Those stages are the
fixed routes of the `routing` package, then the `territories` package, and then `joint.py`.
"""
