"""The market's ticks: tenths of a MW and cents."""

from dataclasses import replace

import numpy as np

from models.arrays import Floats
from models.portfolio.company import Company
from models.portfolio.plant import Mode, Plant

# Solver noise, in ticks.
_NOISE = 1e-4


def tick_up(mw: Floats | float) -> Floats:
    return np.ceil(np.multiply(mw, 10) - _NOISE) / 10 + 0.0


def tick_down(mw: Floats | float) -> Floats:
    return np.floor(np.multiply(mw, 10) + _NOISE) / 10


def nearest_tick(mw: Floats | float) -> Floats:
    """Halves always go up, so that a difference within a whole number of ticks stays within it."""
    return tick_down(np.add(mw, 0.05))


def cent_up(price: Floats | float) -> Floats:
    return np.ceil(np.multiply(price, 100) - _NOISE) / 100 + 0.0


def on_ticks(company: Company) -> Company:
    """The company with every limit moved inwards to a tick."""
    return replace(company, plants=tuple(map(plant_on_ticks, company.plants)))


def plant_on_ticks(plant: Plant) -> Plant:
    ramps = plant.ramps and replace(
        plant.ramps,
        up_mw=float(tick_down(plant.ramps.up_mw)),
        down_mw=tick_down(plant.ramps.down_mw),
        startup_mw=float(tick_down(plant.ramps.startup_mw)),
        shutdown_mw=tick_down(plant.ramps.shutdown_mw),
    )
    return replace(
        plant,
        modes=tuple(map(_mode_on_ticks, plant.modes)),
        ramps=ramps,
        reserve_step_mw=float(tick_down(plant.reserve_step_mw)),
        intraday_limit_mw=float(tick_down(plant.intraday_limit_mw)),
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
    available = mode.available & (capacity >= low)
    return replace(
        mode,
        min_mw=low,
        rated_mw=high,
        max_mw=capacity * available,
        available=available,
        forbidden_mw=tuple(zones),
    )
