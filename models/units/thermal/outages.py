"""Outages that come too soon for a plant to meet them in good order."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from models.market.calendar import Horizon
from models.market.ticks import tick_down, tick_up
from models.portfolio.plant import Mode, Plant


def with_trips(plant: Plant, horizon: Horizon) -> Plant:
    """The plant, with the one period marked in which it must trip, if there is one.

    Its ramp or stop limit is lifted into that period alone, and only by what is missing, so it
    comes down as far as it can before. If it would then have to trip again, it is lifted whole.
    """
    trips = list(_trips(plant, horizon))
    if not trips:
        return plant
    (period, from_mw, to_mw), ramps = trips[0], plant.ramps
    is_trip = np.arange(horizon.periods) == period
    if ramps and from_mw is not None:
        fall_mw = from_mw - (plant.modes[0].min_mw if len(trips) > 1 else to_mw)
        ramps = replace(
            ramps,
            down_mw=np.maximum(ramps.down_mw, is_trip * fall_mw * (to_mw > 0)),
            shutdown_mw=np.maximum(ramps.shutdown_mw, is_trip * from_mw * (to_mw == 0)),
        )
    return replace(plant, ramps=ramps, trips=is_trip)


def _trips(plant: Plant, horizon: Horizon) -> Iterator[tuple[int, float | None, float]]:
    """Each period whose capacity the fastest way down cannot meet, and the MW before and after.

    That way starts from the state in which the day begins, and moves in the tenths of a MW that
    offers allow.
    """
    ramps, number, first = plant.ramps, plant.state.mode, plant.modes[0]
    mw = plant.state.mw if ramps else None
    held = horizon.periods_in(plant.least_hours(number) - plant.state.hours)
    for period in range(horizon.periods):
        if number == 0:
            return
        mode = plant.modes[number - 1]
        is_given = plant.given_modes is not None and plant.given_modes[period] == number
        may_leave = held <= 0 and not is_given and (number == 1 or first.available[period])
        if ramps and mw is not None:
            may_leave &= mw <= _stop_limit_mw(mode, ramps.shutdown_mw[period], period) + 1e-9
        if may_leave or not mode.available[period]:
            if not may_leave:
                yield period, mw, 0.0
            number = int(number == 2 and first.available[period])
            held = horizon.periods_in(first.min_up_hours)
        elif ramps and mw is not None:
            capacity = max(float(tick_down(mode.max_mw[period])), float(tick_up(mode.min_mw)))
            lowest = _lowest_mw(mode, mw - float(tick_down(ramps.down_mw[period])))
            if lowest > capacity + 1e-9:
                yield period, mw, min(capacity, mode.max_mw[period])
            mw = min(lowest, capacity)
        held -= 1


def _stop_limit_mw(mode: Mode, shutdown_mw: float, period: int) -> float:
    """The day's first stop is measured from a real output, and later ones from an offer."""
    on_ticks = max(float(tick_down(shutdown_mw)), float(tick_up(mode.min_mw)))
    return max(on_ticks, shutdown_mw) if period == 0 else on_ticks


def _lowest_mw(mode: Mode, at_least_mw: float) -> float:
    mw = float(tick_up(max(mode.min_mw, at_least_mw)))
    return next((float(tick_up(end)) for begin, end in mode.forbidden_mw if begin < mw < end), mw)
