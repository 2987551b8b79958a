"""A day that is bid on a forecast, clears at other prices, and goes through intraday auctions."""

from dataclasses import dataclass, field, replace
from datetime import date, datetime

import numpy as np

from models.afternoon import audited_step
from models.desk import bid_for_day
from models.market.afternoon import SESSIONS, Played
from models.market.calendar import Horizon
from models.market.orders import Bid
from models.market.outcome import Outcome
from models.portfolio.company import Company, company_on
from models.portfolio.portfolio import Portfolio
from models.scenarios.fan import Fan
from models.settlement.afternoon.audit import audit_session
from models.settlement.afternoon.settle import settle_afternoon
from models.settlement.afternoon.standing import standing_after
from tests.bidding.cases import company_over
from tests.stores.cases import battery

DAY = date(2026, 2, 10)
HOURLY_DAY = date(2025, 2, 10)
BATTERY = battery()


def hourly(default, **spans):
    """24 values, such as hourly(20, h8_24=100) for 100 from 08:00 to midnight."""
    values = np.full(24, float(default))
    for span, value in spans.items():
        values[slice(*map(int, span[1:].split("_")))] = value
    return values


def company_for(day=HOURLY_DAY, states=None, **tables):
    tables = {"markets": {"sessions": [1, 2, 3]}} | tables
    tables["strategy"] = {"look_ahead": False} | tables.get("strategy", {})
    return company_over(Horizon.of(day), states, **tables)


def outage(unit, begins, ends, day=HOURLY_DAY, max_mw=0):
    span = {"from": f"{day}T{begins}", "to": f"{day}T{ends}"}
    return {"unit": unit, "max_mw": max_mw} | {
        k: datetime.fromisoformat(v) for k, v in span.items()
    }


@dataclass
class Day:
    company: Company
    fan: Fan
    bid: Bid
    day_ahead: np.ndarray
    rejected: frozenset = frozenset()
    played: list = field(default_factory=list)

    @classmethod
    def bid_on(cls, company, fan, day_ahead=None, **fields):
        fan = fan if isinstance(fan, Fan) else Fan.certain(fan)
        prices = fan.day_ahead[0] if day_ahead is None else day_ahead
        return cls(company, fan, bid_for_day(company, fan).bid, prices, **fields)

    def learn(self, **tables):
        """The file gains those tables."""
        known = self.company.portfolio.model_dump(by_alias=True, exclude_unset=True)
        portfolio = Portfolio.model_validate(known | tables)
        self.company = company_on(portfolio, self.company.horizon, self.company.states)

    @property
    def standing(self):
        return standing_after(self.company, self.bid, self.day_ahead, self.played, self.rejected)

    def expecting(self, prices=None, **series):
        prices = self.day_ahead if prices is None else prices
        rows = {name: values[None, :] for name, values in series.items()}
        return replace(self.fan.mean(), intraday=prices[None, :], **rows)

    def offers(self, session=1, expected=None, standing=None, **series):
        """They must pass the audit."""
        fan, standing = self.expecting(expected, **series), standing or self.standing
        made = audited_step(SESSIONS[session], self.company, standing, self.bid, fan)
        assert (made.violations, made.offers.notes) == ([], ())
        return made.offers

    def trade(self, session=1, prices=None, expected=None, cancelled=False, **series):
        """By default the auction clears at the day-ahead prices, as expected."""
        offers = self.offers(session, expected, **series)
        prices = self.day_ahead if prices is None else prices
        prices = prices.repeat(self.company.horizon.intraday.periods // len(prices))
        self.played.append(
            Played(SESSIONS[session], offers, None if cancelled else prices, cancelled)
        )
        return offers

    def broken_rules(self, offers, session=1, standing=None):
        standing, fan = standing or self.standing, self.expecting()
        found = audit_session(self.company, SESSIONS[session], standing, self.bid, fan, offers)
        return {violation.rule for violation in found}

    def settled(self, **outcome):
        prices = {"surplus_price": self.day_ahead - 30, "deficit_price": self.day_ahead + 30}
        real = Outcome(self.day_ahead, **prices | outcome)
        return settle_afternoon(self.company, self.bid, real, self.fan, self.played, self.rejected)


def lines(settled):
    return {source: round(eur, 2) for _, source, eur in settled.lines.iter_rows() if round(eur, 2)}


def output(settled, unit="A"):
    return settled.dispatch.filter(unit=unit)["output_mw"].to_numpy()
