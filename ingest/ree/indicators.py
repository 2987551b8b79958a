"""What each ESIOS indicator means, and its values as the product's rows."""

from datetime import date

import polars as pl

from ingest.feeds.auctions import horizon_of
from ingest.feeds.delivery import (
    COLUMNS,
    DAY_AHEAD,
    INTRADAY,
    SERIES,
    Delivery,
    NotUsedError,
    madrid_instant,
)
from ingest.feeds.steps import CAPACITY, gap_notes, off_the_grid, series_rows, with_steps
from ingest.tables.duplicates import without_repeats
from ingest.tables.table import ROW
from ingest.text import quoted
from models.errors import InputError

SERIES_OF = {
    1775: "demand_forecast_mw",
    1777: "wind_forecast_mw",
    1779: "solar_forecast_mw",
    551: "wind_mw",
    1485: CAPACITY,
    2130: "reserve_up_price",
    634: "reserve_down_price",
    686: "surplus_price",
    687: "deficit_price",
}
DAY_AHEAD_PRICE, INTRADAY_PRICE = 600, 612
SPAIN, PORTUGAL, PENINSULA = 3, 1, 8741
RESERVE_SPLIT_FROM = date(2024, 11, 20)
_ROLLING_FORECASTS = {460: 1775, 541: 1777, 542: 1779}
_OFF_THE_PENINSULA = "(?i)canar|balear|ceuta|melilla|palmas|tenerife"
_GEO, _DAY, _VALUE = pl.col("geo"), pl.col("day"), pl.col("value")


def require_used(indicator: int, label: str, name: str) -> None:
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
    """From ROW, geo, region, start_utc and value."""
    values = without_repeats(values.drop_nulls("value"), ("geo", "start_utc"), name)
    stray = values.filter(off_the_grid(values["start_utc"]))
    if not stray.is_empty():
        raise InputError(f"{name}, row {stray[ROW][0]}: the time is not a period's start.")
    if indicator in SERIES_OF:
        rows = _series(SERIES_OF[indicator], values, name)
        return Delivery(SERIES, source, rows, notes=(*notes, *gap_notes(rows)))
    session = 1 if indicator == INTRADAY_PRICE else None
    rows, short_days = _prices(values, session, name)
    return Delivery(INTRADAY if session else DAY_AHEAD, source, rows, notes=(*notes, *short_days))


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
    rows = series_rows(values.select("start_utc", "value", series=pl.lit(series)))
    return _reserve_by_hour(rows, series) if series.startswith("reserve") else rows


def _reserve_by_hour(rows: pl.DataFrame, series: str) -> pl.DataFrame:
    """Since the split, ESIOS is believed to price a MW for one period; before, for an hour."""
    is_split = _DAY.ge(RESERVE_SPLIT_FROM)
    split = rows.filter(is_split).with_columns(_VALUE * 60 / pl.col("minutes"))
    if series == "reserve_up_price":
        return split
    band = rows.filter(~is_split)
    return pl.concat([band, split, band.with_columns(series=pl.lit("reserve_up_price"))])


def _prices(values: pl.DataFrame, session: int | None, name: str) -> tuple[pl.DataFrame, list[str]]:
    if values["geo"].has_nulls():
        raise InputError(f"{name} does not say which country each price is for; export by country.")
    zone = _GEO.replace_strict({SPAIN: "ES", PORTUGAL: "PT"}, default=None, return_dtype=pl.String)
    rows = with_steps(values.select("start_utc", "value", series=zone).drop_nulls())
    if rows.is_empty():
        return pl.DataFrame(schema=COLUMNS[INTRADAY if session else DAY_AHEAD]), []
    horizons = {day: horizon_of(day, session) for day in rows["day"].unique()}
    market = _DAY.replace_strict({d: h.minutes for d, h in horizons.items()}, return_dtype=pl.Int64)
    period = (pl.col("start_utc") - madrid_instant(_DAY)).dt.total_minutes() // market + 1
    # History is sometimes regridded: an hour's price then stands in each of its quarters.
    rows = rows.group_by("day", zone="series", period=period, market=market).agg(
        price=_VALUE.first(), prices=_VALUE.n_unique(), step=pl.col("minutes").max()
    )
    odd = rows.filter((pl.col("prices") > 1) | (pl.col("step") > pl.col("market"))).sort("day")
    if not odd.is_empty():
        raise InputError(
            f"{name}: {odd['day'][0]} has prices every {odd['step'][0]} minutes, but the market's "
            f"step was {odd['market'][0]}; they may be sums. Ask for the market's own step."
        )
    elapsed = pl.duration(minutes=(pl.col("period") - 1) * pl.col("market"))
    rows = rows.with_columns(
        start_utc=madrid_instant(_DAY) + elapsed, minutes="market", session=pl.lit(1, pl.Int64)
    ).sort("zone", "start_utc")
    short_days = [
        f"{day} has {count} of {horizons[day].periods} prices for {zone}, and counts as missing"
        for zone, day, count in rows.group_by("zone", "day", maintain_order=True).len().rows()
        if count < horizons[day].periods
    ]
    return rows.select(*COLUMNS[INTRADAY if session else DAY_AHEAD]), short_days
