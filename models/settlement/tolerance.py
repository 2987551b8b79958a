"""What counts as equal, and the tenths of a MW in which offers move."""

import numpy as np

from models.arrays import Floats
from models.market.rules import MW_TICK

MW_NOISE = 1e-4
KG_NOISE = 0.01


def tenth_above(mw: Floats | float) -> Floats:
    """The nearest whole number of ticks that is not less."""
    return np.round(np.ceil(np.divide(mw, MW_TICK) - MW_NOISE) * MW_TICK, 6)


def tenth_below(mw: Floats | float) -> Floats:
    """The nearest whole number of ticks that is not more."""
    return -tenth_above(np.negative(mw))
