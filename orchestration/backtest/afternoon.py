"""A backtest's walk through the auctions after the day-ahead one, each on what its gate knew."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import replace

import numpy as np
import polars as pl

from models.arrays import Floats
from models.errors import NoResultError
from models.market.afrr import DIRECTIONS, QUARTER_HOURS
from models.market.afternoon import Played, PlayedStep, Step
from models.market.calendar import Horizon
from models.market.orders import Bid
from models.market.outcome import Outcome
from models.portfolio.company import Company
from models.portfolio.portfolio import Portfolio
from models.scenarios.afternoon import StepFan, step_fan, with_result
from models.scenarios.fan import Fan
from models.scenarios.past.history import History
from models.scenarios.tree import grafted
from models.settlement.afternoon.standing import expected_prices, standing_after
from models.settlement.impact import moved_by
from models.settlement.result import Settlement
from sql.store import Row


class Afternoon:
    """One day's. The plans that are compared share each step's fan."""

    def __init__(
        self, portfolio: Portfolio, horizon: Horizon, history: History, outcome: Outcome
    ) -> None:
        self.portfolio, self.horizon, self.history = portfolio, horizon, history
        self.day_ahead, self._fans = outcome.day_ahead, dict[Step, StepFan]()

    def walk(
        self,
        steps: Sequence[Step],
        company: Company,
        bid: Bid,
        day_ahead: Floats,
        rejected: Collection[str],
        fell_short: Callable[[str], None],
    ) -> list[PlayedStep]:
        """As in the daily job, the day goes on without offers that fail.

        Where the bid moved `day_ahead` from the real prices, intraday prices move with it.
        """
        from models.afternoon import audited_step

        assert self.horizon.day
        played: list[PlayedStep] = []
        for step in steps:
            if not step.is_held_on(self.horizon.day):
                fell_short(f"has no offers for the {step.title}, which did not yet exist.")
                continue
            standing = standing_after(company, bid, day_ahead, played, rejected)
            try:
                expected = self._fan(step)
                fan = moved_to(expected.fan, day_ahead)
                made = audited_step(step, company, standing, bid, fan, expected.afrr)
                problem = "; ".join(made.violations)
            except NoResultError as error:
                problem = str(error)
            if problem:
                fell_short(f"has no offers for the {step.title}: {problem}")
                continue
            for note in made.offers.notes:
                fell_short(f"lacks some offers for the {step.title}: {note}")
            known = self.portfolio.zone, self.horizon, self.history
            result = with_result(step, made.offers, *known)
            if isinstance(result, Played) and result.prices is not None:
                result = replace(result, prices=moved_by(day_ahead - self.day_ahead, result.prices))
            played.append(result)
        return played

    def _fan(self, step: Step) -> StepFan:
        if step not in self._fans:
            made = step_fan(self.portfolio, self.horizon, self.history, step, self.day_ahead)
            self._fans[step] = made
        return self._fans[step]


def moved_to(fan: Fan, day_ahead: Floats) -> Fan:
    """A fan of what follows the day-ahead auction, had that cleared at these prices."""
    if (fan.day_ahead == day_ahead).all():
        return fan
    return grafted(fan, fan.branch_index, np.tile(day_ahead, (fan.scenarios, 1)), fan.reserve)


def traded(company: Company, played: Sequence[PlayedStep], trades: pl.DataFrame) -> Row:
    """The day's intraday volumes, and what they earned over the day-ahead price, before tax.

    Luck is what the planned trades earned over the prices that they expected.
    """
    mwh, spread = trades["mwh"], trades["price"] - trades["day_ahead_price"]
    expected = {p.step.name: expected_prices(p, company) for p in played if isinstance(p, Played)}
    rows = trades.select("step", "period", "planned_mwh", "price").iter_rows()
    luck_eur = sum(mwh * (price - expected[step][period - 1]) for step, period, mwh, price in rows)
    return {
        "intraday_sold_mwh": float(mwh.clip(0).sum()),
        "intraday_bought_mwh": float((-mwh).clip(0).sum()),
        "intraday_spread_eur": float((mwh * spread).sum()),
        "intraday_luck_eur": float(luck_eur),
    }


def reserved(settled: Settlement) -> Row:
    """The day's awards in MW × hours, and their income and penalties before tax."""
    row: Row = {}
    for direction in DIRECTIONS:
        mw = settled.afrr.filter(direction=direction)["mw"]
        row[f"reserve_{direction}_mw_hours"] = QUARTER_HOURS * float(mw.sum())
    for name, source in (("income", "reserve"), ("shortfall", "reserve_shortfall")):
        row[f"reserve_{name}_eur"] = float(settled.lines.filter(source=source)["profit_eur"].sum())
    return row
