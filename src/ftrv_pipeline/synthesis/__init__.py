"""What any optimiser works with, whether it is built in or a user's own.

Read `context.py` first: it is what an optimiser is given. `incumbent.py` keeps the best strategy so far,
`suitability.py` checks strategies from outside, and `result.py` is what a search returns.
"""
