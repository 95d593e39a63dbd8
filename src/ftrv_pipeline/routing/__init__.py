"""Fixed routes, on which agents follow closed walks and never make a random choice.

Read `planner.py` first. It finds first routes greedily, and then improves them in passes (`stages.py`). A
pass splits the targets into tours (`tours`) and then anneals the walks themselves (`walks`). If agents must
keep apart, `clearance` then gives the routes a timing in which they do.

The kernels share two habits that keep numba quick to compile them. They make no array, so the caller hands in
their scratch space. And they copy in loops, since assigning to a slice would compile a check of shapes.
"""
