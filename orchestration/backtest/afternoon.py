"""A backtest's walk through the auctions after the day-ahead one, each on what its gate knew."""

from collections.abc import Callable, Collection, Sequence

import polars as pl

from models.errors import NoResultError
from models.market.afternoon import Played, Step
from models.market.calendar import Horizon
from models.market.orders import Bid
from models.market.outcome import Outcome
from models.portfolio.company import Company
from models.portfolio.portfolio import Portfolio
from models.scenarios.afternoon import step_fan, with_result
from models.scenarios.fan import Fan
from models.scenarios.history import History
from models.settlement.afternoon.standing import expected_prices, standing_after
from sql.store import Row


class Afternoon:
    """One day's. The plans that are compared share each step's fan."""

    def __init__(
        self, portfolio: Portfolio, horizon: Horizon, history: History, outcome: Outcome
    ) -> None:
        self.portfolio, self.horizon, self.history = portfolio, horizon, history
        self.day_ahead, self._fans = outcome.day_ahead, dict[Step, Fan]()

    def walk(
        self,
        steps: Sequence[Step],
        company: Company,
        bid: Bid,
        rejected: Collection[str],
        fell_short: Callable[[str], None],
    ) -> list[Played]:
        """As in the daily job, the day goes on without offers that fail."""
        from models.afternoon import audited_step

        assert self.horizon.day
        played: list[Played] = []
        for step in steps:
            if not step.is_held_on(self.horizon.day):
                fell_short(f"has no offers for the {step.title}, which did not yet exist.")
                continue
            standing = standing_after(company, bid, self.day_ahead, played, rejected)
            try:
                made = audited_step(step, company, standing, bid, self._fan(step))
                problem = "; ".join(made.violations)
            except NoResultError as error:
                problem = str(error)
            if problem:
                fell_short(f"has no offers for the {step.title}: {problem}")
                continue
            for note in made.offers.notes:
                fell_short(f"lacks some offers for the {step.title}: {note}")
            played.append(with_result(step, made.offers, self.horizon, self.history))
        return played

    def _fan(self, step: Step) -> Fan:
        if step not in self._fans:
            made = step_fan(self.portfolio, self.horizon, self.history, step, self.day_ahead)
            self._fans[step] = made.fan
        return self._fans[step]


def traded(company: Company, played: Sequence[Played], trades: pl.DataFrame) -> Row:
    """The day's intraday volumes, and what they earned over the day-ahead price, before tax.

    Luck is what the planned trades earned over the prices that they expected.
    """
    mwh, spread = trades["mwh"], trades["price"] - trades["day_ahead_price"]
    expected = {p.step.name: expected_prices(p, company) for p in played if p.step.session}
    rows = trades.select("step", "period", "planned_mwh", "price").iter_rows()
    luck_eur = sum(mwh * (price - expected[step][period - 1]) for step, period, mwh, price in rows)
    return {
        "intraday_sold_mwh": float(mwh.clip(0).sum()),
        "intraday_bought_mwh": float((-mwh).clip(0).sum()),
        "intraday_spread_eur": float((mwh * spread).sum()),
        "intraday_luck_eur": float(luck_eur),
    }
