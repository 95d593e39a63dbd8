"""Random numbers for the kernels."""

import numpy as np

from ftrv_pipeline.jit.compiled import subroutine


@subroutine
def below(bound: int) -> int:
    """Return a random whole number from 0 to `bound - 1`."""
    return int(np.random.random() * bound)
