"""Outages that come too soon for a plant to meet them in good order."""

from dataclasses import replace

import numpy as np

from models.market.calendar import Horizon
from models.market.ticks import tick_down, tick_up
from models.portfolio.plant import Mode, Plant


def with_trips(plant: Plant, horizon: Horizon) -> Plant:
    """The plant, with the periods marked in which it must trip.

    This follows the fastest way down from the state in which the day begins, in the tenths of a
    MW that offers allow. Where even that way is above the capacity, the plant trips. Its ramp or
    stop limit is lifted into that period only, and only by what is missing.
    """
    trips, ramps = np.zeros(horizon.periods, bool), plant.ramps
    if ramps:
        ramps = replace(ramps, down_mw=ramps.down_mw.copy(), shutdown_mw=ramps.shutdown_mw.copy())
    number, mw = plant.state.mode, plant.state.mw if ramps else None
    held = horizon.periods_in(plant.least_hours(number) - plant.state.hours)
    for period in range(horizon.periods):
        if number == 0:
            break
        mode, first = plant.modes[number - 1], plant.modes[0]
        may_leave = held <= 0 and (number == 1 or first.available[period])
        if ramps and mw is not None:
            may_leave &= mw <= _stop_limit_mw(mode, ramps.shutdown_mw[period], period) + 1e-9
        if may_leave or not mode.available[period]:
            trips[period] = not may_leave
            if ramps and mw is not None:
                ramps.shutdown_mw[period] = max(ramps.shutdown_mw[period], mw * trips[period])
            number = int(number == 2 and first.available[period])
            held = horizon.periods_in(first.min_up_hours)
        elif ramps and mw is not None:
            capacity = max(float(tick_down(mode.max_mw[period])), float(tick_up(mode.min_mw)))
            lowest = _lowest_mw(mode, mw - float(tick_down(ramps.down_mw[period])))
            if lowest > capacity + 1e-9:
                trips[period], ramps.down_mw[period] = True, mw - min(capacity, mode.max_mw[period])
            mw = min(lowest, capacity)
        held -= 1
    return replace(plant, ramps=ramps, trips=trips)


def _stop_limit_mw(mode: Mode, shutdown_mw: float, period: int) -> float:
    """The day's first stop is measured from a real output, and later ones from an offer."""
    on_ticks = max(float(tick_down(shutdown_mw)), float(tick_up(mode.min_mw)))
    return max(on_ticks, shutdown_mw) if period == 0 else on_ticks


def _lowest_mw(mode: Mode, at_least_mw: float) -> float:
    mw = float(tick_up(max(mode.min_mw, at_least_mw)))
    return next((float(tick_up(end)) for begin, end in mode.forbidden_mw if begin < mw < end), mw)
