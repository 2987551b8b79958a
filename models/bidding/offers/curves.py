"""Each unit's offer curve, from the plan."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from itertools import pairwise

import numpy as np

from models.arrays import Floats
from models.bidding.balance import Group, balance_groups
from models.bidding.offers.steps import (
    Levels,
    Step,
    marginal_steps,
    offer_range_mw,
    step_cost,
    valid_steps,
)
from models.bidding.offers.ticks import nearest_tick, tick_down, tick_up
from models.bidding.problem import Plan, Problem, Shares
from models.portfolio.plant import Farm, Mode, Plant
from models.portfolio.units import GENERIC_UNIT_ID

# A unit, a period from 0, a side, and its steps.
Offer = tuple[str, int, str, list[Step]]
MUST_RUN = -np.inf


@dataclass(frozen=True)
class Running:
    """A plant in one period. `least_mw` and `most_mw` are offered, beyond its bilateral share."""

    plant: Plant
    mode: Mode
    bilateral_mw: float
    least_mw: float
    most_mw: float


class Curves:
    def __init__(self, problem: Problem, plan: Plan, shares: Shares) -> None:
        self.problem, self.plan, self.shares = problem, plan, shares
        self.futures_mw = {plant: shares.futures_of(plant) for plant in shares.bilateral}
        self._marginal = cache(self._marginal_curve)
        self._offer_range = cache(offer_range_mw)

    def offers(self) -> Iterator[Offer]:
        problem = self.problem
        for period in range(problem.fan.periods):
            for plant in () if problem.plants_balance else problem.company.plants:
                if running := self._running(plant, period):
                    yield plant.id, period, "sell", self._plant_curve(running, period)
            for group in balance_groups(problem):
                yield from self._split(group, period)
        if generic := problem.company.portfolio.generic_unit:
            spare = self.shares.vpp - self.shares.generic_bilateral
            for period, mw in enumerate(tick_down(np.abs(spare)).tolist()):
                if mw and spare[period] > 0:
                    yield GENERIC_UNIT_ID, period, "sell", [(generic.sale_price, mw)]
                elif mw:
                    yield GENERIC_UNIT_ID, period, "buy", [(generic.purchase_price, mw)]

    def _valid(self, steps: list[Step]) -> list[Step]:
        company = self.problem.company
        return valid_steps(steps, company.must_run_price, company.horizon.rules.price_ceiling)

    def _running(self, plant: Plant, period: int) -> Running | None:
        numbers = set(self.plan.modes[plant.id][:, period].tolist())
        if numbers == {0}:
            return None
        mode = max((plant.modes[n - 1] for n in numbers if n), key=lambda m: m.max_mw[period])
        share, futures = self.shares.bilateral[plant.id][period], self.futures_mw[plant.id][period]
        least, most = self._offer_range(mode, mode.max_mw[period], share, futures)
        if self.problem.late_commitment:
            least = float(tick_up(futures))
        return Running(plant, mode, share, least, most)

    def _marginal_curve(self, unit: Running) -> list[Step]:
        above = marginal_steps(unit.mode, unit.bilateral_mw, unit.least_mw, unit.most_mw)
        return self._valid([(MUST_RUN, unit.least_mw), *above])

    def _levels(self, curve: str, period: int) -> tuple[Levels, Floats]:
        prices = self.problem.fan.day_ahead[:, period]
        levels = Levels.of(self.plan.curve_levels[curve][:, period], prices)
        return levels, levels.values(self.plan.program_mw[curve][:, period])

    def _plant_curve(self, unit: Running, period: int) -> list[Step]:
        plant = unit.plant
        if plant.id not in self.plan.program_mw:
            return self._marginal(unit)
        levels, program_mw = self._levels(plant.id, period)
        offered = nearest_tick(program_mw - unit.bilateral_mw).clip(unit.least_mw, unit.most_mw)
        return self._planned_curve(unit, levels, np.maximum.accumulate(offered))

    def _planned_curve(self, unit: Running, levels: Levels, offered_mw: Floats) -> list[Step]:
        """Outside the fan a ramped unit stays flat, and an emitting one offers no more."""
        ramped, emits = unit.plant.ramps is not None, self.problem.emits(unit.plant)
        sure = offered_mw[0] if ramped and not self.problem.late_commitment else unit.least_mw
        edges = [min(sure, offered_mw[0]), *offered_mw.tolist()]
        edges += [] if ramped or emits else [unit.most_mw]
        steps = [(MUST_RUN, edges[0])]
        for level, (low, high) in enumerate(pairwise(edges)):
            if high > low:
                cost = step_cost(unit.mode, unit.bilateral_mw + low, unit.bilateral_mw + high)
                between = level > 0 and (ramped or emits)
                steps.append((levels.price_before(level, None if between else cost), high - low))
        return self._valid(steps)

    def _split(self, group: Group, period: int) -> Iterator[Offer]:
        """Share out the curve: plants up to their planned output, then wind, then the rest."""
        levels, program_mw = self._levels(group.name, period)
        plants = [unit for plant in group.plants if (unit := self._running(plant, period))]
        totals = nearest_tick(program_mw - sum(unit.bilateral_mw for unit in plants))
        room = [unit.most_mw for unit in plants] + [
            tick_down(f.capacity_mw[period]) for f in group.farms
        ]
        given = np.zeros(len(room))
        given[: len(plants)] = [tick_up(self.futures_mw[unit.plant.id][period]) for unit in plants]
        planned = [self._planned_sale(unit, levels, period) for unit in plants]
        claims = [*range(len(room)), *range(len(plants))]
        offered = []
        for level, total_mw in enumerate(totals):
            wanted = [*(mw[level] for mw in planned), *room[len(plants) :], *room[: len(plants)]]
            for unit, mw in zip(claims, wanted, strict=True):
                given[unit] += max(0.0, min(mw - given[unit], total_mw - given.sum()))
            offered.append(given.round(1))
        by_unit = np.array(offered).T
        for running, mw in zip(plants, by_unit, strict=False):
            yield running.plant.id, period, "sell", self._planned_curve(running, levels, mw)
        for farm, mw in zip(group.farms, by_unit[len(plants) :], strict=True):
            yield farm.id, period, "sell", self._farm_curve(farm, levels, mw)

    def _planned_sale(self, unit: Running, levels: Levels, period: int) -> Floats:
        plant = unit.plant.id
        mw = self.plan.output_mw[plant][:, period] - unit.bilateral_mw
        if plant in self.plan.intraday_mw:
            mw = mw - self.plan.intraday_mw[plant][:, period]
        return nearest_tick(levels.values(mw)).clip(unit.least_mw, unit.most_mw)

    def _farm_curve(self, farm: Farm, levels: Levels, offered_mw: Floats) -> list[Step]:
        """Wind costs nothing, so below the fan it stops at zero, if it can stop."""
        prices = [levels.price_before(level, 0.0) for level in range(len(offered_mw))]
        prices[0] = prices[0] if farm.curtailable else MUST_RUN
        return self._valid(list(zip(prices, np.diff(offered_mw, prepend=0).tolist(), strict=True)))
