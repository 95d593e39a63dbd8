"""This package is the language of objectives, which are formulas over the time until the next visit.

Read `objective.py` first, and then `ground.py` for the form that all engines read. `syntax` parses a formula,
and `binding.py` expands it over the vertices of one map. `arithmetic.py` evaluates the result on numbers, and
`ranges.py` on ranges.
"""
