"""What each ESIOS indicator means, and its values as the product's rows."""

import math
from datetime import date

import polars as pl

from ingest.feeds.delivery import (
    SERIES,
    Delivery,
    NotUsedError,
)
from ingest.feeds.prices import price_delivery
from ingest.feeds.series import IMBALANCE_PRICES, RESERVE_PRICES
from ingest.feeds.steps import CAPACITY, gap_notes, is_daily, off_the_grid, series_rows, with_steps
from ingest.tables.duplicates import without_repeats
from ingest.tables.table import ROW
from ingest.text import quoted
from models.errors import InputError
from models.market.calendar import madrid_time

SERIES_OF = {
    1775: "demand_forecast_mw",
    1777: "wind_forecast_mw",
    1779: "solar_forecast_mw",
    551: "wind_mw",
    1295: "solar_mw",
    1485: CAPACITY,
    2130: "reserve_up_price",
    634: "reserve_down_price",
    686: "surplus_price",
    687: "deficit_price",
}
DAY_AHEAD_PRICE, INTRADAY_PRICE = 600, 612
SPAIN, PORTUGAL, PENINSULA = 3, 1, 8741
RESERVE_SPLIT_FROM = date(2024, 11, 20)
_QUARTER_HOURS_FROM = dict.fromkeys(RESERVE_PRICES, date(2022, 5, 24)) | dict.fromkeys(
    IMBALANCE_PRICES, date(2024, 12, 1)
)
# At least half as much again as the records so far.
_MOST_MW = {
    "wind_mw": 35_000,
    "wind_forecast_mw": 35_000,
    "solar_mw": 45_000,
    "demand_forecast_mw": 68_000,
}
_ROLLING_FORECASTS = {460: 1775, 541: 1777, 542: 1779}
_OFF_THE_PENINSULA = "(?i)canar|balear|ceuta|melilla|palmas|tenerife"
_GEO, _DAY, _VALUE = pl.col("geo"), pl.col("day"), pl.col("value")


def require_used(indicator: int, label: str, name: str) -> None:
    """Raises NotUsedError, with the reason, for an indicator that is not stored."""
    what = f"{name} holds ESIOS indicator {indicator}, {quoted(label)}"
    if indicator in _ROLLING_FORECASTS:
        raise NotUsedError(
            f"{what}, which is not used: it is rewritten after the gate, and would leak into "
            f"backtests. Use {_ROLLING_FORECASTS[indicator]}."
        )
    if indicator not in (*SERIES_OF, DAY_AHEAD_PRICE, INTRADAY_PRICE):
        raise NotUsedError(f"{what}, a series that mibel does not use.")


def indicator_delivery(
    indicator: int, values: pl.DataFrame, source: str, name: str, notes: tuple[str, ...] = ()
) -> Delivery:
    """From ROW, geo, region, start_utc and value, at the indicator's own step."""
    values = without_repeats(values.drop_nulls("value"), ("geo", "start_utc"), name)
    stray = values.filter(off_the_grid(values["start_utc"]))
    if not stray.is_empty():
        raise InputError(f"{name}, row {stray[ROW][0]}: the time is not a period's start.")
    if indicator in SERIES_OF:
        rows = _series(SERIES_OF[indicator], values, name)
        return Delivery(SERIES, source, rows, notes=(*notes, *gap_notes(rows)))
    if values["geo"].has_nulls():
        raise InputError(f"{name} does not say which country each price is for; export by country.")
    zone = _GEO.replace_strict({SPAIN: "ES", PORTUGAL: "PT"}, default=None, return_dtype=pl.String)
    prices = values.select("start_utc", "value", series=zone).drop_nulls()
    return price_delivery(prices, 1 if indicator == INTRADAY_PRICE else None, source, name, notes)


def refuse_grouped(
    indicator: int, values: pl.DataFrame, own_minutes: int | None, name: str
) -> None:
    """Refuses a saved series at a coarser step than its own, since ESIOS may sum or average it.

    `own_minutes` is the step that a reply states. The website's exports state none, and hold
    means, which are sound for power.
    """
    series = SERIES_OF.get(indicator)
    if series in (None, CAPACITY) or values.is_empty():
        return
    rows = with_steps(values.select(pl.col("start_utc").unique(), series=pl.lit(series)))
    step = pl.col("minutes")
    if series in _QUARTER_HOURS_FROM:
        grouped = rows.filter(step > 15, _QUARTER_HOURS_FROM[series] <= _DAY)
    else:
        # Wind output once came every ten minutes.
        grouped = rows.filter(step > max(own_minutes or 60, 10))
    is_one_day = rows.height == 1 and rows["start_utc"][0] == madrid_time(rows["day"][0])
    if is_one_day or is_daily(rows["start_utc"]):
        found = "one value a day or fewer"
    elif grouped.height:
        found = f"a value every {grouped['minutes'][0]} minutes on {grouped['day'][0]}"
    else:
        return
    raise InputError(
        f"{name} has {found}, and {series} comes at a finer step: these are sums or means, and "
        "the file does not say which. Export it ungrouped, or use `mibel fetch`."
    )


def _series(series: str, values: pl.DataFrame, name: str) -> pl.DataFrame:
    geos = set(values["geo"])
    if whole := [geo for geo in (PENINSULA, SPAIN, None) if geo in geos]:
        values = values.filter(_GEO.eq_missing(whole[0]))
    elif series == CAPACITY:
        # Wind output is the peninsula's, so its capacity must be too.
        regions = values.filter(~pl.col("region").str.contains(_OFF_THE_PENINSULA))
        values = regions.group_by("start_utc").agg(_VALUE.sum().round(6))
    elif geos:
        raise InputError(f"{name} has {series} for neither Spain nor the peninsula; ask for those.")
    most_mw = values["value"].to_numpy().max(initial=0)
    if most_mw > _MOST_MW.get(series, math.inf):
        raise InputError(
            f"{name}: {series} reaches {most_mw:,.0f} MW, more than Spain has, so "
            "these are sums. Export it ungrouped, or use `mibel fetch`."
        )
    rows = series_rows(values.select("start_utc", "value", series=pl.lit(series)))
    return _reserve_by_hour(rows, series) if series.startswith("reserve") else rows


def _reserve_by_hour(rows: pl.DataFrame, series: str) -> pl.DataFrame:
    """ESIOS prices a MW for one period. Before the split, one price stood for both directions."""
    rows = rows.with_columns(_VALUE * 60 / pl.col("minutes"))
    band = rows.filter(_DAY < RESERVE_SPLIT_FROM)
    if series == "reserve_up_price":
        return rows.filter(_DAY >= RESERVE_SPLIT_FROM)
    return pl.concat([rows, band.with_columns(series=pl.lit("reserve_up_price"))])
