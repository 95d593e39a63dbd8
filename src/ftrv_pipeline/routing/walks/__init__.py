"""The annealing of closed walks on the objective itself, with or without a clearance.

Unlike a tour, a walk may visit an urgent target several times in a lap, and walks may overlap. Read
`encoding.py` for the arrays, and then `annealing.py` for the loop. In each step, `edits.py` changes the walks
and `timing.py` times them. Their cost has three parts: `gaps.py` estimates the objective, and `conflicts.py`
and `memory.py` add penalties. `pool.py` chooses the runs to make when agents may pass through each other.
"""
