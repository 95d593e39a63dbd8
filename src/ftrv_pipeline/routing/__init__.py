"""Fixed routes: groups of agents that follow closed walks and never toss a coin.

The two kernels, `anneal_tours` and `anneal_walks`, share habits that keep Numba quick to compile them:

- They make no array, and so need no reference counts (see `in_place`). The caller hands in room to work in.
- They copy in loops. Assigning to a slice would compile a check of shapes, with its error message.
- What belongs together is the rows of one array, named by constants: each array is seven arguments to LLVM.
"""
