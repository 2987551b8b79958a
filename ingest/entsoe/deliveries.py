"""What ENTSO-E's CSV exports and XML documents have in common."""

import re

import polars as pl

from ingest.feeds.delivery import Delivery, NotUsedError
from ingest.feeds.prices import price_delivery
from ingest.own.series import series_delivery

SOURCE = "entsoe"
PRICE = "day_ahead"
_AREAS = {
    "ES": r"10YES-REE|\b(BZN|CTA|CTY|MBA|SCA|IPA|IBA)\|ES\b|\(ES\)|^ES$|^Spain$",
    "PT": r"10YPT-REN|\b(BZN|CTA|CTY|MBA|SCA|IPA|IBA)\|PT\b|\(PT\)|^PT$|^Portugal$",
}
_LATE_FORECASTS = ("wind_forecast_mw", "solar_forecast_mw")


def zone_of_area(area: str) -> str | None:
    """ES or PT, from an area's code or label; None for any other area."""
    return next((z for z, known in _AREAS.items() if re.search(known, area, re.IGNORECASE)), None)


def not_used(name: str) -> NotUsedError:
    return NotUsedError(
        f"{name} is from ENTSO-E, but holds nothing that mibel uses: Spain's or Portugal's "
        "day-ahead or imbalance prices, or Spain's wind output or day-ahead forecasts."
    )


def deliveries_of(values: pl.DataFrame, name: str, notes: tuple[str, ...]) -> list[Delivery]:
    """From `series` (PRICE or a series' name), `zone`, `start_utc`, `minutes` and `value`."""
    is_price = pl.col("series") == PRICE
    prices, series = values.filter(is_price), values.filter(~is_price)
    found = []
    if prices.height:
        found.append(price_delivery(prices.with_columns(series="zone"), None, SOURCE, name, notes))
    if series["series"].is_in(_LATE_FORECASTS).any():
        notes = (
            *notes,
            "ENTSO-E's wind and solar forecasts count as known from 18:00 the day before, or "
            "from now if earlier, so a backtest does not bid on them",
        )
    if series.height:
        found.append(series_delivery(series, SOURCE, name, notes))
    if not found:
        raise NotUsedError(f"{name} holds no values.")
    return found
