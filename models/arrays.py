"""Names for the array types used across the domain."""

from typing import Any

from numpy.typing import NDArray

# numpy's stubs lose the element type in arithmetic, so these document rather than enforce it.
Floats = NDArray[Any]
Ints = NDArray[Any]
Bools = NDArray[Any]
