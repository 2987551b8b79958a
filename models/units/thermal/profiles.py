"""One plant's best whole-day profile at given prices, by dynamic programming.

A point is a way of operating in one period: off, a mode at its best output for the price, or,
for a ramped plant, an output on a grid. A state is a point and the periods spent in its mode.
Without ramps this is exact. With them it is exact if the grid holds the best outputs; see `grid`.
"""

import math
import threading
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import pairwise

import numpy as np

from models.arrays import Bools, Floats, Ints
from models.market.calendar import Horizon
from models.planning.problem import EndValue
from models.portfolio.plant import Plant
from models.units.thermal.costs import best_output, running_cost_eur
from models.units.thermal.grid import SlidingMaximum, output_grid_mw
from models.units.thermal.states import allowed_modes, least_periods, settled_periods

# Low enough that saving a tick of energy outweighs any cost.
LEAST_ENERGY_PRICE = -1e9
_MOST_CELLS = 1e7
_NOISE_MW = 1e-6
_reused = threading.local()

# Whether the day may end in these modes, after these periods in them, at these outputs.
MayEnd = Callable[[Ints, Ints, Floats], Bools]


@dataclass(frozen=True, eq=False)
class PointPaths:
    """`points` is shaped (path, period). The euros are by path."""

    points: Ints
    switching_eur: Floats
    final_value_eur: Floats


class ProfileSearch:
    def __init__(
        self,
        plant: Plant,
        horizon: Horizon,
        floor_mw: Floats | None = None,
        ceiling_mw: Floats | float = np.inf,
        end_value: EndValue | None = None,
        may_end: MayEnd | None = None,
        more_mw: Floats | None = None,
    ) -> None:
        """`more_mw` are outputs that a ramped plant's grid must have too."""
        self.plant, self.horizon, self.ceiling_mw = plant, horizon, ceiling_mw
        self.floor_mw = np.zeros(horizon.periods) if floor_mw is None else floor_mw
        grid = np.zeros(len(plant.modes))
        if plant.ramps:
            grid = output_grid_mw(plant, self.floor_mw, more_mw)
        self.point_mw = np.append(0.0, grid)
        self.point_mode = np.arange(len(grid) + 1).clip(max=len(plant.modes))
        self._least = np.array(least_periods(plant, horizon))
        # How many ages each mode tells apart. The last one stands for all later ones.
        self._ages = self._least.clip(max=horizon.periods + 1)
        costs = plant.modes[0].startup_costs_eur
        self._ages[0] = max(self._least[0], horizon.periods_in(len(costs)) * (len(costs) > 1))
        hours_off = (np.arange(self._ages[0]) + 1) * horizon.period_hours
        self._start_eur = np.array([plant.modes[0].startup_cost_eur(h) for h in hours_off])
        counts = self._ages[self.point_mode]
        self._first_state = np.append(0, counts.cumsum())
        self.state_point = np.repeat(np.arange(len(counts)), counts)
        self.state_mode = self.point_mode[self.state_point]
        self.state_age = np.arange(counts.sum()) - self._first_state[self.state_point]
        self._end_eur = self._end_values(end_value, may_end)
        self._usable = self._usable_points()
        # Under a limit on starts, each path has a column for every number of starts made so far.
        can_bind = plant.max_starts is not None and plant.max_starts < horizon.periods / 2 + 1
        self._most_starts = plant.max_starts if can_bind else None
        self._layers = 1 + (self._most_starts or 0)
        self._rested_start_eur = self._start_eur[self._least[0] - 1 :, None]
        self._points_up_to = cache(lambda mw: int(grid.searchsorted(mw + _NOISE_MW)))
        self._within_ramps = cache(lambda up, down: SlidingMaximum(grid, up, down))

    def _end_values(self, end_value: EndValue | None, may_end: MayEnd | None) -> Floats:
        mode, eur = self.state_mode, np.zeros(len(self.state_mode))
        settled = [settled_periods(self.plant, self.horizon, m) for m in range(len(self._ages))]
        is_settled = (mode > 0) & (self.state_age == self._ages[mode] - 1)
        spent = np.where(is_settled, np.array(settled)[mode], self.state_age + 1)
        for number, by_age in enumerate(end_value or ()):
            eur[mode == number] = by_age[spent[mode == number].clip(1, len(by_age)) - 1]
        if may_end:
            eur[~may_end(mode, spent, self.point_mw[self.state_point])] = -np.inf
        return eur

    def _usable_points(self) -> Bools:
        """By point and period."""
        modes = self.plant.modes
        most = np.minimum([0 * self.floor_mw, *(mode.max_mw for mode in modes)], self.ceiling_mw)
        least = np.maximum(
            np.array([0.0, *(mode.min_mw for mode in modes)])[:, None], self.floor_mw
        )
        usable = (allowed_modes(self.plant, self.horizon) & (least <= most + _NOISE_MW))[
            self.point_mode
        ]
        if self.plant.ramps:
            mw = self.point_mw[:, None]
            usable &= (mw >= self.floor_mw - _NOISE_MW) & (mw <= most[self.point_mode] + _NOISE_MW)
        return usable

    def output_mw(self, prices: Floats) -> Floats:
        """Shaped (point, path, period), for prices shaped (path, period)."""
        if self.plant.ramps:
            return np.broadcast_to(
                self.point_mw[:, None, None], (len(self.point_mw), *prices.shape)
            )
        best = [best_output(m, prices, self.floor_mw, self.ceiling_mw) for m in self.plant.modes]
        return np.array([np.zeros(prices.shape), *best])

    def margins_eur(self, prices: Floats) -> Floats:
        """Income less running cost, shaped like `output_mw`."""
        mw = self.point_mw[:, None, None] if self.plant.ramps else self.output_mw(prices)
        modes, hours = self.point_mode[:, None, None], self.horizon.period_hours
        return hours * prices * mw - running_cost_eur(self.plant, modes, mw, hours)

    def values(self, margins_eur: Floats, periods_kept: int = 1) -> tuple[Floats, Floats]:
        """The best total from each state before the day, and from each state in a period on.

        Shaped (state, column) and (period, state, column). The second covers only the first
        `periods_kept` periods, and holds until the next call.
        """
        gains = np.where(self._usable[:, None, :], margins_eur, -np.inf).transpose(2, 0, 1)
        gains, paths = np.tile(gains[:, :, None], self._layers), gains.shape[2] * self._layers
        onward = _scratch((periods_kept, len(self.state_mode), paths))
        value = self._end_eur[:, None].repeat(paths, axis=1)
        states = self.state_mode.searchsorted(np.arange(len(self._ages) + 1)).tolist()
        points = self.point_mode.searchsorted(np.arange(len(self._ages) + 1)).tolist()
        # For each mode, views shaped (point, age, path), after the period axis if they have one.
        by_mode = [
            (
                value[first:end].reshape(high - low, -1, paths),
                gains[:, low:high],
                onward[:, first:end].reshape(periods_kept, high - low, -1, paths),
            )
            for (first, end), (low, high) in zip(pairwise(states), pairwise(points), strict=True)
        ]
        before = [after for after, _, _ in by_mode]
        for period in reversed(range(self.horizon.periods)):
            row = min(period, periods_kept - 1)
            during = [np.add(after, gain[period], out=out[row]) for after, gain, out in by_mode]
            self._step_back(period, during, before)
        return value, onward

    def _step_back(self, period: int, during: list[Floats], before: list[Floats]) -> None:
        """Write the value of each state before a period, from the values of being in it."""
        plant, ramps, stay = self.plant, self.plant.ramps, list(during)
        starting, stopping = during[1][0, 0], slice(None)
        if ramps:
            stay[1] = self._within_ramps(ramps.up_mw, ramps.down_mw[period])(during[1])
            stopping = slice(self._points_up_to(ramps.shutdown_mw[period]))
            if (can_start := self._points_up_to(ramps.startup_mw)) != 1:
                starting = during[1][:can_start, 0].max(axis=0, initial=-np.inf)
        if self._most_starts is not None:
            count = len(starting) // self._layers
            starting = np.append(starting[count:], np.full(count, -np.inf))
        for staying, value in zip(stay, before, strict=True):
            value[:, :-1], value[:, -1] = staying[:, 1:], staying[:, -1]
        _raise_to(before[0][0, -len(self._rested_start_eur) :], starting - self._rested_start_eur)
        may_fall = slice(None) if plant.trips[period] else -1
        stopped = during[0][0, 0] - plant.shutdown_cost_eur
        _raise_to(before[1][stopping, may_fall], stopped)
        if len(plant.modes) == 2:
            _raise_to(before[1][:, -1], during[2][0, 0] - plant.modes[1].startup_costs_eur[-1])
            _raise_to(before[2][:, may_fall], during[1][0, 0])
            if plant.trips[period]:
                _raise_to(before[2], stopped)

    def _moves(self, period: int, state: Ints, mw: Floats) -> tuple[Floats, Ints]:
        """From those states and outputs to each point: euros (-inf if barred) and next state."""
        plant, mode = self.plant, self.point_mode[None, :]
        was, age, mw = self.state_mode[state, None], self.state_age[state, None], mw[:, None]
        due = age + 1 >= np.minimum(self._least, self._ages)[was]
        allowed = (mode == was) | (due & (np.abs(mode - was) == 1))
        allowed |= plant.trips[period] & (mode < was)
        if ramps := plant.ramps:
            up_mw = ramps.up_mw if period else ramps.first_up_mw
            most_mw = np.where(was > 0, mw + up_mw, ramps.startup_mw)
            fall_mw = np.where(mode > 0, ramps.down_mw[period], ramps.shutdown_mw[period])
            allowed &= ~(self.point_mw > most_mw + _NOISE_MW)
            allowed &= ~(self.point_mw < mw - fall_mw - _NOISE_MW)
        cost = (was == 0) * (mode > 0) * self._start_eur[age.clip(max=self._ages[0] - 1)]
        cost = cost + (was == 1) * (mode == 2) * plant.modes[-1].startup_costs_eur[-1]
        cost = cost + (was > 0) * (mode == 0) * plant.shutdown_cost_eur
        next_age = (mode == was) * np.minimum(age + 1, self._ages[mode] - 1)
        return np.where(allowed, -cost, -np.inf), self._first_state[:-1] + next_age

    def _all_moves(self, period: int) -> tuple[Floats, Ints]:
        return self._moves(period, np.arange(len(self.state_mode)), self.point_mw[self.state_point])

    @cached_property
    def _moves_by_period(self) -> list[tuple[Floats, Ints]]:
        """Into the first period there is one row, for the state in which the day begins.

        What is left of a running plant's minimum time is in `allowed_modes`, not in its age. An
        unknown output limits nothing.
        """
        state, periods = self.plant.state, self.horizon.periods
        age = self._ages[state.mode] - 1
        if state.mode == 0:
            age = min(age, max(0, self.horizon.periods_in(state.hours) - 1))
        first = self._first_state[[self.point_mode.searchsorted(state.mode)]] + age
        moves = [self._moves(0, first, np.array([np.nan if state.mw is None else state.mw]))]
        usual = self._all_moves(1 + int(self.plant.trips[1:].argmin())) if periods > 1 else moves[0]
        return moves + [
            self._all_moves(t) if self.plant.trips[t] else usual for t in range(1, periods)
        ]

    def _parts(self, paths: int, periods_kept: int) -> list[slice]:
        cells = max(len(self.state_mode) * periods_kept, len(self.point_mw) * self.horizon.periods)
        size = max(1, int(_MOST_CELLS / cells / self._layers))
        return [slice(first, first + size) for first in range(0, paths, size)]

    def best_eur(self, prices: Floats) -> Floats:
        """By path, with the final state's value; minus infinity if there is no feasible day."""
        totals = []
        for part in self._parts(len(prices), 1):
            onward = self.values(self.margins_eur(prices[part]))[1]
            paths = np.arange(onward.shape[2] // self._layers)
            totals.append(self._totals(0, 0 * paths, paths[:, None], onward)[0].max(axis=1))
        return np.concatenate(totals)

    def _totals(
        self, period: int, state: Ints, column: Ints, onward: Floats
    ) -> tuple[Floats, Ints]:
        """By path and next point: the best total from there on, and the column that it is in."""
        eur, target = (table.take(state, axis=0) for table in self._moves_by_period[period])
        if self._most_starts is None:
            return onward[period][target, column] + eur, column
        was_off = (
            self.state_mode[state] == 0
            if period
            else np.full(len(state), not self.plant.state.mode)
        )
        column = column + len(state) * (was_off[:, None] & (self.point_mode > 0))
        total = onward[period][target, column % onward.shape[2]] + eur
        return np.where(column < onward.shape[2], total, -np.inf), column

    def best_paths(self, margins_eur: Floats) -> PointPaths | None:
        """For margins shaped (point, path, period); None if the plant has no feasible day."""
        count, periods = margins_eur.shape[1:]
        points, paid = np.empty((periods, count), dtype=int), np.empty((periods, count))
        end = np.zeros(count)
        for part in self._parts(count, periods):
            onward = self.values(margins_eur[:, part], periods)[1]
            paths = np.arange(onward.shape[2] // self._layers)
            state, column = 0 * paths, paths[:, None]
            for period, (eur, target) in enumerate(self._moves_by_period):
                total, column = self._totals(period, state, column, onward)
                if period == 0 and total[0].max() == -np.inf:
                    return None
                points[period, part] = point = total.argmax(axis=1)
                paid[period, part], state = eur[state, point], target[state, point]
                column = column[paths, point, None] if column.shape[1] > 1 else column
            end[part] = self._end_eur[state]
        return PointPaths(points.T.copy(), -paid.sum(axis=0), end)

    def best_profiles(self, prices: Floats) -> "Profiles | None":
        """The best profile for each row of prices; None if the plant has no feasible day."""
        if (paths := self.best_paths(self.margins_eur(prices))) is None:
            return None
        mw = np.take_along_axis(self.output_mw(prices), paths.points[None], axis=0)[0]
        return Profiles(
            self.point_mode[paths.points], mw, paths.switching_eur, paths.final_value_eur
        )

    def least_energy(self, prices: Floats | float = 0.0) -> "Profiles | None":
        """The profile with the least energy. Among several, the best at those prices."""
        if off := self._off_all_day():
            return off
        return self.best_profiles(np.full((1, self.horizon.periods), LEAST_ENERGY_PRICE) + prices)

    def _off_all_day(self) -> "Profiles | None":
        """Where that is allowed, and is the only profile without energy, it needs no search."""
        (eur, target), periods = self._moves_by_period[0], self.horizon.periods
        last = min(target[0, 0] + periods, self._ages[0]) - 1
        is_only = all(mode.min_mw > 0 for mode in self.plant.modes)
        if is_only and self._usable[0].all() and eur[0, 0] + self._end_eur[last] > -np.inf:
            off = np.zeros((1, periods), dtype=int)
            return Profiles(off, 0.0 * off, -eur[:, 0], self._end_eur[[last]])
        return None


@dataclass(frozen=True, eq=False)
class Profiles:
    """`modes` and `mw` are shaped (profile, period). The euros are by profile."""

    modes: Ints
    mw: Floats
    switching_eur: Floats
    final_value_eur: Floats


def _raise_to(values: Floats, at_least: Floats) -> None:
    np.maximum(values, at_least, out=values)


def _scratch(shape: tuple[int, ...]) -> Floats:
    """Memory that is used again by the next call, since fresh pages cost more than the search."""
    if len(getattr(_reused, "cells", ())) < math.prod(shape):
        _reused.cells = np.empty(math.prod(shape))
    return _reused.cells[: math.prod(shape)].reshape(shape)
