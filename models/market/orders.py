"""What a company sends to the markets, as frames that are stored and exported as they are."""

from dataclasses import dataclass, field
from typing import Any

import polars as pl

from models.market.intraday import INTRADAY_STEPS

_UNIT_PERIOD: dict[str, Any] = {"unit": pl.String, "period": pl.Int64}

# `mw` is the step's own increment; `side` is "sell" or "buy".
STEPS = _UNIT_PERIOD | {"side": pl.String, "step": pl.Int64, "price": pl.Float64, "mw": pl.Float64}
# What holds whatever the auction does. `mode` is 0 off, 1 running, 2 with the steam turbine.
SCHEDULE = _UNIT_PERIOD | {
    "on": pl.Int64,
    "mode": pl.Int64,
    "bilateral_mw": pl.Float64,
    "futures_mw": pl.Float64,
    "vpp_mw": pl.Float64,
}
FUTURE_SHARES = _UNIT_PERIOD | {"future": pl.String, "mw": pl.Float64}
# A unit's blocks are one exclusive group. `mw` comes on top of the unit's simple offer, and
# `mode` is what the unit then runs in. Every period of the day has a row.
BLOCKS = _UNIT_PERIOD | {"block": pl.Int64, "price": pl.Float64, "mw": pl.Float64, "mode": pl.Int64}
# The conditions that turn a unit's steps into a scalable complex order. Every period has a row.
COMPLEX_ORDERS = _UNIT_PERIOD | {"fixed_term_eur": pl.Int64, "min_mw": pl.Float64, "mode": pl.Int64}
# With wind or later markets an offer does not fix the output. This says what each unit would do
# in each scenario of the fan (from 1), so that the audit can check the limits and the profit.
RECOURSE = _UNIT_PERIOD | {
    "scenario": pl.Int64,
    "mode": pl.Int64,
    "output_mw": pl.Float64,
    "intraday_mw": pl.Float64,
    "reserve_mw": pl.Float64,
}
# A daily bid offers all of a plant's capacity, and that is more than its plan can run. Of its
# steps, the plan counts on the first `least_mw` clearing, and on no more than `most_mw`. Every
# unit has a row for every period; a store's is its net output, and negative where it charges.
# An exact solve has none: it offers only its plan.
PLANNED = _UNIT_PERIOD | {"least_mw": pl.Float64, "most_mw": pl.Float64}
RESERVE_OFFERS = _UNIT_PERIOD | {"price": pl.Float64, "mw": pl.Float64}


@dataclass(frozen=True)
class Bid:
    """A company's day-ahead orders for one day, and the schedule behind them."""

    steps: pl.DataFrame = field(default_factory=lambda: pl.DataFrame(schema=STEPS))
    schedule: pl.DataFrame = field(default_factory=lambda: pl.DataFrame(schema=SCHEDULE))
    future_shares: pl.DataFrame = field(default_factory=lambda: pl.DataFrame(schema=FUTURE_SHARES))
    blocks: pl.DataFrame = field(default_factory=lambda: pl.DataFrame(schema=BLOCKS))
    complex_orders: pl.DataFrame = field(
        default_factory=lambda: pl.DataFrame(schema=COMPLEX_ORDERS)
    )
    recourse: pl.DataFrame = field(default_factory=lambda: pl.DataFrame(schema=RECOURSE))
    planned: pl.DataFrame = field(default_factory=lambda: pl.DataFrame(schema=PLANNED))

    @property
    def is_daily(self) -> bool:
        """Whether it was made to be sent, and so must offer all available capacity."""
        return not self.planned.is_empty()


@dataclass(frozen=True)
class LaterOffers:
    """What is decided once day-ahead prices are out. Its schedule replaces the bid's.

    Intraday steps are in numbered offers, and count periods at the intraday market's resolution.
    `notes` name the units that were left without offers, and why.
    """

    intraday_steps: pl.DataFrame = field(
        default_factory=lambda: pl.DataFrame(schema=INTRADAY_STEPS)
    )
    reserve: pl.DataFrame = field(default_factory=lambda: pl.DataFrame(schema=RESERVE_OFFERS))
    schedule: pl.DataFrame = field(default_factory=lambda: pl.DataFrame(schema=SCHEDULE))
    notes: tuple[str, ...] = ()
