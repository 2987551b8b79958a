"""A farm's stored series, and the national output that stands in for them."""

from collections.abc import Sequence
from datetime import date, timedelta

import numpy as np
import polars as pl

from models.arrays import Floats
from models.market.calendar import madrid_time
from models.portfolio.portfolio import Portfolio
from models.scenarios.past.known import CAPACITY_SERIES, is_series
from models.units.farm.table import FarmKind, FarmTable

# A meter may read a little above the rated power. Beyond this share, its unit or farm is wrong.
MOST_SHARE = 1.2


def national_series(kind: FarmKind) -> str:
    return f"{kind}_mw"


def output_series(farm: FarmTable) -> str:
    return f"{farm.kind}_mw:{farm.id}"


def forecast_series(farm: FarmTable) -> str:
    return f"{farm.kind}_forecast_mw:{farm.id}"


def far_above_capacity(farm: FarmTable, series: pl.DataFrame, what: str = "output") -> str | None:
    """What to tell the user, if the "output" or "forecast" in these rows is more than it can be."""
    name = output_series(farm) if what == "output" else forecast_series(farm)
    rows = series.filter(is_series(name), pl.col("value") > MOST_SHARE * farm.capacity_mw)
    if rows.is_empty():
        return None
    return (
        f"The stored {what} of {farm.id} is far above its {farm.capacity_mw:g} MW in {rows.height} "
        f"of its values, first {rows['value'][0]:g} MW at {rows['start_utc'][0]:%Y-%m-%dT%H:%MZ}, "
        "and cannot be used. If it is in kW, put (kW) in the column's header; replace any marker "
        "for a missing value. Then import the file again with --backdate."
    )


def strangers(stored: Sequence[str], quantity: str, farms: Sequence[FarmTable]) -> str:
    """The ids, quoted, under which that quantity is stored and which none of these farms has."""
    ids = {farm.id.lower() for farm in farms}
    named = (name.partition(":") for name in stored)
    return ", ".join(repr(i) for of, _, i in named if of == quantity and i.lower() not in ids)


def national_stands_in(
    farm: FarmTable, portfolio: Portfolio, stored: Sequence[str], when: str
) -> list[str]:
    """What to tell a user who has imported the `stored` series of single farms, if anything."""
    quantity = national_series(farm.kind)
    has_forecast = forecast_series(farm).lower() in map(str.lower, stored)
    if not (has_forecast or any(name.startswith(f"{quantity}:") for name in stored)):
        return []
    unknown = strangers(stored, quantity, getattr(portfolio, farm.kind))
    hint = f" Output is stored for {unknown}, which is no farm of this portfolio." * bool(unknown)
    return [f"{farm.id} has no output of its own {when}, so national {farm.kind} stands in.{hint}"]


def installed_mw(
    portfolio: Portfolio, kind: FarmKind, series: pl.DataFrame, days: Sequence[date]
) -> Floats:
    """The national capacity on each day. For wind, the figure of its month or the one before."""
    settings = portfolio.scenarios
    if kind == "solar":
        return np.full(len(days), settings.national_solar_mw)
    rows = series.filter(pl.col("series") == CAPACITY_SERIES, pl.col("value") > 0)
    midnights = pl.DataFrame({"start_utc": [madrid_time(day) for day in days]})
    standing = midnights.join_asof(rows.sort("start_utc"), on="start_utc", tolerance=timedelta(62))
    return standing["value"].fill_null(settings.national_wind_mw).to_numpy()
