"""What a unit can add to the provider's offer."""

from dataclasses import dataclass

import numpy as np

from models.arrays import Floats, Ints

MW_NOISE = 1e-5


@dataclass(frozen=True, eq=False)
class Supply:
    """`cost` has, by direction, the cost of each further MW in EUR an hour, shaped (period, MW).

    It rises along a row, and is infinite beyond what the unit holds at `output_mw`.
    """

    unit: str
    cost: dict[str, Floats]
    output_mw: Floats


def whole_mw(room_mw: Floats, most_mw: float) -> Ints:
    return np.floor(np.clip(room_mw, 0, most_mw) + MW_NOISE).astype(int)


def at_no_cost(mw: Ints) -> Floats:
    """A table of costs in which that many MW are free in each period, and no more are to be had."""
    return np.where(np.arange(mw.max()) < mw[:, None], 0.0, np.inf)
