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
from models.settlement.afternoon.standing import standing_after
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


def traded(trades: pl.DataFrame) -> Row:
    """The day's intraday volumes, and what they earned over the day-ahead price, before tax.

    Luck is that spread on the planned trades. The rest is from steps that cleared because of it.
    """
    mwh, spread = trades["mwh"], trades["price"] - trades["day_ahead_price"]
    return {
        "intraday_sold_mwh": float(mwh.clip(0).sum()),
        "intraday_bought_mwh": float((-mwh).clip(0).sum()),
        "intraday_spread_eur": float((mwh * spread).sum()),
        "intraday_luck_eur": float((trades["planned_mwh"] * spread).sum()),
    }
