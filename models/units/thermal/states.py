"""Which modes a plant may be in, and how long it has been in the one that ends the day."""

import numpy as np

from models.arrays import Bools, Floats
from models.market.calendar import Horizon
from models.portfolio.plant import Plant


def least_periods(plant: Plant, horizon: Horizon) -> list[int]:
    """For each mode (0 is off), the minimum time in periods."""
    modes = range(len(plant.modes) + 1)
    return [max(1, horizon.periods_in(plant.least_hours(mode))) for mode in modes]


def allowed_modes(plant: Plant, horizon: Horizon) -> Bools:
    """Which modes (0 is off) its state, outages and a given commitment leave, by period."""
    allowed = np.array([np.ones(horizon.periods, bool), *(mode.available for mode in plant.modes)])
    state = plant.state
    held_periods = horizon.periods_in(plant.least_hours(state.mode) - state.hours)
    held = np.arange(horizon.periods) < held_periods
    held &= np.logical_and.accumulate(allowed[state.mode])
    numbers = np.arange(len(allowed))[:, None]
    allowed &= ~held | (numbers == state.mode)
    if state.mode == 0:
        allowed[1:, : horizon.periods_in(plant.first_start_hours)] = False
    if plant.given_modes is not None:
        allowed &= numbers == plant.given_modes
    return allowed


def most_output_mw(plant: Plant, horizon: Horizon) -> Floats:
    """By period, more than which no schedule produces, given the starting state and the outages."""
    allowed = allowed_modes(plant, horizon)[1:]
    mw = (allowed * [mode.max_mw for mode in plant.modes]).max(axis=0).tolist()
    if ramps := plant.ramps:
        before = np.inf if plant.state.mw is None and plant.state.mode else plant.state.mw
        for now in range(len(mw)):
            # It may also have stopped, and start again.
            climbed = before + (ramps.up_mw if now else ramps.first_up_mw) if before else 0.0
            before = mw[now] = min(
                mw[now], max(climbed, ramps.startup_mw * (now > 0 or not before))
            )
        for now in reversed(range(1, len(mw))):
            fallen = mw[now] + ramps.down_mw[now] if mw[now] else 0.0
            mw[now - 1] = min(mw[now - 1], max(fallen, ramps.shutdown_mw[now]))
    return np.array(mw)


def settled_periods(plant: Plant, horizon: Horizon, mode: int) -> int:
    """The periods counted at midnight in a mode that was not entered within its minimum time.

    That is the minimum time, unless the day began in the mode and the time is still not over.
    """
    least = least_periods(plant, horizon)[mode]
    if mode != plant.state.mode:
        return least
    left = horizon.periods_in(plant.least_hours(mode) - plant.state.hours) - horizon.periods
    return least - max(0, left)


def ramps_bind(plant: Plant) -> bool:
    """Whether one period's output can limit the next one's while the plant runs."""
    if (ramps := plant.ramps) is None:
        return False
    span_mw = max(plant.rated_mw, plant.state.mw or 0.0) - plant.modes[0].min_mw
    return min(ramps.up_mw, ramps.first_up_mw, ramps.down_mw.min()) < span_mw - 1e-9
