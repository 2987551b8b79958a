"""The market's ticks: tenths of a MW and cents."""

from models.market.ticks import cent_up, nearest_tick, tick_down, tick_up
from models.units.thermal.ticks import on_ticks, plant_on_ticks

__all__ = ["cent_up", "nearest_tick", "on_ticks", "plant_on_ticks", "tick_down", "tick_up"]
