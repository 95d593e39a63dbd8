"""Random numbers for the kernels."""

import numpy as np

from ftrv_pipeline.jit.compiled import subroutine


@subroutine
def below(bound: int) -> int:
    """Return a random whole number from 0 to `bound - 1`."""
    return int(np.random.random() * bound)


@subroutine
def mostly_small(bound: int) -> int:
    """Return a random whole number from 0 to `bound - 1`, and more often a small one."""
    return int(np.random.random() ** 2 * bound)


@subroutine
def sign() -> int:
    """Return 1 or -1 at random."""
    return 2 * below(2) - 1
