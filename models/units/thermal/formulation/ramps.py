"""Ramps and start and stop limits, in the tight forms of Knueven, Ostrowski and Watson (2020).

All are stated on output above the minimum, a. They take the most and the least that a plant may
produce in a period: in a scenario these are the same, and in a band they are its two edges.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from linopy import Model
from xarray import DataArray

from models.arrays import Floats
from models.planning.labelled import Expression, numbered, previous, require, spread, times, window
from models.portfolio.plant import Plant, Ramps
from models.units.thermal.formulation.commitment import Commitment
from models.units.thermal.states import least_periods, ramps_bind


class RampLimits:
    """For plants that all have ramps, or start or stop limits."""

    def __init__(self, model: Model, commitment: Commitment) -> None:
        self.model, self.commitment, self.fleet = model, commitment, commitment.fleet
        fleet, first = self.fleet, self.fleet.period == 1
        self._min_mw = fleet.by_unit(lambda plant: plant.modes[0].min_mw)
        self._before_mw = fleet.by_unit(lambda plant: max(0.0, _above_before_mw(plant)))
        known = fleet.by_unit(
            lambda p: ~first | (p.state.mode == 0) | (p.state.mw is not None), fleet.period
        )
        self._binds = known & fleet.by_unit(lambda plant: ramps_bind(plant) | first, fleet.period)

    def _table(self, value: Callable[[Ramps], Any], *indexes: pd.Index) -> DataArray:
        return self.fleet.by_unit(lambda plant: value(_ramps(plant)), *indexes)

    def limit_rise(self, name: str, most: Expression, least: Expression, where: Any = True) -> None:
        """most(t) - least(t-1) ≤ up × on(t) + (start limit - minimum - up) × start(t)"""
        commitment, up = self.commitment, self.fleet.by_unit(_up_mw, self.fleet.period)
        at_start = self._table(lambda ramps: ramps.startup_mw) - self._min_mw - up
        allowed = times(commitment.on, up) + times(commitment.start, at_start)
        rise = most - previous(least, self._before_mw)
        allowed = spread(allowed, *most.indexes.values())
        require(self.model, name, rise <= allowed, self._binds & where)

    def limit_fall(self, name: str, most: Expression, least: Expression, where: Any = True) -> None:
        """most(t-1) - least(t) ≤ down × (on(t) - start(t)) + (stop limit - minimum) × stop(t)"""
        commitment, period = self.commitment, self.fleet.period
        down = self._table(lambda ramps: ramps.down_mw, period)
        at_stop = self._table(lambda ramps: ramps.shutdown_mw, period) - self._min_mw
        allowed = times(commitment.on - commitment.start, down) + times(commitment.stop, at_stop)
        fall = previous(most, self._before_mw) - least
        require(
            self.model, name, fall <= spread(allowed, *most.indexes.values()), self._binds & where
        )

    def limit_near_switches(
        self, name: str, most: Expression, where: Any = True, far_ahead: bool = True
    ) -> None:
        """most(t) ≤ range × on(t) - what recent starts and coming stops take away.

        A start and a stop within one minimum up time cannot both happen, so they share a row.
        Where the two ramps together take longer than that, there are two rows.
        """
        fleet, commitment, row = self.fleet, self.commitment, numbered("row", 2)
        cuts = {plant.id: self._cuts_mw(plant, far_ahead) for plant in fleet.plants}
        longest = max(1, *(mw.shape[-1] for pair in cuts.values() for mw in pair))
        back = pd.RangeIndex(longest, name="lag")
        ahead = pd.RangeIndex(-1, -1 - longest, -1, name="lag")

        def table(side: int, *indexes: pd.Index) -> DataArray:
            def padded(plant: Plant) -> Floats:
                mw = cuts[plant.id][side]
                return np.pad(mw, [(0, 0)] * (mw.ndim - 1) + [(0, longest - mw.shape[-1])])

            return fleet.by_unit(padded, row, *indexes)

        span = fleet.by_unit(lambda plant: plant.rated_mw) - self._min_mw
        room = spread(times(commitment.on, span), row) - window(commitment.start, table(0, back))
        room = room - window(commitment.stop, table(1, fleet.period, ahead))
        differs = fleet.by_unit(
            lambda plant: [True, any((mw[0] != mw[1]).any() for mw in cuts[plant.id])], row
        )
        limit = spread(most, row) <= spread(room, *most.indexes.values())
        require(self.model, name, limit, differs & where)

    def _cuts_mw(self, plant: Plant, far_ahead: bool) -> tuple[Floats, Floats]:
        """The MW lost by a start 0, 1, … periods ago, and by a stop 1, 2, … periods ahead.

        Shaped (row, lag) and (row, period, lag).
        """
        ramps, rated, horizon = _ramps(plant), plant.rated_mw, self.fleet.horizon
        # Looking further than one period relies on the minimum time, which a trip cuts short.
        reach = 1 if plant.trips.any() else min(least_periods(plant, horizon)[1], horizon.periods)
        lags = np.arange(reach)
        after_start = (rated - ramps.startup_mw - lags * ramps.up_mw).clip(0)
        next_stop_mw = np.append(ramps.shutdown_mw[1:], rated)[:, None]
        before_stop = (rated - next_stop_mw - lags * ramps.down_mw[1:].max(initial=0)).clip(0)
        before_stop = before_stop * (far_ahead | (lags == 0))
        starts, stops = int((after_start > 0).sum()), int(before_stop.any(axis=0).sum())
        kept_starts = np.array([starts, min(starts, reach - stops)])[:, None]
        kept_stops = np.array([min(stops, reach - starts), stops])[:, None, None]
        return (
            (after_start * (lags < kept_starts))[..., :starts],
            (before_stop * (lags < kept_stops))[..., :stops],
        )


def _ramps(plant: Plant) -> Ramps:
    assert plant.ramps is not None
    return plant.ramps


def _above_before_mw(plant: Plant) -> float:
    """Slightly negative if the day begins at a minimum that was then rounded up to a tick."""
    return plant.state.mw - plant.modes[0].min_mw if plant.state.mw and plant.state.mode else 0.0


def _up_mw(plant: Plant) -> Floats:
    ramps = _ramps(plant)
    first_mw = max(0.0, ramps.first_up_mw + min(0.0, _above_before_mw(plant)))
    return np.append(first_mw, np.full(len(ramps.down_mw) - 1, ramps.up_mw))
