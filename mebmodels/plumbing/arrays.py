"""Names for the kinds of array that pass between modules."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Vector = NDArray[np.float64]
Matrix = NDArray[Any]  # (points, dim); the user's data may be float32
Indices = NDArray[np.int64]

ROUNDOFF = 2.0**-53
