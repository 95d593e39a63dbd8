"""The second stage of the route search, which anneals the closed walks on the objective itself.

Unlike a tour, a walk may visit an urgent target several times in a lap, and walks may overlap. Read
`annealing.py` first. `encoding.py` has the arrays, `edits.py` the changes and `gaps.py` the cost.
"""
