"""Each unit's offer curve, from the plan."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from itertools import pairwise

import numpy as np

from models.arrays import Floats
from models.bidding.markets.balance_groups import BalanceGroup, balance_groups
from models.bidding.orders.steps import (
    PriceLevels,
    marginal_steps,
    offer_range_mw,
    step_cost,
    valid_steps,
)
from models.market.ticks import nearest_tick, tick_down, tick_up
from models.planning.plan import Offer, OfferStep, Plan, Shares
from models.planning.problem import Problem
from models.portfolio.plant import Farm, Mode, Plant
from models.units.farm.forecast import available_mw
from models.units.farm.ppa import stop_price
from models.units.generic import trades

MUST_RUN = -np.inf


@dataclass(frozen=True)
class PlantInPeriod:
    """A plant in one period. `least_mw` and `most_mw` are offered, beyond its bilateral share."""

    plant: Plant
    mode: Mode
    bilateral_mw: float
    least_mw: float
    most_mw: float


class Curves:
    """The offers of every unit that has no conditional order."""

    def __init__(self, problem: Problem, plan: Plan, shares: Shares) -> None:
        self.problem, self.plan, self.shares = problem, plan, shares
        self.futures_mw = {plant: shares.futures_of(plant) for plant in shares.bilateral}
        self._marginal = cache(self._marginal_curve)
        plants = [plant for plant in problem.company.plants if plant.id not in plan.orders]
        self._running = {plant: self._by_period(plant) for plant in plants}

    def offers(self) -> Iterator[Offer]:
        problem = self.problem
        for plant, by_period in self._running.items():
            for period, running in enumerate(() if problem.balances(plant) else by_period):
                if running:
                    yield plant.id, period, "sell", self._plant_curve(running, period)
        for group in balance_groups(problem):
            for period in range(problem.fan.periods):
                yield from self._split(group, period)
        yield from trades.offers(problem.company, self.shares)

    def _valid(self, steps: list[OfferStep]) -> list[OfferStep]:
        company = self.problem.company
        return valid_steps(steps, company.must_run_price, company.horizon.rules.price_ceiling)

    def _by_period(self, plant: Plant) -> list[PlantInPeriod | None]:
        """If the plant starts after the auction, its mode is the largest that it may be in."""
        modes, share = self.plan.modes[plant.id], self.shares.bilateral[plant.id]
        futures_mw = tick_up(self.futures_mw[plant.id])
        floor_mw, ceiling_mw = share + futures_mw, self._ceiling_mw(plant)
        if plant.id in self.plan.band_mw:
            low_mw, high_mw = map(tick_up, self.plan.band_mw[plant.id])
            floor_mw, ceiling_mw = np.maximum(floor_mw, low_mw), np.minimum(ceiling_mw, high_mw)
        running: list[PlantInPeriod | None] = [None] * len(share)
        for number, mode in enumerate(plant.modes, 1):
            least, most = offer_range_mw(mode, floor_mw, ceiling_mw, share)
            least = futures_mw if self.problem.late_commitment else least
            for period in np.flatnonzero((modes == number).any(axis=0)).tolist():
                if not (other := running[period]) or other.most_mw < most[period]:
                    mw = (share[period], least[period], most[period])
                    running[period] = PlantInPeriod(plant, mode, *map(float, mw))
        return running

    def _ceiling_mw(self, plant: Plant) -> Floats:
        """The start and stop limits, where they bind the offer and not only the output."""
        ramps, on = plant.ramps, self.plan.modes[plant.id][0] > 0
        if not ramps or plant.intraday_limit_mw or self.problem.balances(plant):
            return plant.capacity_mw
        starts, stops = ~np.append(plant.state.mode > 0, on[:-1]), ~np.append(on[1:], True)
        ceiling_mw = np.where(starts, ramps.startup_mw, plant.rated_mw)
        return np.minimum(ceiling_mw, np.where(stops, np.roll(ramps.shutdown_mw, -1), np.inf))

    def _marginal_curve(self, unit: PlantInPeriod) -> list[OfferStep]:
        above = marginal_steps(unit.mode, unit.bilateral_mw, unit.least_mw, unit.most_mw)
        return self._valid([(MUST_RUN, unit.least_mw), *above])

    def _levels(self, curve: str, period: int) -> tuple[PriceLevels, Floats]:
        prices = self.problem.fan.day_ahead[:, period]
        levels = PriceLevels.of(self.plan.curve_levels[curve][:, period], prices)
        return levels, levels.values(self.plan.program_mw[curve][:, period])

    def _plant_curve(self, unit: PlantInPeriod, period: int) -> list[OfferStep]:
        plant = unit.plant
        if plant.id not in self.plan.program_mw:
            return self._marginal(unit)
        levels, program_mw = self._levels(plant.id, period)
        offered = nearest_tick(program_mw - unit.bilateral_mw).clip(unit.least_mw, unit.most_mw)
        return self._planned_curve(unit, levels, np.maximum.accumulate(offered))

    def _planned_curve(
        self, unit: PlantInPeriod, levels: PriceLevels, offered_mw: Floats
    ) -> list[OfferStep]:
        """The plan's MW at each price level, and beyond the fan's prices what is safe to add.

        A ramped plant adds nothing on either side, nor does one under a user's constraints. Under
        an emission limit it falls to its minimum below the fan, but offers no more above it.
        """
        tied = unit.plant.ramps is not None or self.problem.extra is not None
        emits = self.problem.emits(unit.plant)
        sure = offered_mw[0] if tied and not self.problem.late_commitment else unit.least_mw
        edges = [min(sure, offered_mw[0]), *offered_mw.tolist()]
        edges += [] if tied or emits else [unit.most_mw]
        steps = [(MUST_RUN, edges[0])]
        for level, (low, high) in enumerate(pairwise(edges)):
            if high > low:
                cost = step_cost(unit.mode, unit.bilateral_mw + low, unit.bilateral_mw + high)
                between = level > 0 and (tied or emits) and not self.problem.policy.is_daily
                steps.append((levels.price_before(level, None if between else cost), high - low))
        return self._valid(steps)

    def _split(self, group: BalanceGroup, period: int) -> Iterator[Offer]:
        """Share out the curve: units up to their planned output, then farms, then the rest."""
        levels, program_mw = self._levels(group.curve, period)
        plants = [unit for plant in group.plants if (unit := self._running[plant][period])]
        totals = nearest_tick(program_mw - sum(unit.bilateral_mw for unit in plants))
        given = np.zeros(len(plants) + len(group.farms))
        given[: len(plants)] = [tick_up(self.futures_mw[unit.plant.id][period]) for unit in plants]
        claims = [(n, self._planned_sale(unit, levels, period)) for n, unit in enumerate(plants)]
        by_farm = [self._farm_claims(farm, levels, period) for farm in group.farms]
        for in_turn in zip(*by_farm, strict=True):
            claims += enumerate(in_turn, len(plants))
        claims += [(n, np.full(len(totals), unit.most_mw)) for n, unit in enumerate(plants)]
        offered = []
        for level, total_mw in enumerate(totals):
            for n, mw in claims:
                given[n] += max(0.0, min(mw[level] - given[n], total_mw - given.sum()))
            offered.append(given.round(1))
        by_unit = np.array(offered).T
        for running, mw in zip(plants, by_unit, strict=False):
            yield running.plant.id, period, "sell", self._planned_curve(running, levels, mw)
        for farm, mw in zip(group.farms, by_unit[len(plants) :], strict=True):
            yield farm.id, period, "sell", self._farm_curve(farm, levels, mw)

    def _farm_claims(self, farm: Farm, levels: PriceLevels, period: int) -> Floats:
        """By turn and level: its planned output, its most in the fan, and then its capacity.

        So a solar farm is not left to offer the night's wind.
        """
        planned = nearest_tick(levels.values(self.plan.output_mw[farm.id][:, period]))
        most = tick_up(available_mw(self.problem, farm)[:, period].max())
        capacity = tick_down(farm.capacity_mw[period])
        return np.minimum(np.broadcast_arrays(planned, most, capacity), capacity)

    def _planned_sale(self, unit: PlantInPeriod, levels: PriceLevels, period: int) -> Floats:
        plant = unit.plant.id
        mw = self.plan.output_mw[plant][:, period] - unit.bilateral_mw
        if plant in self.plan.intraday_mw:
            mw = mw - self.plan.intraday_mw[plant][:, period]
        return nearest_tick(levels.values(mw)).clip(unit.least_mw, unit.most_mw)

    def _farm_curve(self, farm: Farm, levels: PriceLevels, offered_mw: Floats) -> list[OfferStep]:
        """Below the fan it stops where producing would lose money, if it can stop."""
        stop = stop_price(self.problem, farm)
        prices = [levels.price_before(level, stop) for level in range(len(offered_mw))]
        prices[0] = prices[0] if farm.curtailable else MUST_RUN
        return self._valid(list(zip(prices, np.diff(offered_mw, prepend=0).tolist(), strict=True)))
