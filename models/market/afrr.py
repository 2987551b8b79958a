"""Secondary reserve as it is sold today (aFRR): by provider, up and down apart, by quarter-hour."""

from dataclasses import dataclass, field
from datetime import date
from typing import Any

import polars as pl

from models.arrays import Floats, Ints

DIRECTIONS = ("up", "down")
# The first delivery day with a price for each direction.
AFRR_FROM = date(2024, 11, 20)
QUARTER_HOURS = 0.25
MAX_AFRR_BLOCKS = 25
# A MW that was awarded and is not there pays this many times the price.
SHORTFALL_FACTOR = 1.5
# Up and down together.
LEAST_PROVIDER_MW = 100

# In all these frames `period` counts quarter-hours from 1, and `price` is in EUR per MW for the
# quarter-hour, as it is offered.
_BLOCK: dict[str, Any] = {"period": pl.Int64, "direction": pl.String, "block": pl.Int64}
# `mw` is the block's own.
AFRR_BLOCKS = _BLOCK | {"price": pl.Float64, "mw": pl.Float64}
# The units' parts of each block.
AFRR_BACKING = {"unit": pl.String} | _BLOCK | {"mw": pl.Float64}
# For each unit with a part, a net output at which it holds all of its parts at once.
AFRR_PLAN: dict[str, Any] = {"unit": pl.String, "period": pl.Int64, "output_mw": pl.Float64}
AFRR_FORECAST: dict[str, Any] = {
    "period": pl.Int64,
    "up_price": pl.Float64,
    "down_price": pl.Float64,
}
# What each unit was awarded, and its part of what the provider did not hold.
AFRR_AWARDS: dict[str, Any] = {
    "unit": pl.String,
    "period": pl.Int64,
    "direction": pl.String,
    "price": pl.Float64,
    "mw": pl.Float64,
    "shortfall_mw": pl.Float64,
}


@dataclass(frozen=True, eq=False)
class Programme:
    """A unit's modes and net output, by the company's periods. Only a plant's modes count.

    `traded_mw` is how far the output lies above what the day-ahead auction left.
    """

    modes: Ints
    mw: Floats
    traded_mw: Floats | float = 0.0


@dataclass(frozen=True, eq=False)
class AfrrPrices:
    """Marginal prices by quarter-hour, in EUR per MW and hour, with NaN in their holes."""

    up: Floats
    down: Floats

    def of(self, direction: str) -> Floats:
        return self.up if direction == "up" else self.down


@dataclass(frozen=True, eq=False)
class Band:
    """The MW that a unit holds above and below its output."""

    up_mw: Floats
    down_mw: Floats

    def of(self, direction: str) -> Floats:
        return self.up_mw if direction == "up" else self.down_mw


@dataclass(frozen=True, eq=False)
class AfrrOffers:
    """Only `blocks` is sent. `notes` name the units that were left without offers, and why."""

    blocks: pl.DataFrame = field(default_factory=lambda: pl.DataFrame(schema=AFRR_BLOCKS))
    backing: pl.DataFrame = field(default_factory=lambda: pl.DataFrame(schema=AFRR_BACKING))
    plan: pl.DataFrame = field(default_factory=lambda: pl.DataFrame(schema=AFRR_PLAN))
    forecast: pl.DataFrame = field(default_factory=lambda: pl.DataFrame(schema=AFRR_FORECAST))
    notes: tuple[str, ...] = ()
