"""Fixed routes: groups of agents that follow closed walks and never toss a coin.

The two kernels, `anneal_tours` and `anneal_walks`, share habits that keep Numba quick to compile them:

- They make no array, and so need no reference counts (see `in_place`). The caller hands in room to work in.
- They copy in loops. Assigning to a slice would compile a check of shapes, with its error message.
- What belongs together is the rows of one array, named by constants: each array is seven arguments to LLVM.
- Each subroutine is compiled once. Numba gives a constant such as `0` a type of its own, and would compile
  a callee again for it, so `np.int64(0)` stands where a constant is passed on.
"""
