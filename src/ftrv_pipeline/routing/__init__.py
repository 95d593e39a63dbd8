"""Fixed routes, on which agents follow closed walks and never make a random choice.

Read `planner.py` first. It finds first routes greedily, and then improves them in rounds (`stages.py`). A
round splits the targets into tours (`tours`) and then anneals the walks themselves (`walks`). If agents must
keep apart, `clearance` anneals those walks again, with a penalty for conflicts.

The kernels share two habits that keep numba quick to compile them. They make no array, so the caller hands in
their scratch space. And they copy in loops, since assigning to a slice would compile a check of shapes.
"""
