"""A plant with its limits on tenths of a MW, so that its plan can be offered as it is."""

from dataclasses import replace

import numpy as np

from models.market.ticks import tick_down, tick_up
from models.portfolio.company import Company
from models.portfolio.plant import Mode, Plant, Ramps


def on_ticks(company: Company) -> Company:
    return replace(company, plants=tuple(map(plant_on_ticks, company.plants)))


def plant_on_ticks(plant: Plant) -> Plant:
    """Limits move inwards, but never past each other: the plant can still start, run and stop."""
    modes = tuple(map(_mode_on_ticks, plant.modes))
    return replace(
        plant,
        modes=modes,
        ramps=plant.ramps and _ramps_on_ticks(plant.ramps, modes[0], plant.state.mw),
        reserve_step_mw=float(tick_down(plant.reserve_step_mw)),
        intraday_limit_mw=float(tick_down(plant.intraday_limit_mw)),
    )


def _ramps_on_ticks(ramps: Ramps, mode: Mode, mw_before: float | None) -> Ramps:
    down_mw, first_up_mw = tick_down(ramps.down_mw), ramps.first_up_mw
    shutdown_mw = tick_down(ramps.shutdown_mw).clip(mode.min_mw)
    if mw_before:
        # The day may begin between two ticks, and its first period must end on one.
        first_up_mw = float(tick_down(mw_before + ramps.first_up_mw)) - mw_before
        lowest_mw = min(tick_up(mw_before - ramps.down_mw[0]), max(mode.max_mw[0], mode.min_mw))
        down_mw[0] = mw_before - lowest_mw
        shutdown_mw[0] = max(shutdown_mw[0], ramps.shutdown_mw[0])
    return Ramps(
        up_mw=float(tick_down(ramps.up_mw)),
        down_mw=down_mw,
        startup_mw=max(float(tick_down(ramps.startup_mw)), mode.min_mw),
        shutdown_mw=shutdown_mw,
        first_up_mw=first_up_mw,
    )


def _mode_on_ticks(mode: Mode) -> Mode:
    low, high = float(tick_up(mode.min_mw)), float(tick_down(mode.rated_mw))
    zones = [(float(tick_down(a)), float(tick_up(b))) for a, b in mode.forbidden_mw]
    while zones and zones[0][0] < low:
        low = max(low, zones.pop(0)[1])
    while zones and zones[-1][1] > high:
        high = min(high, zones.pop()[0])
    if low > high:
        return mode
    capacity = tick_down(mode.max_mw).clip(max=high)
    # A derating may leave no tick above the minimum. The plant can still run there.
    no_tick = mode.available & (capacity < low)
    return replace(
        mode,
        min_mw=mode.min_mw if no_tick.any() else low,
        rated_mw=high,
        max_mw=np.where(no_tick, mode.max_mw, capacity),
        forbidden_mw=mode.forbidden_mw if no_tick.any() else tuple(zones),
    )
