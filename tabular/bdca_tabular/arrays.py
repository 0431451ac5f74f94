"""Names for the array types of a job's data."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Reals = NDArray[np.floating[Any]]
"""Single or double precision."""
Integers = NDArray[np.int32]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]
