"""A plant with its limits on tenths of a MW, so that its plan can be offered as it is."""

from dataclasses import replace

import numpy as np

from models.arrays import Floats
from models.market.rules import MW_TICK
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


def with_room_for(plant: Plant, rest_mw: Floats) -> Plant:
    """A plant on ticks whose limits still hold when that much, less than a tick, is added."""
    swing_mw = MW_TICK * bool(np.ptp(rest_mw))
    modes = tuple(
        replace(m, max_mw=np.maximum(tick_down(m.max_mw - rest_mw), m.min_mw * m.available))
        for m in plant.modes
    )
    state, ramps = plant.state, plant.ramps
    if state.mw:
        state = replace(state, mw=round(state.mw - rest_mw[0], 6))
    if ramps:
        ramps = Ramps(
            up_mw=max(0.0, ramps.up_mw - swing_mw),
            down_mw=(ramps.down_mw - swing_mw).clip(0),
            startup_mw=ramps.startup_mw - MW_TICK,
            shutdown_mw=np.append(ramps.shutdown_mw[0], ramps.shutdown_mw[1:] - MW_TICK),
            first_up_mw=ramps.first_up_mw,
        )
    step_mw = max(0.0, plant.reserve_step_mw - MW_TICK)
    return plant_on_ticks(
        replace(plant, modes=modes, state=state, ramps=ramps, reserve_step_mw=step_mw)
    )


def _ramps_on_ticks(ramps: Ramps, mode: Mode, mw_before: float | None) -> Ramps:
    # A minimum that stays between two ticks is offered as either, so a rise leaves room for it.
    room_mw = MW_TICK * bool(tick_up(mode.min_mw) > mode.min_mw + 1e-9)
    down_mw, first_up_mw = tick_down(ramps.down_mw), ramps.first_up_mw
    down_mw = np.where(ramps.down_mw > ramps.down_mw.min(), ramps.down_mw, down_mw)
    shutdown_mw = tick_down(ramps.shutdown_mw).clip(mode.min_mw)
    if mw_before:
        # The day may begin between two ticks, and its first period must end on one.
        first_up_mw = float(tick_down(mw_before + ramps.first_up_mw)) - mw_before
        lowest_mw = mw_before - ramps.down_mw[0]
        down_mw[0] = mw_before - min(tick_up(lowest_mw), max(mode.max_mw[0], lowest_mw))
        shutdown_mw[0] = max(shutdown_mw[0], ramps.shutdown_mw[0])
    return Ramps(
        up_mw=max(0.0, float(tick_down(ramps.up_mw)) - room_mw),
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
