"""One plant's best whole-day profile at given prices, by dynamic programming over its states.

A state is a mode, the periods spent in it, and for a ramped plant an output on a grid.
"""

from dataclasses import dataclass

import numpy as np

from models.arrays import Bools, Floats, Ints
from models.bidding.commitment import allowed_modes
from models.bidding.costs import best_output, stretches
from models.bidding.problem import EndValue
from models.market.calendar import Horizon
from models.portfolio.plant import Plant

_GRID_LEVELS = 24
_MOST_CELLS = 2e7


@dataclass(frozen=True, eq=False)
class Paths:
    """Shaped (path, period). `switching_eur` is net of the final state's value, `end_eur`."""

    points: Ints
    switching_eur: Floats
    end_eur: Floats


def counted_periods(plant: Plant, horizon: Horizon) -> list[int]:
    """For each mode (0 is off), the minimum time in periods."""
    hours = [plant.min_down_hours, *(mode.min_up_hours for mode in plant.modes)]
    return [max(1, horizon.periods_in(least)) for least in hours]


def _grid_mw(plant: Plant, floor_mw: Floats) -> Floats:
    """Outputs a whole number of ramps away from every limit that matters, as far as size allows."""
    mode, ramps = plant.modes[0], plant.ramps
    assert ramps is not None
    low, high = mode.min_mw, mode.rated_mw
    ramp = max(0.1, min(ramps.up_mw, ramps.down_mw.min(), high - low))
    parts = max(1, round(ramp * _GRID_LEVELS / max(high - low, 0.1)))
    marks = [ramps.startup_mw, ramps.shutdown_mw.min(), plant.state.mw or low, floor_mw.max()]
    marks += [
        *np.unique(mode.max_mw),
        *(mw for s in stretches(mode) for mw in (s.low_mw, s.high_mw)),
    ]
    regular = (np.arange(low, high, ramp)[:, None] + np.arange(parts) * ramp / parts).ravel()
    grid = np.unique(np.concatenate([regular, marks]).round(1).clip(low, high))
    for begins, ends in mode.forbidden_mw:
        grid = grid[(grid <= begins) | (grid >= ends)]
    return grid


class States:
    """A `point` is a way of operating: off, a mode at its best output, or a grid output."""

    def __init__(
        self,
        plant: Plant,
        horizon: Horizon,
        floor_mw: Floats | None = None,
        end_value: EndValue | None = None,
    ) -> None:
        self.plant, self.horizon = plant, horizon
        self.floor_mw = np.zeros(horizon.periods) if floor_mw is None else floor_mw
        self.least = counted_periods(plant, horizon)
        grid = _grid_mw(plant, self.floor_mw) if plant.ramps else np.zeros(len(plant.modes))
        self.point_mw = np.append(0.0, grid)
        self.point_mode = np.arange(len(grid) + 1).clip(max=len(plant.modes))
        ages = np.minimum(self.least, horizon.periods + 1)
        cold = horizon.periods_in(len(plant.modes[0].startup_costs_eur))
        ages[0] = max(self.least[0], cold * (len(plant.modes[0].startup_costs_eur) > 1))
        self.ages = ages
        counts = ages[self.point_mode]
        self.first = np.append(0, counts.cumsum())
        self.point = np.repeat(np.arange(len(counts)), counts)
        self.mode, self.age = (
            self.point_mode[self.point],
            np.arange(counts.sum()) - self.first[self.point],
        )
        self.end_eur = np.zeros(len(self.point))
        for number, by_age in enumerate(end_value or ()):
            here = self.mode == number
            self.end_eur[here] = by_age[self.age[here].clip(max=len(by_age) - 1)]
        self._link()

    def _link(self) -> None:
        """Every move from a state to a point that some period allows, with its cost."""
        plant, periods = self.plant, self.horizon.periods
        source, point = np.divmod(
            np.arange(len(self.point) * len(self.point_mw)), len(self.point_mw)
        )
        was, mode, age = self.mode[source], self.point_mode[point], self.age[source]
        forced = np.array([np.zeros(periods, bool), *(plant.trips for _ in plant.modes)]).T[:, was]
        due = age + 1 >= np.minimum(self.least, self.ages)[was]
        allowed = (mode == was) | (due & (np.abs(mode - was) == 1)) | (forced & (mode < was))
        if ramps := plant.ramps:
            rise = self.point_mw[point] - self.point_mw[self.point[source]]
            allowed &= rise <= np.where(was > 0, ramps.up_mw, ramps.startup_mw) + 1e-6
            allowed &= (
                -rise
                <= np.where(mode > 0, ramps.down_mw[:, None], ramps.shutdown_mw[:, None]) + 1e-6
            )
        hours_off = (np.arange(self.ages[0]) + 1) * self.horizon.period_hours
        start = np.array([plant.modes[0].startup_cost_eur(hours) for hours in hours_off])
        cost = np.select(
            [(was == 0) & (mode > 0), (was == 1) & (mode == 2), (was > 0) & (mode == 0)],
            [
                start[age.clip(max=len(start) - 1)],
                plant.modes[-1].startup_costs_eur[-1],
                plant.shutdown_cost_eur,
            ],
        )
        target = self.first[point] + np.where(
            mode == was, np.minimum(age + 1, self.ages[mode] - 1), 0
        )
        # As tables (state, move): each state's possible moves first, padded with impossible ones.
        shape = (len(self.point), len(self.point_mw))
        possible = allowed.any(axis=0).reshape(shape)
        moves = np.argsort(~possible, axis=1, kind="stable")[:, : possible.sum(axis=1).max()]
        moves += np.arange(shape[0])[:, None] * shape[1]
        self.target, self.move_count = target[moves], possible.sum(axis=1)
        self.move_eur = np.where(allowed[:, moves], -cost[moves], -np.inf)

    def _starting_states(self) -> Ints:
        """More than one only if a ramped plant's output is unknown."""
        state = self.plant.state
        ages = self.ages[state.mode]
        points = np.flatnonzero(self.point_mode == state.mode)
        if state.mw is not None:
            points = points[[np.abs(self.point_mw[points] - state.mw).argmin()]]
        elapsed = self.horizon.periods_in(state.hours) - max(0, self.least[state.mode] - ages)
        return self.first[points] + min(ages - 1, max(0, elapsed - 1))

    def output_mw(self, prices: Floats) -> Floats:
        """Shaped (point, path, period), for prices shaped (path, period)."""
        if self.plant.ramps:
            return np.broadcast_to(
                self.point_mw[:, None, None], (len(self.point_mw), *prices.shape)
            )
        best = [best_output(mode, prices, self.floor_mw) for mode in self.plant.modes]
        return np.array([np.zeros(prices.shape), *best])

    def running_eur(self, modes: Ints, mw: Floats) -> Floats:
        costs = (mode.cost(mw) * (modes == k) for k, mode in enumerate(self.plant.modes, 1))
        return self.horizon.period_hours * np.sum(list(costs), axis=0)

    def margins_eur(self, prices: Floats) -> Floats:
        mw = self.point_mw[:, None, None] if self.plant.ramps else self.output_mw(prices)
        return self.horizon.period_hours * prices * mw - self.running_eur(
            self.point_mode[:, None, None], mw
        )

    def _usable(self) -> Bools:
        """By point and period."""
        capacity = np.array([0 * self.floor_mw, *(mode.max_mw for mode in self.plant.modes)])
        usable = allowed_modes(self.plant, self.horizon) & (capacity >= self.floor_mw - 1e-6)
        usable = usable[self.point_mode]
        if self.plant.ramps:
            mw = self.point_mw[:, None]
            usable &= (mw >= self.floor_mw - 1e-6) & (mw <= capacity[self.point_mode] + 1e-6)
        return usable

    def values(self, margins_eur: Floats) -> tuple[Floats, Floats]:
        """The best total from each state before the day, and from each state in each period on."""
        gains = np.where(self._usable()[:, None, :], margins_eur, -np.inf).transpose(2, 0, 1)
        onward = np.empty((self.horizon.periods, len(self.point), gains.shape[2]))
        value = self.end_eur[:, None]
        movers = [np.flatnonzero(self.move_count > move) for move in range(1, self.target.shape[1])]
        for period in reversed(range(self.horizon.periods)):
            here, move_eur = (
                np.add(gains[period][self.point], value, out=onward[period]),
                self.move_eur[period],
            )
            value = here[self.target[:, 0]] + move_eur[:, :1]
            for move, states in enumerate(movers, 1):
                other = here[self.target[states, move]] + move_eur[states, move, None]
                value[states] = np.maximum(value[states], other)
        return value, onward

    def best_eur(self, prices: Floats) -> Floats:
        starts, size = self._starting_states(), self._paths_at_once
        parts = (
            self.margins_eur(prices[first : first + size]) for first in range(0, len(prices), size)
        )
        return np.concatenate([self.values(part)[0][starts].max(axis=0) for part in parts])

    @property
    def _paths_at_once(self) -> int:
        return max(1, int(_MOST_CELLS / len(self.point) / self.horizon.periods))

    def best_paths(self, margins_eur: Floats) -> Paths | None:
        """For margins shaped (point, path, period); None if the plant has no feasible day."""
        count, periods = margins_eur.shape[1:]
        points, eur, end = np.empty((count, periods), dtype=int), np.zeros(count), np.zeros(count)
        starts, size = self._starting_states(), self._paths_at_once
        for part in (slice(first, first + size) for first in range(0, count, size)):
            value, onward = self.values(margins_eur[:, part])
            if value[starts].max() == -np.inf:
                return None
            state, paths = starts[value[starts].argmax(axis=0)], np.arange(value.shape[1])
            for period in range(periods):
                targets, move_eur = self.target[state], self.move_eur[period][state]
                move = (onward[period][targets, paths[:, None]] + move_eur).argmax(axis=1)
                state = targets[paths, move]
                points[part, period] = self.point[state]
                eur[part] -= move_eur[paths, move]
            end[part] = self.end_eur[state]
        return Paths(points, eur - end, end)

    def best_profiles(self, prices: Floats) -> "Profiles | None":
        paths = self.best_paths(self.margins_eur(prices))
        if paths is None:
            return None
        mw = np.take_along_axis(self.output_mw(prices), paths.points[None], axis=0)[0]
        modes = self.point_mode[paths.points]
        return Profiles(modes, mw, paths.switching_eur, paths.end_eur)


@dataclass(frozen=True, eq=False)
class Profiles:
    modes: Ints
    mw: Floats
    switching_eur: Floats
    end_eur: Floats
