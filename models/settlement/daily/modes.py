"""The modes in which a plant earns most over a day, by dynamic programming.

Output is taken on a grid within the plant's true limits, so the modes found can be run. Ramps
round down to the grid, which may hide a way that needs every last MW of them.
"""

from collections.abc import Callable

import numpy as np
from scipy.ndimage import maximum_filter1d

from models.arrays import Floats, Ints
from models.settlement.tolerance import MW_NOISE
from models.settlement.units.plant import PlantChecker

_LEVELS = 201
# What some outputs earn in a period (from 0) and a mode, in EUR an hour after all running costs.
Gain = Callable[[int, int, Floats], Floats]


def best_modes(
    checker: PlantChecker, gain: Gain, aims_mw: Floats, last_modes: range
) -> Ints | None:
    """The best modes that end in one of `last_modes`, or None if no orderly way does.

    `aims_mw`, shaped (aim, period), are outputs at which the gain has a corner. Each stands in for
    its nearest level of the grid.
    """
    return _Search(checker, gain, aims_mw, last_modes).modes()


class _Search:
    """Values are what the day earns from a period on, by the number of starts already made.

    `running[period][mode]` is shaped (periods for which the mode is still held, starts, level).
    `stopping[period]` is for a plant whose first period off that is, and is shaped (starts).
    """

    def __init__(
        self, checker: PlantChecker, gain: Gain, aims_mw: Floats, last_modes: range
    ) -> None:
        self.checker, self.last_modes, horizon = checker, last_modes, checker.horizon
        self.periods, self.hours = horizon.periods, horizon.period_hours
        self.on_modes = range(1, len(checker.min_mw))
        self.grid = {
            m: np.linspace(checker.min_mw[m], checker.rated_mw[m], _LEVELS) for m in self.on_modes
        }
        self.hold = {
            m: int(np.clip(horizon.periods_in(checker.min_hours[m]) - 1, 0, self.periods))
            for m in self.on_modes
        }
        self.least_off_hours = max(checker.min_hours[0], checker.startup_hours)
        self.counts = 1 if checker.max_starts is None else checker.max_starts + 1
        self.idle_eur = self.hours * np.array(
            [gain(period, 0, np.zeros(1))[0] for period in range(self.periods)]
        )
        if checker.commitment is not None:
            self.idle_eur[checker.commitment != 0] = -np.inf
        self.running: list[dict[int, Floats]] = [{} for _ in range(self.periods)]
        # The last row of `starting` is for not starting again.
        self.starting = np.full(
            (self.periods + 1, self.counts), 0.0 if 0 in last_modes else -np.inf
        )
        self.stopping = np.full((self.periods, self.counts), -np.inf)
        self.restart_eur = self._start_costs_eur(0.0)
        for period in reversed(range(self.periods)):
            for mode in self.on_modes:
                earned = self._earned_eur(gain, period, mode, aims_mw[:, period])
                self.running[period][mode] = earned + self._ahead(period + 1, mode)
            self._value_start(period)
            waits = self._waits(period, self.restart_eur)
            self.stopping[period] = waits.max(axis=0) - checker.plant.shutdown_cost_eur

    def _earned_eur(self, gain: Gain, period: int, mode: int, aims_mw: Floats) -> Floats:
        checker, mw = self.checker, self.grid[mode].copy()
        capacity = checker.capacity_mw[mode, period]
        if capacity <= 0 or checker.is_committed_otherwise(mode, period):
            return np.full(_LEVELS, -np.inf)
        for aim in aims_mw.clip(mw[0], capacity):
            mw[np.abs(self.grid[mode] - aim).argmin()] = aim
        barred = mw > capacity + MW_NOISE
        for begins, ends in checker.zones_mw[mode]:
            barred |= (begins + MW_NOISE < mw) & (mw < ends - MW_NOISE)
        return np.where(barred, -np.inf, self.hours * gain(period, mode, mw))

    def _ramp_levels(self, mode: int) -> tuple[int, int]:
        """How many levels the plant can fall and rise in a period."""
        step_mw = max(self.grid[mode][1] - self.grid[mode][0], MW_NOISE)
        ramps_mw = np.array([self.checker.ramp_down_mw, self.checker.ramp_up_mw])
        down, up = (ramps_mw / step_mw + MW_NOISE).clip(max=_LEVELS).astype(int)
        return down, up

    def _ahead(self, period: int, mode: int) -> Floats:
        """The value from that period on, for each state of a plant in that mode just before."""
        if period == self.periods:
            end = 0.0 if mode in self.last_modes else -np.inf
            return np.full((self.hold[mode] + 1, self.counts, _LEVELS), end)
        down, up = self._ramp_levels(mode)
        size = down + up + 1
        stays = maximum_filter1d(
            self.running[period][mode], size, mode="constant", cval=-np.inf, origin=down - size // 2
        )
        ahead = np.concatenate([stays[:1], stays[:-1]])
        for other in (other for other in self.on_modes if other != mode):
            ahead[0] = np.maximum(ahead[0], self._switch(period, other).max(axis=1)[:, None])
        if mode == 1:
            may_stop = self.grid[1] <= self.checker.shutdown_mw + MW_NOISE
            ahead[0] = np.maximum(
                ahead[0], np.where(may_stop, self.stopping[period][:, None], -np.inf)
            )
        return ahead

    def _switch(self, period: int, mode: int) -> Floats:
        """By starts and level, for a cycle that comes from its other running mode."""
        cost_eur = self.checker.plant.modes[1].startup_cost_eur(0) if mode == 2 else 0.0
        return self.running[period][mode][-1] - cost_eur

    def _first_levels(self, period: int) -> Floats:
        """By starts and level, for a plant whose first running period that is."""
        allowed = self.grid[1] <= self.checker.startup_mw + MW_NOISE
        return np.where(allowed, self.running[period][1][-1], -np.inf)

    def _value_start(self, period: int) -> None:
        value = self._first_levels(period).max(axis=1)
        if self.checker.max_starts is not None:
            value = np.append(value[1:], -np.inf)
        self.starting[period] = value if period >= self.checker.earliest_start() else -np.inf

    def _start_costs_eur(self, hours_off: float) -> Floats:
        """By the number of further periods off; infinite while that is too soon."""
        waited = self.hours * np.arange(self.periods + 1)
        whole = self.checker.horizon.periods_in(hours_off) * self.hours
        costs = [self.checker.plant.modes[0].startup_cost_eur(whole + more) for more in waited]
        too_soon = hours_off + waited < max(self.least_off_hours - 1e-9, 1e-9)
        return np.where(too_soon, np.inf, costs)

    def _waits(self, period: int, start_costs_eur: Floats) -> Floats:
        """By periods off from that one, and starts. The last row stays off until midnight."""
        idle_eur = np.append(0.0, self.idle_eur[period:].cumsum())
        costs_eur = np.append(start_costs_eur[: self.periods - period], 0.0)
        return (idle_eur - costs_eur)[:, None] + self.starting[period:]

    def modes(self) -> Ints | None:
        """Follow the best values from the starting state."""
        checker, modes = self.checker, np.zeros(self.periods, dtype=int)
        mode, mw, period, starts = checker.state.mode, checker.mw_before, 0, 0
        # An outage ends the minimum time that the day began in.
        outages = np.flatnonzero(checker.capacity_mw[mode] <= 0)
        held = min(checker.periods_still_held(), self.periods, *outages[:1])
        start_costs_eur = self._start_costs_eur(checker.state.hours)
        while period < self.periods:
            if mode:
                options = self._options(period, mode, mw, held, starts)
            else:
                waits = self._waits(period, start_costs_eur)[:, starts]
                if waits.max() == -np.inf:
                    return None
                period += int(waits.argmax())
                if period == self.periods:
                    break
                starts += checker.max_starts is not None
                options = {1: self._first_levels(period)[starts]}
            best = max(options, key=lambda option: options[option].max())
            if options[best].max() == -np.inf:
                return None
            if best:
                held = max(held - 1, 0) if best == mode else self.hold[best]
                modes[period], mw = best, self.grid[best][options[best].argmax()]
                period += 1
            mode, start_costs_eur = best, self.restart_eur
        return modes

    def _options(
        self, period: int, mode: int, mw: float, held: int, starts: int
    ) -> dict[int, Floats]:
        """For a running plant, the value of each mode that it can take next, by level."""
        checker, values = self.checker, self.running[period][mode]
        rise = self.grid[mode] - mw
        too_far = (rise > checker.ramp_up_mw + MW_NOISE) | (-rise > checker.ramp_down_mw + MW_NOISE)
        stays = values[np.clip(held - 1, 0, self.hold[mode]), starts]
        options = {mode: np.where(too_far, -np.inf, stays)}
        if not held:
            options |= {m: self._switch(period, m)[starts] for m in self.on_modes if m != mode}
            low_enough = (
                mw <= checker.shutdown_mw + MW_NOISE if period else checker.can_stop_at_once()
            )
            if mode == 1 and low_enough:
                options[0] = self.stopping[period, starts : starts + 1]
        return options
