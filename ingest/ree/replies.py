"""REE's replies and exports: ESIOS indicators, and REData's day-ahead price."""

import json
import math
from datetime import UTC, datetime
from typing import Any

import polars as pl

from ingest.feeds.auctions import FIRST_YEAR, LAST_YEAR
from ingest.feeds.delivery import Delivery, NotUsedError
from ingest.feeds.series import OUTPUTS
from ingest.ree.indicators import (
    DAY_AHEAD_PRICE,
    SERIES_OF,
    SPAIN,
    indicator_delivery,
    refuse_grouped,
    require_used,
)
from ingest.tables.numbers import read_numbers, whole_numbers
from ingest.tables.table import ROW, Table
from ingest.tables.times import read_instants
from ingest.text import plain, quoted
from models.errors import InputError
from models.scenarios.past.history import INSTANT

EXPORT_COLUMNS = ("id", "name", "geoid", "geoname", "value", "datetime")
_REQUIRED = ("id", "value", "datetime")
_VALUES: dict[str, Any] = {
    ROW: pl.Int64,
    "geo": pl.Int64,
    "region": pl.String,
    "start_utc": INSTANT,
    "value": pl.Float64,
}
_STEP_MINUTES = {"cinco_minutos": 5, "diez_minutos": 10, "quince_minutos": 15, "hora": 60}
_SHAPE_ERRORS = (LookupError, TypeError, ValueError, AttributeError, OverflowError)


def parse_reply(text: str, name: str, asked_indicator: int | None = None) -> Delivery:
    """A reply of ESIOS or REData. A fetch gives `asked_indicator`, and asks for its own step."""
    try:
        reply = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{name} is cut off or is not JSON ({error}); get it again.") from None
    try:
        source, indicator, label, entries = _open_reply(reply, name)
        own_minutes = _own_minutes(reply)
    except _SHAPE_ERRORS:
        raise InputError(f"{name} is a damaged reply of ESIOS or REData; get it again.") from None
    if asked_indicator not in (None, indicator):
        raise InputError(f"{name} holds indicator {indicator}, not {asked_indicator}.")
    require_used(indicator, label, name)
    rows = [_read_entry(row, entry, name) for row, entry in enumerate(entries, start=1)]
    values = pl.DataFrame(rows, _VALUES, orient="row")
    if asked_indicator is None:
        refuse_grouped(indicator, values, own_minutes, name)
    return indicator_delivery(indicator, values, source, name)


def is_export_header(names: set[str]) -> bool:
    return names.issuperset(_REQUIRED)


def parse_export(table: Table) -> Delivery:
    """What the ESIOS website saves: `id;name;geoid;geoname;value;datetime`."""
    table.require(_REQUIRED)
    absent = [c for c in EXPORT_COLUMNS if c not in table.columns]
    cells = table.cells.with_columns(**dict.fromkeys(absent, pl.lit("")))
    ids, geos = (whole_numbers(cells[column]) for column in ("id", "geoid"))
    table.refuse(ids.is_null(), "id", "is not an indicator's number; export it again.")
    table.refuse(ids != ids[0], "id", "is a second indicator; export one a file.")
    table.refuse(
        geos.is_null() & (cells["geoid"] != ""), "geoid", "is not a number; export it again."
    )
    require_used(ids[0], cells["name"][0], table.name)
    values = cells.select(
        ROW,
        geo=geos,
        region="geoname",
        start_utc=read_instants(table, "datetime", within=cells["geoid"]),
        value=read_numbers(table, ["value"])["value"],
    )
    refuse_grouped(ids[0], values, None, table.name)
    if SERIES_OF.get(ids[0]) in OUTPUTS and (values["start_utc"].dt.minute() == 0).all():
        table.notes.append("the hourly values are taken as means; sums would be far too high")
    return indicator_delivery(ids[0], values, "esios", table.name, tuple(table.notes))


def _open_reply(reply: Any, name: str) -> tuple[str, int, str, list[Any]]:
    if "indicator" in reply:
        body = reply["indicator"]
        return "esios", int(body["id"]), str(body.get("name", "")), list(body["values"])
    if "included" in reply:
        for series in reply["included"]:
            if str(series["id"]) == str(DAY_AHEAD_PRICE):
                entries = [entry | {"geo_id": SPAIN} for entry in series["attributes"]["values"]]
                return "redata", DAY_AHEAD_PRICE, "", entries
        raise NotUsedError(f"{name} is a REData reply without the day-ahead price, series 600.")
    if "errors" not in reply and "message" not in reply:
        about = f", about {quoted(next(iter(reply)))}" if isinstance(reply, dict) and reply else ""
        raise NotUsedError(
            f"{name} is JSON of another kind{about}, such as one of ESIOS's archives. Only the "
            "replies for an ESIOS indicator and for REData's prices are read."
        )
    said = reply["errors"][0]["detail"] if "errors" in reply else reply["message"]
    raise InputError(
        f"{name} is an error message from REE, {quoted(said)}; ask for the data again."
    )


def _own_minutes(reply: Any) -> int | None:
    """The step at which ESIOS says that the indicator comes."""
    steps = reply.get("indicator", {}).get("tiempo") or [{}]
    return _STEP_MINUTES.get(plain(steps[0].get("name", "")))


def _start_of(entry: Any) -> datetime:
    """`datetime` with its offset comes first: `datetime_utc` can repeat in the autumn hour."""
    local = datetime.fromisoformat(entry.get("datetime") or entry["datetime_utc"])
    if local.tzinfo or not entry.get("datetime_utc"):
        return local
    start = datetime.fromisoformat(entry["datetime_utc"])
    return start if start.tzinfo else start.replace(tzinfo=UTC)


def _read_entry(row: int, entry: Any, name: str) -> tuple[object, ...]:
    try:
        start = _start_of(entry)
        value = None if entry["value"] is None else float(entry["value"])
        geo = None if entry.get("geo_id") is None else int(entry["geo_id"])
        sound = not isinstance(entry["value"], bool) and math.isfinite(value or 0)
        if (
            sound
            and start.tzinfo
            and FIRST_YEAR <= start.year <= LAST_YEAR
            and abs(geo or 0) < 10**9
        ):
            return row, geo, ascii(entry.get("geo_name", "")), start.astimezone(UTC), value
    except _SHAPE_ERRORS:
        pass
    raise InputError(f"{name}: value number {row} has no sound time or number; get it again.")
