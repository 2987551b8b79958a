"""Reserve without binaries, for a plant whose intraday trades leave its output free of its offer.

A run is the time from a start to the next stop. A held reserve band ties a period's output to the
one before, so a run falls into chains: one free period, then periods that hold the band. Dynamic
programming values every chain, and from them every run. The model then only chooses the runs.

This is exact when nothing else ties the plant's output, but for the grid of outputs that
quadratic costs need. What that grid may lose is added to the bound.
"""

import numpy as np
from scipy.ndimage import maximum_filter1d

from models.arrays import Bools, Floats, Ints
from models.planning.problem import Problem
from models.portfolio.plant import Plant
from models.units.thermal.costs import cost_segments

# Quadratic costs make the grid inexact. It is refined until it loses no more than this.
_GRID_LOSS_EUR_PER_HOUR = 0.002
_MOST_CELLS = 1e9
_NOISE_MW = 1e-6


def run_values(problem: Problem, plant: Plant) -> "RunValues | None":
    """None if something else ties the plant's output, or if the grid would be too fine."""
    mode, fan = plant.modes[0], problem.fan
    tied = (
        plant.ramps
        or problem.late_commitment
        or problem.is_limited(plant)
        or problem.balances(plant)
    )
    decided = (
        problem.policy.flat or problem.after_auction or plant.id in problem.decided.holds_reserve
    )
    free = len(plant.modes) == 1 and plant.intraday_limit_mw >= plant.rated_mw - mode.min_mw > 0
    if tied or decided or not free or not plant.reserve_mw or plant.reserve_step_mw < 0.1:
        return None
    grid_mw, reach = _grid_mw(plant)
    if len(grid_mw) * fan.scenarios * fan.periods**2 > _MOST_CELLS:
        return None
    return RunValues(problem, plant, grid_mw, reach)


def _grid_mw(plant: Plant) -> tuple[Floats, int]:
    """Every output a whole number of steps from a limit, and how many levels make one step."""
    mode, band = plant.modes[0], plant.reserve_mw
    step = min(plant.reserve_step_mw, mode.rated_mw + 1)
    marks = [mode.min_mw + band, plant.state.mw or 0.0, 0.0, *mode.max_mw, *(mode.max_mw - band)]
    marks += [mw for part in cost_segments(mode) for mw in (part.low_mw, part.high_mw)]
    if mode.cost.quadratic:
        spacing = 2 * np.sqrt(_GRID_LOSS_EUR_PER_HOUR / mode.cost.quadratic)
        marks += [*np.linspace(0, step, int(step / spacing) + 2)]
    offsets = np.unique(np.mod(np.array(marks) + 1e-9, step).round(7))
    laps = np.arange(mode.min_mw // step - 1, mode.rated_mw // step + 1)
    grid = (step * laps[:, None] + offsets).ravel()
    return grid[(grid > mode.min_mw - _NOISE_MW) & (grid < mode.rated_mw + _NOISE_MW)], len(offsets)


class RunValues:
    """What each run earns at the intraday and reserve prices, net of running costs.

    `best_eur` is shaped (branch, first period, last period), and weighted by probability.
    """

    def __init__(self, problem: Problem, plant: Plant, grid_mw: Floats, reach: int) -> None:
        fan, mode, hours, band = problem.fan, plant.modes[0], problem.period_hours, plant.reserve_mw
        self.grid_mw, self.reach, self.periods = grid_mw, reach, fan.periods
        self.branch = fan.branch_index
        self.weights = (self.branch == np.unique(self.branch)[:, None]) * fan.probability
        self.grid_loss_eur = (
            _GRID_LOSS_EUR_PER_HOUR * hours * fan.periods * bool(mode.cost.quadratic)
        )
        headroom = mode.max_mw[:, None, None] - grid_mw + _NOISE_MW
        allowed = headroom >= 0
        for begins, ends in mode.forbidden_mw:
            allowed &= (grid_mw < begins + _NOISE_MW) | (grid_mw > ends - _NOISE_MW)
        fits = allowed & (headroom >= band) & (grid_mw > mode.min_mw + band - _NOISE_MW)
        margin = hours * (fan.series("intraday").T[..., None] * grid_mw - mode.cost(grid_mw))
        # Shaped (period, scenario, level).
        self.free_eur = np.where(allowed, margin, -np.inf)
        band_eur = hours * band * fan.series("reserve").T[..., None]
        self.held_eur = np.where(fits, margin + band_eur, -np.inf)
        # By period and level: whether a run that begins there may hold from its first period.
        before = np.append(np.nan if plant.state.mw is None else plant.state.mw, [0] * fan.periods)
        jump = np.abs(grid_mw - before[:-1, None, None]) > plant.reserve_step_mw + _NOISE_MW
        self.entry_eur = np.where(jump, -np.inf, self.held_eur)
        self.chain_eur = self._chain_values(self.free_eur)
        self.entry_chain_eur = self._chain_values(self.entry_eur)
        self.best_eur = self._run_values()

    def _spread(self, value: Floats) -> Floats:
        return maximum_filter1d(value, 2 * self.reach + 1, mode="nearest")

    def _chain_values(self, opening_eur: Floats) -> Floats:
        """Shaped (branch, first period, last period)."""
        values = np.full((len(self.weights), self.periods, self.periods), -np.inf)
        firsts = np.flatnonzero(np.isfinite(opening_eur[:, 0]).any(axis=1))
        value = opening_eur[firsts]
        for length in range(self.periods):
            if length:
                alive = (firsts + length < self.periods) & np.isfinite(value[:, 0]).any(axis=1)
                firsts = firsts[alive]
                value = self._spread(value[alive]) + self.held_eur[firsts + length]
            best = value.max(axis=2)
            found = np.isfinite(best[:, 0])
            values[:, firsts[found], firsts[found] + length] = self.weights @ best[found].T
        return values

    def _run_values(self) -> Floats:
        """The best way to part each run into chains, shaped like the chains' values."""
        best = np.maximum(self.chain_eur, self.entry_chain_eur)
        for last in range(1, self.periods):
            joined = best[:, :last, :last] + self.chain_eur[:, None, 1 : last + 1, last]
            best[:, :last, last] = np.maximum(best[:, :last, last], joined.max(axis=2))
        return best

    def _holds(self, branch: int, first: int, last: int) -> Bools:
        holds, best, chain = np.ones(last + 1, bool), self.best_eur[branch], self.chain_eur[branch]
        while last >= first and self.entry_chain_eur[branch, first, last] < best[first, last]:
            before = np.append(0, best[first, first:last])
            opens = first + int((before + chain[first : last + 1, last]).argmax())
            holds[opens], last = False, opens - 1
        return holds[first:]

    def dispatch(self, on: Ints) -> tuple[Floats, Bools, Floats]:
        """Output and held bands by scenario and period, and euros by scenario."""
        shape = (len(self.branch), self.periods)
        output, holds, eur = np.zeros(shape), np.zeros(shape, bool), np.zeros(shape[0])
        for first, end in np.flatnonzero(np.diff(on, prepend=0, append=0)).reshape(-1, 2):
            by_branch = [self._holds(k, first, end - 1) for k in range(len(self.weights))]
            holds[:, first:end] = np.array(by_branch)[self.branch]
            output[:, first:end], earned = self._best_paths(first, holds[:, first:end])
            eur += earned
        return output, holds, eur

    def _best_paths(self, first: int, holds: Bools) -> tuple[Floats, Floats]:
        held = holds.T[..., None]
        values = [np.where(held[0], self.entry_eur[first], self.free_eur[first])]
        for period, tied in enumerate(held[1:], first + 1):
            anywhere = values[-1].max(axis=1, keepdims=True) + self.free_eur[period]
            values.append(
                np.where(tied, self._spread(values[-1]) + self.held_eur[period], anywhere)
            )
        levels = [values[-1].argmax(axis=1)]
        for value, tied in zip(values[-2::-1], held[:0:-1], strict=True):
            far = np.abs(np.arange(len(self.grid_mw)) - levels[-1][:, None]) > self.reach
            levels.append(np.where(tied & far, -np.inf, value).argmax(axis=1))
        return self.grid_mw[np.array(levels[::-1]).T], values[-1].max(axis=1)
