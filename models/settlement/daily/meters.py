"""A meter's readings in place of a unit's simulated output."""

from dataclasses import replace

import numpy as np

from models.arrays import Floats
from models.portfolio.plant import Plant
from models.settlement.accounts import Operation


def with_meter(run: Operation, metered_mw: Floats, plant: Plant | None = None) -> Operation:
    """`metered_mw` is by quarter-hour, with NaN where the simulated output stands.

    A plant runs wherever it reads above 0. It keeps its planned mode if that can make the reading,
    and is otherwise in the mode whose range is nearest.
    """
    simulated = run.output[0].repeat(len(metered_mw) // run.output.shape[1])
    filled = np.where(np.isnan(metered_mw), simulated, metered_mw)
    mw = filled.reshape(run.output.shape[1], -1).mean(axis=1).round(6)
    if plant is None:
        return replace(run, output=mw[None, :])
    outside = np.array([np.abs(mw - mw.clip(mode.min_mw, mode.rated_mw)) for mode in plant.modes])
    planned = run.modes[0]
    fits = (planned > 0) & (outside[planned - 1, np.arange(len(mw))] == outside.min(axis=0))
    modes = np.where(fits, planned, outside.argmin(axis=0) + 1) * (mw > 0)
    unread = np.isnan(metered_mw).reshape(len(mw), -1).all(axis=1)
    return replace(run, modes=np.where(unread, planned, modes)[None, :], output=mw[None, :])
