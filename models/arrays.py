"""Names for the array types used across the domain, and a way to smooth one."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

# numpy's stubs lose the element type in arithmetic, so these document rather than enforce it.
Floats = NDArray[Any]
Ints = NDArray[Any]
Bools = NDArray[Any]


def slow_part(values: Floats, width: float) -> Floats:
    """A moving mean along the last axis, under a bell curve with that standard deviation."""
    place = np.arange(values.shape[-1])
    nearness = np.exp(-0.5 * ((place[:, None] - place) / width) ** 2)
    return values @ (nearness / nearness.sum(axis=0))
