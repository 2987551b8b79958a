"""The XML documents of ENTSO-E's Transparency Platform."""

import math
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from typing import Any
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import polars as pl

from ingest.entsoe.deliveries import PRICE, deliveries_of, not_used, zone_of_area
from ingest.feeds.auctions import FIRST_YEAR, LAST_YEAR
from ingest.feeds.delivery import Delivery
from ingest.limits import MAX_ROWS
from ingest.tables.duplicates import without_repeats
from ingest.tables.table import ROW
from ingest.text import quoted
from models.errors import InputError
from models.scenarios.past.history import INSTANT

_PRICES, _LOAD, _FORECAST, _GENERATION, _IMBALANCE = "A44", "A65", "A69", "A75", "A85"
_DAY_AHEAD = "A01"
_ONSHORE_WIND, _SOLAR = "B19", "B16"
_IMBALANCE_SERIES = {"A04": "surplus_price", "A05": "deficit_price"}
_REPEATS_UNTIL_NEXT_POINT = "A03"
_MINUTES = {"PT15M": 15, "PT30M": 30, "PT60M": 60, "PT1H": 60}
# Generation has an inBiddingZone; what the same plants draw has an outBiddingZone.
_AREA_TAGS = {
    _PRICES: ("in_Domain.mRID",),
    _LOAD: ("outBiddingZone_Domain.mRID",),
    _FORECAST: ("inBiddingZone_Domain.mRID",),
    _GENERATION: ("inBiddingZone_Domain.mRID",),
    _IMBALANCE: ("area_Domain.mRID", "controlArea_Domain.mRID"),
}
_UNITS = {
    "currency_Unit.name": "EUR",
    "price_Measure_Unit.name": "MWH",
    "quantity_Measure_Unit.name": "MAW",
}
_VALUE_TAGS = {_PRICES: "price.amount", _IMBALANCE: "imbalance_Price.amount"}
_ROWS: dict[str, Any] = {
    ROW: pl.Int64,
    "series": pl.String,
    "zone": pl.String,
    "start_utc": INSTANT,
    "minutes": pl.Int64,
    "value": pl.Float64,
}


def parse_document(text: str, name: str) -> list[Delivery]:
    """Day-ahead and imbalance prices, onshore wind output, and day-ahead forecasts."""
    root = _root(text, name)
    if root.tag.startswith("Acknowledgement"):
        said = root.findtext("Reason/text", "no reason")
        raise InputError(f"{name} is ENTSO-E's refusal, {quoted(said)}; ask for the data again.")
    _require(root, ("type", "TimeSeries/Period/timeInterval"), name)
    kind, rows = _text(root, "type"), []
    for number, series in enumerate(root.iterfind("TimeSeries"), start=1):
        quantity = _quantity(root, series)
        if quantity is None:
            continue
        place = f"{name}, time series {number}"
        if zone := _zone(root, series, place):
            _require_units(series, place)
            for period in series.iterfind("Period"):
                points = _points(period, kind, _text(series, "curveType"), place)
                rows += [(number, own or quantity, zone, *point) for own, *point in points]
                if len(rows) > MAX_ROWS:
                    raise InputError(
                        f"{name} is beyond the limit of {MAX_ROWS:,} values; split it."
                    )
    if not rows:
        raise not_used(name)
    values = pl.DataFrame(rows, _ROWS, orient="row")
    # Around a change of step, a day can come both by the hour and by the quarter-hour.
    hour = pl.col("start_utc").dt.truncate("1h")
    values = values.filter(
        pl.col("minutes") == pl.col("minutes").min().over("series", "zone", hour)
    )
    values = without_repeats(values, ("series", "zone", "start_utc"), name, "time series")
    return deliveries_of(values.drop(ROW), name, ())


def _root(text: str, name: str) -> Element:
    """The document, with the namespaces taken off its tags."""
    if "<!DOCTYPE" in text:  # it could define entities that expand without end
        raise InputError(f"{name} has a DOCTYPE, which ENTSO-E's documents lack; export it again.")
    try:
        root = ElementTree.fromstring(text)
    except ElementTree.ParseError as error:
        raise InputError(
            f"{name} is cut off or is not sound XML ({error}); get it again."
        ) from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    return root


def _text(element: Element, path: str) -> str:
    return element.findtext(path, "").strip()


def _require(element: Element, paths: tuple[str, ...], place: str) -> None:
    if lacking := [path.rpartition("/")[2] for path in paths if element.find(path) is None]:
        listed = " and ".join(f"<{tag}>" for tag in lacking)
        raise InputError(f"{place} is ENTSO-E's XML, but lacks {listed}; export it whole.")


def _quantity(root: Element, series: Element) -> str | None:
    """What a time series holds, or None if it is of no use. Imbalance points say it themselves."""
    kind, source = _text(root, "type"), _text(series, "MktPSRType/psrType")
    is_day_ahead = _text(root, "process.processType") == _DAY_AHEAD
    if kind == _PRICES:
        return PRICE if _text(series, "contract_MarketAgreement.type") in ("", _DAY_AHEAD) else None
    if kind == _LOAD and is_day_ahead:
        return "demand_forecast_mw"
    if kind == _FORECAST and is_day_ahead:
        return {_ONSHORE_WIND: "wind_forecast_mw", _SOLAR: "solar_forecast_mw"}.get(source)
    if kind == _GENERATION and series.find("outBiddingZone_Domain.mRID") is None:
        return "wind_mw" if source == _ONSHORE_WIND else None
    return "" if kind == _IMBALANCE else None


def _zone(root: Element, series: Element, place: str) -> str | None:
    tags = _AREA_TAGS[_text(root, "type")]
    areas = [area for holder in (series, root) for tag in tags if (area := _text(holder, tag))]
    if not areas:
        raise InputError(f"{place} lacks its area, <{tags[0]}>; export the document whole.")
    return zone_of_area(areas[0])


def _require_units(series: Element, place: str) -> None:
    for tag, unit in _UNITS.items():
        if _text(series, tag).upper() not in ("", unit):
            raise InputError(f"{place} is in {quoted(_text(series, tag))}; only {unit} is read.")


def _points(
    period: Element, kind: str, curve: str, place: str
) -> Iterator[tuple[str, datetime, int, float]]:
    """Each value with its imbalance series (or ""), its start and its minutes."""
    start, minutes, count = _interval(period, place)
    curves: dict[str, dict[int, float]] = {}
    for point in period.iterfind("Point"):
        position, value = _read_point(point, _VALUE_TAGS.get(kind, "quantity"), count, place)
        series = _IMBALANCE_SERIES.get(_text(point, "imbalance_Price.category"), "")
        if kind == _IMBALANCE and not series:
            raise InputError(f"{place}: point {position} is for neither a surplus nor a deficit.")
        if curves.setdefault(series, {}).setdefault(position, value) != value:
            raise InputError(f"{place}: point {position} is given twice; get the file again.")
    for series, values in curves.items():
        standing = None
        for position in range(1, count + 1):
            standing = values.get(
                position, standing if curve == _REPEATS_UNTIL_NEXT_POINT else None
            )
            if standing is not None:
                yield series, start + timedelta(minutes=minutes * (position - 1)), minutes, standing


def _interval(period: Element, place: str) -> tuple[datetime, int, int]:
    """A period's start, its step in minutes, and the number of its steps."""
    _require(period, ("timeInterval/start", "timeInterval/end", "resolution"), place)
    minutes = _MINUTES.get(_text(period, "resolution"))
    if minutes is None:
        step = quoted(_text(period, "resolution"))
        raise InputError(f"{place} has a step of {step}; export it by the hour or quarter-hour.")
    try:
        start, end = (datetime.fromisoformat(_text(period, f"*/{tag}")) for tag in ("start", "end"))
        count, rest = divmod(end - start, timedelta(minutes=minutes))
        if (
            start.tzinfo
            and start.year >= FIRST_YEAR
            and end.year <= LAST_YEAR
            and count > 0
            and not rest
        ):
            return start.astimezone(UTC), minutes, count
    except (ValueError, TypeError):
        pass
    raise InputError(f"{place} has no sound <timeInterval>; get the file again.")


def _read_point(point: Element, tag: str, count: int, place: str) -> tuple[int, float]:
    position, value = _text(point, "position"), _text(point, tag)
    try:
        if 1 <= int(position) <= count and math.isfinite(float(value)):
            return int(position), float(value)
    except ValueError:
        pass
    raise InputError(
        f"{place}: point {quoted(position)} has no sound <{tag}>, or lies outside its period of "
        f"{count} points; get the file again."
    )
