"""Which bidding zone a user's table is about."""

import re

import polars as pl

from ingest.tables.table import Table
from ingest.text import plain
from models.errors import InputError

ZONE_COLUMNS = ("zone", "zona", "bidding_zone", "country", "pais")
_SPELLINGS = {
    "ES": "es|spain|spanish|espana|espanol|espanha|peninsula",
    "PT": "pt|portugal|portuguese?",
}


def zone_named(text: str) -> str | None:
    """The one zone that a cell or a header names, if there is just one."""
    words = plain(text)
    zones = [z for z, names in _SPELLINGS.items() if re.search(f"(^|_)({names})(_|$)", words)]
    return zones[0] if len(zones) == 1 else None


def zones_by_row(table: Table) -> pl.Series | None:
    """Each row's zone, if a column gives it."""
    column = table.first_of(ZONE_COLUMNS)
    if column is None:
        return None
    cells = table.cells[column]
    zones = cells.replace_strict({c: zone_named(c) for c in cells.unique()}, return_dtype=pl.String)
    table.refuse(zones.is_null(), column, "is neither ES nor PT; correct or remove the row.")
    return zones


def stated_zone(table: Table, given: str | None) -> str | None:
    """The zone in a title's field such as 'Zone: PT', else the user's."""
    fields = re.findall(rf"(?im)^\W*(?:{'|'.join(ZONE_COLUMNS)})\W+(\w+)\W*$", table.title)
    stated = zone_named(" ".join(fields))
    if stated and given and stated != given:
        raise InputError(
            f"{table.name} states the zone {stated}; import it without --zone {given}."
        )
    return stated or given
