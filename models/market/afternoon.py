"""The auctions that follow the day-ahead one: their gates, their offers, and what they leave."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date, datetime, timedelta
from typing import Any

import polars as pl

from models.arrays import Floats, Ints
from models.market.afrr import AFRR_FROM, AfrrOffers, AfrrPrices
from models.market.calendar import Horizon, madrid_time
from models.market.intraday import INTRADAY_STEPS
from models.market.rules import THREE_SESSIONS_FROM

# By day-ahead period: a unit's programme before the auction, and what it will run after it: the
# mode, and the range of net output within which the auction's price chooses.
SESSION_PLAN: dict[str, Any] = {
    "unit": pl.String,
    "period": pl.Int64,
    "programme_mw": pl.Float64,
    "mode": pl.Int64,
    "least_mw": pl.Float64,
    "most_mw": pl.Float64,
}
EXPECTED_PRICES: dict[str, Any] = {"period": pl.Int64, "price": pl.Float64}


@dataclass(frozen=True)
class Step:
    """One auction. Hours are on Madrid's clock, from the delivery day's midnight.

    `session` numbers an intraday auction. It trades the periods from `first_hour` on.
    """

    name: str
    title: str
    gate_hour: int
    results_minutes: int
    session: int | None = None
    first_hour: int = 0

    def gate(self, day: date) -> datetime:
        days, hour = divmod(self.gate_hour, 24)
        return madrid_time(day + timedelta(days=days), hour)

    def results_at(self, day: date) -> datetime:
        return self.gate(day) + timedelta(minutes=self.results_minutes)

    def first_period(self, horizon: Horizon) -> int:
        """From 0. It is counted back from the day's end, as the clocks change before noon."""
        return horizon.periods - horizon.periods_in(24 - self.first_hour) if self.first_hour else 0

    @property
    def notice_hours(self) -> float:
        """From its results to its first period."""
        return self.first_hour - self.gate_hour - self.results_minutes / 60

    def is_held_on(self, day: date) -> bool:
        """Earlier days had six sessions with other gates, and one reserve band for both ways."""
        return day >= (THREE_SESSIONS_FROM if self.session else AFRR_FROM)


SESSIONS = {
    1: Step("intraday_1", "first intraday auction", -9, 20, session=1),
    2: Step("intraday_2", "second intraday auction", -2, 20, session=2),
    3: Step("intraday_3", "third intraday auction", 10, 20, session=3, first_hour=12),
}
RESERVE = Step("reserve", "secondary reserve auction", -8, 30)
STEPS_BY_NAME = {step.name: step for step in (*SESSIONS.values(), RESERVE)}


@dataclass(frozen=True, eq=False)
class SessionOffers:
    """A company's offers to one intraday auction, and the plan and the prices behind them.

    `steps` count periods at the intraday market's resolution, the others at the day-ahead one's.
    A unit without rows in `plan` keeps its earlier plan; `notes` say why.
    """

    steps: pl.DataFrame = field(default_factory=lambda: pl.DataFrame(schema=INTRADAY_STEPS))
    plan: pl.DataFrame = field(default_factory=lambda: pl.DataFrame(schema=SESSION_PLAN))
    prices: pl.DataFrame = field(default_factory=lambda: pl.DataFrame(schema=EXPECTED_PRICES))
    notes: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class Played:
    """A step's offers, with its auction's `prices` once they are known.

    Offers that were made `in_time` may have been sent. Until their prices come, they count as
    cleared at the prices that they expected. A replay's do not clear without real prices.
    """

    step: Step
    offers: SessionOffers
    prices: Floats | None = None
    cancelled: bool = False
    in_time: bool = False


@dataclass(frozen=True, eq=False)
class PlayedReserve:
    """The reserve offers, with the marginal prices as far as known. `in_time` is as in `Played`."""

    offers: AfrrOffers
    prices: AfrrPrices
    in_time: bool = False
    doubts: tuple[str, ...] = ()
    step: Step = RESERVE


StepOffers = SessionOffers | AfrrOffers
PlayedStep = Played | PlayedReserve


@dataclass(frozen=True, eq=False)
class UnitStanding:
    """One unit, in net MW by day-ahead period.

    `programme_mw` is its bilateral share and all that it has sold, of which `traded_mw` in intraday
    auctions. `modes` and `output_mw` are what it will run if nothing more is traded. `up_mw` and
    `down_mw` are the reserve that it has been awarded.
    """

    programme_mw: Floats
    traded_mw: Floats
    modes: Ints
    output_mw: Floats
    up_mw: Floats
    down_mw: Floats


@dataclass(frozen=True, eq=False)
class Standing:
    """Where the auctions so far have left the company. `day_ahead` has that auction's prices."""

    day_ahead: Floats
    units: Mapping[str, UnitStanding]
