"""Which modes a plant may be in, and how long it has been in the one that ends the day."""

import numpy as np

from models.arrays import Bools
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
