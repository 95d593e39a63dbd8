"""This package holds finite Markov chains, and the compiled solvers for the time until they hit a set.

It knows nothing of maps or agents. Read `chain.py` first, and then `hitting.py`.

- Structure: `components.py` finds bottom components and periods, and `product.py` joins independent chains.
- Exact figures: `hitting.py` gives means and variances, and `survival.py` the chance of missing a deadline.
- The same figures with their gradients, for gradient descent: `systems.py` and `deadlines.py`.
- Linear algebra: `ordering.py` plans a sparse elimination, `elimination.py` carries it out, and
  `iteration.py` is the fallback for large chains. All work on eight systems at once, through `simd.py`.
"""
