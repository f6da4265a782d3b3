"""Names for the array types used throughout."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

FloatArray: TypeAlias = NDArray[np.float64]
IntArray: TypeAlias = NDArray[np.int64]
BoolArray: TypeAlias = NDArray[np.bool_]
Schedule: TypeAlias = NDArray[Any]
"""The heater's level, slot by slot: bool for an on/off heater, and uint8 for one with levels."""
