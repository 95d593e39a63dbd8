"""Names for the array types that the engine passes around."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
Records = NDArray[Any]
"""An array of a `record_type`. A kernel reads a field as `array[i].name`, and numpy as `array["name"]`."""


def record_type(**fields: type) -> np.dtype[Any]:
    """Return the type of records with these fields, each of which is an `int`, a `float` or a `bool`."""
    return np.dtype((np.record, np.dtype(list(fields.items()), align=True)))
