"""How a plant runs when the auction cleared more, or less, than its plan counted on.

It knows its whole program the day before. It delivers the difference or leaves it as imbalance,
whichever earns more at the imbalance prices that the bid expected. It never seeks an imbalance for
its own sake: what was both planned and sold is produced, and output that was neither earns at most
its cost.
"""

from dataclasses import dataclass, replace

import numpy as np

from models.arrays import Floats, Ints
from models.market.rules import PRICE_TICK
from models.settlement.accounts import Operation, switching_cost_eur
from models.settlement.daily.modes import best_modes
from models.settlement.real_day.corridor import corridor_of
from models.settlement.real_day.dispatch import OBLIGATION_EUR_PER_MWH, Dispatcher
from models.settlement.real_day.real_time import ExpectedPrices
from models.settlement.tolerance import MW_NOISE
from models.settlement.units.plant import PlantChecker

_EURO_NOISE = 1e-3


@dataclass(frozen=True, eq=False)
class _Option:
    run: Operation
    gain_eur: float

    @property
    def undelivered_mw(self) -> float:
        return float((-self.run.imbalance).clip(0).sum())


class Delivery:
    """`planned` holds what really cleared, with the modes and output of the plan.

    With `keeps_midnight` the day ends in the state that was planned, since tomorrow relies on it.
    """

    def __init__(
        self,
        checker: PlantChecker,
        planned: Operation,
        band_mw: Floats,
        prices: ExpectedPrices,
        keeps_midnight: bool = False,
    ) -> None:
        self.keeps_midnight = keeps_midnight
        self.checker, self.planned, self.band_mw, self.prices = checker, planned, band_mw, prices
        self.program_mw = (planned.output - planned.imbalance)[0].round(6)

    def best(self) -> Operation:
        """The day ends in the planned mode, unless a higher one delivers more and earns more."""
        last = int(self.planned.modes[0, -1])
        best = self._dispatch(self.planned.modes[0], self.program_mw)
        free = self._recommit(range(last, len(self.checker.min_mw)))
        ends_higher = free is not None and free.run.modes[0, -1] != last
        same_end = self._recommit(range(last, last + 1)) if ends_higher else free
        if same_end and same_end.gain_eur > best.gain_eur + _EURO_NOISE:
            best = same_end
        if free and ends_higher and free.gain_eur > best.gain_eur + _EURO_NOISE:
            return (free if free.undelivered_mw < best.undelivered_mw - MW_NOISE else best).run
        return best.run

    def without_extra_power(self) -> Operation:
        """The planned modes, as if nothing beyond the plan had been sold."""
        program_mw = np.minimum(self.program_mw, self.planned.output[0])
        return self._dispatch(self.planned.modes[0], program_mw).run

    def _worth(self, period: int, mode: int, mw: Floats, program_mw: Floats) -> Floats:
        """What that output earns or costs as imbalance, in EUR an hour before tax."""
        checker, sold = self.checker, program_mw[period]
        low, high = sorted((sold, self.planned.output[0, period]))
        net, surplus_price = np.minimum(mw, high) - sold, self.prices.surplus[period]
        eur = net * np.where(net > 0, surplus_price, self.prices.deficit[period])
        eur -= OBLIGATION_EUR_PER_MWH * (low - mw).clip(0)
        if self.keeps_midnight and period == len(program_mw) - 1:
            eur -= OBLIGATION_EUR_PER_MWH * np.abs(mw - self.planned.output[0, period])
        if not mode:
            return eur
        unwanted_mw = (mw - high).clip(0)
        cost = checker.plant.modes[mode - 1].cost
        unwanted_cost = (mw > high) * (cost(mw) - self._cost_of(mode, high))
        break_even = unwanted_cost / (1 - checker.tax_rate) - PRICE_TICK * unwanted_mw
        return eur + np.minimum(surplus_price * unwanted_mw, break_even)

    def _cost_of(self, mode: int, mw: float) -> float:
        """EUR an hour. Less than the minimum bears its share of what the minimum costs."""
        running_mw = max(mw, self.checker.min_mw[mode], MW_NOISE)
        return float(self.checker.plant.modes[mode - 1].cost(running_mw)) * mw / running_mw

    def _gain(self, period: int, mode: int, mw: Floats) -> Floats:
        return self.checker.gain(mode, mw, self._worth(period, mode, mw, self.program_mw))

    def _recommit(self, last_modes: range) -> _Option | None:
        """None if the search finds no other modes than the plan's that the plant can run."""
        checker = self.checker
        aims_mw = np.array([self.program_mw, self.planned.output[0]])
        modes = best_modes(checker, self._gain, aims_mw, last_modes)
        if modes is None or (modes == self.planned.modes[0]).all():
            return None
        if any(checker.check_modes(modes)):
            return None
        memory = checker.horizon.periods_in(max(*checker.min_hours, checker.startup_hours)) + 1
        if self.keeps_midnight and (modes != self.planned.modes[0])[-memory:].any():
            return None
        if not corridor_of(checker, modes, 0 * self.band_mw, checker.may_trip):
            return None
        return self._dispatch(modes, self.program_mw)

    def _dispatch(self, modes: Ints, program_mw: Floats) -> _Option:
        def worth(period: int, mw: Floats) -> Floats:
            return self._worth(period, modes[period], mw, program_mw)

        hours = self.checker.horizon.period_hours
        mw = Dispatcher(self.checker, modes, self.band_mw * (modes > 0)).plan(worth, program_mw)
        hourly_eur = sum(self._gain(t, mode, mw[t : t + 1])[0] for t, mode in enumerate(modes))
        switching_eur = switching_cost_eur(self.checker.plant, tuple(modes.tolist()), hours)
        run = replace(self.planned, modes=modes[None, :], output=mw[None, :])
        return _Option(run, hours * hourly_eur - switching_eur)
