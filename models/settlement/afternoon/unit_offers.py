"""One unit's offers to an intraday auction, cleared at every price that changes the result."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from models.arrays import Floats
from models.market.afternoon import Step, UnitStanding
from models.market.rules import MW_TICK
from models.portfolio.company import Company
from models.settlement.book import Steps, by_period
from models.settlement.result import Violation, first_of
from models.settlement.tolerance import MW_NOISE


class UnitOffers:
    """Expects offers whose form has been checked. Arrays are by day-ahead period.

    In closed periods, the plan is the standing one. `programmes_mw` has a row for each way in which
    the offers can clear, and `expected_mw` for the expected prices. Where the intraday market has
    shorter periods, each of them is a row of its own.
    """

    def __init__(
        self,
        company: Company,
        step: Step,
        standing: UnitStanding,
        plan: pl.DataFrame,
        steps: pl.DataFrame | None,
        expected_prices: Floats,
    ) -> None:
        self.unit, self.standing, periods = str(plan["unit"][0]), standing, company.horizon.periods
        self.expected_prices = expected_prices
        self.first = step.first_period(company.horizon)
        self.is_open = np.arange(periods) >= self.first
        modes = by_period(plan, "mode", periods).astype(int)
        self.modes = np.where(self.is_open, modes, standing.modes)
        self.least_mw, self.most_mw = (
            np.where(self.is_open, by_period(plan, column, periods), standing.output_mw)
            for column in ("least_mw", "most_mw")
        )
        parts = company.horizon.intraday.periods // periods
        sales, purchases = (Steps.of(steps, side, periods * parts) for side in ("sell", "buy"))

        def cleared_mw(prices: Floats) -> Floats:
            net = sales.at_or_below(prices) + purchases.at_or_below(prices) - purchases.mw.sum(0)
            by_part = net.reshape(len(prices), periods, parts).transpose(0, 2, 1)
            return standing.programme_mw + by_part.reshape(-1, periods)

        lowest = np.full((1, periods * parts), -np.inf)
        self.programmes_mw = cleared_mw(np.concatenate([lowest, sales.price, purchases.price]))
        self.expected_mw = cleared_mw(expected_prices.repeat(parts)[None, :])

    def outside_plan_mw(self, mw: Floats) -> Floats:
        return np.abs(mw - mw.clip(self.least_mw, self.most_mw))

    def check_trades(
        self, lowest_mw: Floats | float, highest_mw: Floats | float, must_reach_plan: bool = True
    ) -> Iterator[Violation]:
        """No trade takes the programme beyond those bounds, or further from the plan.

        At the expected prices it comes as near to the plan as the bounds and whole ticks allow.
        """
        unit, was, mw = self.unit, self.standing.programme_mw, self.programmes_mw
        lowest_mw, highest_mw = np.minimum(lowest_mw, was), np.maximum(highest_mw, was)
        detail = "its sales can take its programme to {} MW, and it has room for {}"
        yield from first_of(mw > highest_mw + MW_NOISE, unit, "capacity", detail, mw, highest_mw)
        detail = "its purchases can take its programme to {} MW, and the least is {}"
        yield from first_of(mw < lowest_mw - MW_NOISE, unit, "capacity", detail, mw, lowest_mw)
        plan = self.least_mw, self.most_mw
        away = self.outside_plan_mw(mw) > self.outside_plan_mw(was) + MW_NOISE
        detail = "its trades can take its programme to {} MW, away from its plan of {} to {}"
        yield from first_of(away, unit, "program", detail, mw, *plan)
        nearest_mw = was.clip(*plan).clip(lowest_mw, highest_mw)
        short_mw = self.outside_plan_mw(self.expected_mw) - self.outside_plan_mw(nearest_mw)
        short = self.is_open & (short_mw > MW_TICK + MW_NOISE) & must_reach_plan
        detail = "at the expected price its programme is {} MW, and its plan {} to {}"
        yield from first_of(short, unit, "program", detail, self.expected_mw, *plan)
