"""What each farm could produce on a delivery day."""

from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import date

import polars as pl

from models.arrays import Floats
from models.portfolio.portfolio import Portfolio
from models.scenarios.farms.output import (
    far_above_capacity,
    installed_mw,
    national_series,
    national_stands_in,
    output_series,
)
from models.scenarios.past.history import History
from models.scenarios.past.known import CAPACITY_SERIES, is_series, own_series_in
from models.units.farm.table import FarmTable

# Shares of capacity. An idle farm draws a little power, which deserves no flag.
_CLIPPED_ABOVE, _CLIPPED_BELOW = 1.001, -0.02


@dataclass(eq=False)
class Realized:
    """Shares of capacity by kind and farm. `awaited` says that own output is yet to come."""

    shares: dict[str, dict[str, Floats]] = field(default_factory=lambda: {"wind": {}, "solar": {}})
    flags: list[str] = field(default_factory=list)
    awaited: bool = False


def realized_shares(
    portfolio: Portfolio,
    day: date,
    rows: pl.DataFrame,
    history: History,
    by_period: Callable[[str], Floats | None],
) -> Realized:
    """`rows` are the day's standing series, and `by_period` lays one of them out."""
    capacity = History(series=history.series.filter(pl.col("series") == CAPACITY_SERIES))
    installed, stored = capacity.as_of(None).series, own_series_in(history.series)
    found = Realized()
    for farm in portfolio.farms:
        name, shares = output_series(farm), found.shares[farm.kind]
        if excess := far_above_capacity(farm, rows):
            found.flags.append(excess)
        elif (own_mw := by_period(name)) is not None:
            shares[farm.id] = (own_mw / farm.capacity_mw).clip(0, 1)
            found.flags += _clipping(farm, rows.filter(is_series(name))["value"].to_numpy())
        elif (national_mw := by_period(national_series(farm.kind))) is not None:
            (capacity_mw,) = installed_mw(portfolio, farm.kind, installed, [day])
            shares[farm.id] = (national_mw / capacity_mw).clip(0, 1)
            found.flags += national_stands_in(farm, portfolio, stored, f"on {day}")
            found.awaited |= name.lower() in map(str.lower, stored)
    return found


def _clipping(farm: FarmTable, output_mw: Floats) -> list[str]:
    share = output_mw / farm.capacity_mw
    outside = output_mw[(share > _CLIPPED_ABOVE) | (share < _CLIPPED_BELOW)]
    if not len(outside):
        return []
    return [
        f"The output of {farm.id} is clipped to 0 to {farm.capacity_mw:g} MW in {len(outside)} of "
        f"{len(share)} values, the first of them {outside[0]:g} MW."
    ]
