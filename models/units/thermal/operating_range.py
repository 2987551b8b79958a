"""The outputs among which a running plant can move freely, as secondary reserve needs it to."""

import numpy as np

from models.arrays import Floats, Ints
from models.portfolio.plant import Plant

_MW_NOISE = 1e-5


def operating_range_mw(plant: Plant, modes: Ints, mw: Floats) -> tuple[Floats, Floats]:
    """The limits around that output: of its mode, of a start or a stop, and of forbidden zones."""
    low, high = np.zeros((2, len(mw)))
    for number, mode in enumerate(plant.modes, 1):
        runs = modes == number
        low[runs], high[runs] = mode.min_mw, mode.max_mw[runs]
        for begins, ends in mode.forbidden_mw:
            above = mw >= ends - _MW_NOISE
            low[runs & above] = ends
            high[runs & ~above] = high[runs & ~above].clip(max=begins)
    if ramps := plant.ramps:
        starts = np.append(plant.state.mode, modes[:-1]) == 0
        stop_limit = np.append(np.where(modes[1:] == 0, ramps.shutdown_mw[1:], np.inf), np.inf)
        high = np.minimum(high, np.where(starts, ramps.startup_mw, np.inf)).clip(max=stop_limit)
    return low, high
