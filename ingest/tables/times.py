"""Dates and times in a user's table: ISO or day first, with an offset or on a stated clock."""

import polars as pl

from ingest.feeds.auctions import FIRST_YEAR, LAST_YEAR
from ingest.feeds.delivery import madrid_date
from ingest.tables.clocks import LISBON, MADRID, clock_in, clock_name, is_about_clock, split_clock
from ingest.tables.table import ROW, Table
from ingest.text import quoted
from models.errors import InputError

# Columns whose times end each period, the day's last at 24:00.
ENDS = ("end", "end_time", "period_end", "to", "fin", "fim", "hasta")
_MONTHS = (
    *("jan|ene", "feb|fev", "mar", "apr|abr", "may|mai", "jun"),
    *("jul", "aug|ago", "sep|set", "oct|out", "nov", "dec|dic|dez"),
)
_MONTH_NUMBERS = {name: n for n, names in enumerate(_MONTHS, 1) for name in names.split("|")}
_STAMP = (
    r"^(?<a>[0-9]{1,4}|[a-z]{3,10})[-/. ]+(?<b>[0-9]{1,2}|[a-z]{3,10})[-/., ]+(?<c>[0-9]{1,4})"
    r"(?:[t ,]+(?<hour>[0-9]{1,2}):(?<minute>[0-9]{2})(?::(?<second>[0-9]{2}(?:\.[0-9]+)?))?"
    r"\s*(?<half>am|pm)?\s*\(?(?<zone>z|utc|gmt|ces?t|wes?t)?\)?"
    r"(?:(?<sign>[+-])(?<zone_hour>[01][0-9]):?(?<zone_minute>[0-5][0-9])?)?)?$"
)
_RARER_ISO_FORMS = {
    r"^(\d{4})(\d\d)(\d\d)(t|$)": "${1}-${2}-${3}${4}",
    r"t(\d\d)(\d\d)(00)?(z|[+-]|$)": "t${1}:${2}${4}",
    r"t(\d\d)(z|[+-]|$)": "t${1}:00${2}",
    r"(z|[+-]\d\d:\d\d)\[[a-z/_]+\]$": "${1}",
}
_ZONE_MINUTES = {"z": 0, "utc": 0, "gmt": 0, "cet": 60, "cest": 120, "wet": 0, "west": 60}
_OTHER_CLOCK = f"If the times are on another clock, give --timezone {LISBON} or --timezone UTC."


def read_dates(table: Table, column: str) -> pl.Series:
    """A column's dates. A time in UTC counts on Madrid's date, so 23:00Z is the next day."""
    clock = pl.col("clock")
    in_madrid = madrid_date(clock.dt.replace_time_zone("UTC"))
    day = pl.when(pl.col("offset") == 0).then(in_madrid).otherwise(clock.dt.date())
    return read_clock(table, column).select(day.alias(column)).to_series()


def read_instants(
    table: Table,
    column: str,
    clock: str | None = None,
    empty: pl.Series | None = None,
    within: pl.Series | None = None,
) -> pl.Series:
    """In UTC. `clock` is the time zone of a table that states none.

    An `empty` row has no values, so at the hour that spring skips it gives null and no error.
    `within` tells apart the series of a table that has a row for each.
    """
    read = read_clock(table, column)
    offset = read["offset"]
    instants = (read["clock"] - offset.cast(pl.Duration("ms")) * 60_000).dt.replace_time_zone("UTC")
    if offset.has_nulls():
        local = _from_local(table, column, read, clock_of(table, column, clock), empty, within)
        instants = instants.fill_null(local)
    return instants.cast(pl.Datetime("us", "UTC")).alias(column)


def clock_of(table: Table, column: str, given: str | None) -> str:
    """The time zone of a column's times: the header's, the title's, the user's, or Madrid's."""
    is_utc = column.endswith("_utc")
    clock = "UTC" if is_utc else split_clock(table.headers.get(column, column))[1]
    if clock is None:
        lines = table.title.splitlines()
        stated = {found for line in lines if (found := clock_in(line))}
        if len(stated) == 1:
            (clock,) = stated
        elif not given and (stated or any(map(is_about_clock, lines))):
            raise InputError(
                f"{table.name}: the title leaves the time zone unclear. Give it with --timezone, "
                f"such as {MADRID}, {LISBON} or UTC."
            )
    if clock and given and clock != given:
        table.notes.append(f"the file states {clock_name(clock)}, so --timezone is not applied")
    clock = clock or given or MADRID
    if not is_utc:
        table.notes.append(f"times without an offset are read on {clock_name(clock)}")
    return clock


def _from_local(
    table: Table,
    column: str,
    read: pl.DataFrame,
    zone: str,
    empty: pl.Series | None,
    within: pl.Series | None,
) -> pl.Series:
    clock, local = read["clock"], read["offset"].is_null()
    summer, winter = (
        clock.dt.replace_time_zone(zone, ambiguous=which, non_existent="null")
        for which in ("earliest", "latest")
    )
    skipped = local & summer.is_null()
    table.refuse(
        skipped if empty is None else skipped & ~empty,
        column,
        f"does not exist on {clock_name(zone)}, which skips that hour. {_OTHER_CLOCK}",
    )
    repeated = (local & (summer != winter)).fill_null(False)
    if not repeated.any():
        return summer.dt.convert_time_zone("UTC")
    contents = table.cells.drop(ROW, column).with_columns(clock).to_struct().rank("dense")
    rows = pl.DataFrame({"clock": clock, "repeated": repeated, "within": within, "cells": contents})
    for second_pass in _orders(clock, within):
        instants = winter.zip_with(second_pass, summer)
        if _tells_apart(rows.with_columns(at=instants)):
            return instants.dt.convert_time_zone("UTC")
    index = repeated.arg_true()[0]
    raise table.error(
        index,
        f"{column} {quoted(table.cells[column][index])} is ambiguous: {clock_name(zone)} shows "
        f"that hour twice, and the rows do not tell which is meant. {_OTHER_CLOCK} Otherwise add "
        f"the offset, {summer[index]:%z} for the first and {winter[index]:%z} for the second.",
    )


def _orders(clock: pl.Series, within: pl.Series | None) -> tuple[pl.Series, pl.Series]:
    """Which rows are in the hour's second pass, if time runs down the file, or up it."""
    pairs = pl.DataFrame({"clock": clock, "within": within}).to_struct()
    return ~pairs.is_first_distinct(), ~pairs.is_last_distinct()


def _tells_apart(rows: pl.DataFrame) -> bool:
    """Whether each repeated time comes twice: alike, or in a day whose rows are then in order."""
    day = [pl.col("clock").dt.date(), "within"]
    step = pl.col("at").dt.epoch("s").diff()
    in_order = ((step > 0).all() | (step < 0).all()).over(day)
    twice = pl.len().over("clock", "within") == 2
    alike = pl.col("cells").n_unique().over("clock", "within") == 1
    return rows.select((~pl.col("repeated") | (twice & (alike | in_order))).all()).item()


def read_clock(table: Table, column: str) -> pl.DataFrame:
    """The clock's reading, and its offset from UTC in minutes where the cell gives one."""
    text = table.cells[column].str.to_lowercase().str.replace_all(r"\s+", " ")
    for rare, usual in _RARER_ISO_FORMS.items():
        text = text.str.replace(rare, usual)
    parts = text.str.extract_groups(_STAMP).struct.unnest()
    days = _choose_order(table, column, parts)
    hour, half = _whole("hour").fill_null(0), pl.col("half")
    on_dial = hour % 12 + 12 * (half == "pm").cast(pl.Int64)
    hour = pl.when(half.is_null()).then(hour).when(hour <= 12).then(on_dial)
    minute, second = _whole("minute").fill_null(0), pl.col("second").cast(pl.Float64).fill_null(0)
    # Spreadsheets keep time as a fraction of a day, which can fall a moment short.
    seconds = hour * 3600 + minute * 60 + second.round().cast(pl.Int64)
    valid = ((hour < 24) | ((seconds == 86_400) & (column in ENDS))) & (minute < 60) & (second < 60)
    shift = _whole("zone_hour") * 60 + _whole("zone_minute").fill_null(0)
    named = pl.col("zone").replace_strict(_ZONE_MINUTES, default=None, return_dtype=pl.Int64)
    read = parts.select(
        clock=pl.when(valid).then(pl.lit(days).cast(pl.Datetime) + pl.duration(seconds=seconds)),
        offset=pl.when(pl.col("sign") == "-").then(-shift).otherwise(shift).fill_null(named),
    )
    table.refuse(
        read["clock"].is_null(),
        column,
        "is not a date or time; write it as 2026-03-29 or 2026-03-29T10:00+02:00, or remove the "
        "row.",
    )
    return read


def _choose_order(table: Table, column: str, parts: pl.DataFrame) -> pl.Series:
    """Day first, unless the file proves otherwise; refused if it only suggests otherwise."""
    a, b, c = pl.col("a"), pl.col("b"), pl.col("c")
    iso, named = a.str.contains("^[0-9]{4}$"), a.str.contains("^[a-z]")
    fixed = pl.when(iso).then(_date(a, b, c)).when(named).then(_date(c, a, b))
    day_first, month_first = parts.select(
        day_first=fixed.otherwise(_date(c, b, a)), month_first=fixed.otherwise(_date(c, a, b))
    )
    if month_first.has_nulls() or day_first.equals(month_first):
        return month_first if month_first.null_count() < day_first.null_count() else day_first
    if day_first.has_nulls():
        table.notes.append("dates are read month first, as some cannot be read day first")
        return month_first
    if parts["half"].is_not_null().any() or _more_compact(month_first, day_first):
        table.refuse(
            day_first != month_first,
            column,
            "is ambiguous: the dates could be day first, but look month first. "
            "Write them as 2026-03-29.",
        )
    index = (day_first != month_first).arg_true()[0]
    table.notes.append(
        f"dates are read day first, so {quoted(table.cells[column][index])} in row "
        f"{table.cells[ROW][index]} is {day_first[index]:%d %B %Y}"
    )
    return day_first


def _more_compact(days: pl.Series, others: pl.Series) -> bool:
    spans = [dates.cast(pl.Int64).to_numpy() for dates in (days, others)]
    return spans[0].max() - spans[0].min() < spans[1].max() - spans[1].min()


def _whole(column: str) -> pl.Expr:
    return pl.col(column).cast(pl.Int64, strict=False)


def _date(year: pl.Expr, month: pl.Expr, day: pl.Expr) -> pl.Expr:
    year = pl.when(year.str.len_chars() == 2).then("20" + year).otherwise(year)
    names = {name: str(number) for name, number in _MONTH_NUMBERS.items()}
    text = pl.concat_str(year, month.str.head(3).replace(names), day, separator="-")
    read = text.str.to_date("%Y-%m-%d", strict=False)
    return pl.when(read.dt.year().is_between(FIRST_YEAR, LAST_YEAR)).then(read)
