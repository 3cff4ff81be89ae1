"""Names for the array types that pass between packages."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Complexes = NDArray[np.complexfloating[Any, Any]]
Ints = NDArray[np.integer[Any]]
Mask = NDArray[np.bool_]
# A camera frame indexed (row, column), of any real dtype.
Frame = NDArray[Any]
