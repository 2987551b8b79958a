"""Which period each row is for: a time, a range of times, or a date and a numbered period."""

import re
from dataclasses import dataclass, replace

import polars as pl

from ingest.tables.clocks import split_clock
from ingest.tables.numbers import whole_numbers
from ingest.tables.table import Table
from ingest.tables.times import ENDS, clock_of, read_clock, read_instants
from models.errors import InputError

_STARTS = ("start_utc", "start", "start_time", "period_start", "from", "inicio", "desde")
_STAMPS = ("datetime", "timestamp", "fecha_hora", "data_hora", "mtu")
DATES = ("date", "fecha", "data", "delivery_day", "delivery_date", "day", "dia")
_HOURS = ("hour", "hora", "time")
_PERIODS = ("period", "periodo")
_QUARTERS, _MINUTES = ("quarter", "cuarto"), ("minute", "minuto")
_OFFSETS = ("utc_offset", "gmt_offset")
_YEARS, _MONTHS = ("year", "ano"), ("month", "mes")
# A header with one of these can place its rows in time.
TIME_COLUMNS = (*_STARTS, *_STAMPS, *DATES, "time", *ENDS)
PERIOD_COLUMNS = (*TIME_COLUMNS, *_HOURS, *_PERIODS, *_QUARTERS, *_MINUTES, *_YEARS, *_MONTHS)
WITHIN_DAY = (*_HOURS, *_PERIODS)
STEPS = (60, 30, 15, 10, 5)
_TIME = r"\d{1,2}:\d\d(?::\d\d)?"
_DASH = r"(?:-|\u2013|\u2014|to|a|/)"
_TWO_TIMES = r"\d:\d\d.*[^\d:+]\d\d?:\d\d"
_SHORT_RANGE = rf"(?i)^(?<start>.*[ t]{_TIME})\s*{_DASH}\s*(?<end>{_TIME})$"
_LONG_RANGE = rf"(?i)^(?<start>.*?\d:\d\d.*?)(?: {_DASH} |/|\u2013)(?<end>\d+[-/.]\d+[-/.]\d+\D.*)$"
_ABOUT_ENDS = r"(?i)\b(end of|(hour|period|interval)[- ]end(ing)?|fin(al)? del?)\b"
_FEWEST_PERIODS_OF_A_DAY = 23


@dataclass(frozen=True, eq=False)
class Periods:
    """`start_utc` is null on an empty row at a skipped hour; `minutes` where no cell states it.

    `columns` are those that were read, the one with the date first.
    """

    start_utc: pl.Series
    minutes: pl.Series
    columns: tuple[str, ...]


def read_periods(
    table: Table,
    clock: str | None = None,
    empty: pl.Series | None = None,
    within: pl.Series | None = None,
) -> Periods:
    """`clock` is the user's time zone. `empty` and `within` are as in `read_instants`."""
    column = table.first_of(TIME_COLUMNS)
    if column is None:
        raise InputError(
            f"{table.name} has no column 'start'. Name the column of times start, or end if they "
            "end each period; or give the columns date and hour."
        )
    table.require([column])
    table, used = _with_whole_dates(table, column)
    part = table.first_of([c for c in (*_PERIODS, *_HOURS, *_STARTS, *ENDS) if c != column])
    if column in _STARTS and (day := table.first_of(DATES)) and _is_time_of_day(table, column):
        column, part, used = day, column, (day,)
    if part in ENDS and not _is_time_of_day(table, part):
        part = None
    if part and _holds_dates_alone(table, column):
        part = _telling_column(table, part)
        numbers, finer = _period_numbers(table, part)
        used = (*used, part, *finer)
        clock = split_clock(table.headers.get(column, ""))[1] or clock
        if numbers is not None:
            starts, minutes = _numbered(table, column, part, numbers, clock)
            return Periods(starts, minutes, used)
        table, column = _with_cells(table, part, _dates_and_times(table, column, part)), part
    table, minutes, end = _without_ends(table, column)
    if offset := table.first_of(_OFFSETS):
        table, used = _with_offsets(table, column, offset), (*used, offset)
    if column not in (*_STARTS, *ENDS) and minutes.has_nulls():
        _refuse_likely_ends(table, column)
    starts = read_instants(table, column, clock, empty, within)
    if column in ENDS:
        starts, minutes = _before_ends(table, column, starts)
    return Periods(starts.alias("start_utc"), minutes, (*used, *end))


def _with_cells(table: Table, column: str, cells: pl.Series) -> Table:
    return replace(table, cells=table.cells.with_columns(cells.alias(column)))


def _with_offsets(table: Table, column: str, offset: str) -> Table:
    """Joins a column of offsets from UTC, such as +01:00 or 1, to the times that lack one."""
    times = table.cells[column]
    offsets = table.cells[offset].str.replace(r"^\+?(\d)$", "+0${1}")
    table.refuse(~offsets.str.contains(r"^[+-]\d\d(:?\d\d)?$"), offset, "is not like +01:00.")
    has_one = times.str.contains(r"(?i)\d:\d\d.*(z|[+-]\d\d:?\d\d)$")
    return _with_cells(table, column, times.zip_with(has_one, times + offsets))


def _with_whole_dates(table: Table, column: str) -> tuple[Table, tuple[str, ...]]:
    """Joins the columns year, month and day."""
    year, month = table.first_of(_YEARS), table.first_of(_MONTHS)
    if not (year and month) or whole_numbers(table.cells[column]).has_nulls():
        return table, (column,)
    dates = table.cells.select(pl.concat_str(year, month, column, separator="-")).to_series()
    return _with_cells(table, column, dates), (column, year, month)


def _is_time_of_day(table: Table, column: str) -> bool:
    return bool(table.cells[column].str.contains(r"^\d{1,2}:\d\d").all())


def _holds_dates_alone(table: Table, column: str) -> bool:
    """A spreadsheet's date has the time 00:00."""
    time = table.cells[column].str.extract(r"(?i)[ t,](\d{1,2}:\d\d|\d{4,6}(?:z|[+-]|$))")
    is_midnight = time.str.contains(r"^0+:?0+\D?$") | time.str.contains(r"^(19|20)\d\d$")
    return bool(is_midnight.fill_null(True).all()) and not _is_time_of_day(table, column)


def _telling_column(table: Table, part: str) -> str:
    """Beside an hour, a column period may hold a tariff's band, or the quarter within the hour."""
    hour = table.first_of(_HOURS)
    if part in _PERIODS and hour and table.cells[part].n_unique() < table.cells[hour].n_unique():
        return hour
    return part


def _period_numbers(table: Table, part: str) -> tuple[pl.Series | None, tuple[str, ...]]:
    """Each row's period from 1, or None for times on the clock; and any finer column read."""
    cells = table.cells[part]
    labels = cells.str.extract_groups(r"(?i)^H(?<hour>\d\d?)Q(?<quarter>[1-4])$").struct.unnest()
    if not labels["hour"].has_nulls():
        hour, quarter = (labels[name].cast(pl.Int64) for name in labels.columns)
        return (4 * (hour - 1) + quarter).alias("quarter"), ()
    numbers = whole_numbers(cells.str.replace(r"(?i)^h", ""))
    if numbers.null_count() == len(numbers):
        return None, ()
    table.refuse(numbers.is_null() | (numbers < 0), part, "is not an hour's or a period's number.")
    finer = table.first_of((*_QUARTERS, *_MINUTES))
    if numbers.min() == 0:
        table.refuse(numbers > 23, part, "cannot go with a 0: number the periods from 1.")
        return None, (finer,) if finer else ()
    if numbers.min() != 1 and (numbers < 24).all() and part in _HOURS:
        table.refuse(
            numbers > 0,
            part,
            "may count from 0 or from 1, and no row tells which. Write it as a time, as 08:00.",
        )
    if finer is None:
        return numbers.alias("hour" if part in _HOURS else "period"), ()
    return (4 * (numbers - 1) + _minutes_past(table) // 15 + 1).alias("quarter"), (finer,)


def _minutes_past(table: Table) -> pl.Series:
    """From a column quarter (1 to 4) or minute (0, 15, 30, 45); 0 without either."""
    column = table.first_of((*_QUARTERS, *_MINUTES))
    if column is None:
        return pl.repeat(0, table.cells.height, dtype=pl.Int64, eager=True)
    numbers = whole_numbers(table.cells[column])
    minutes = (numbers - 1) * 15 if column in _QUARTERS else numbers
    wrong = ~minutes.is_in([0, 15, 30, 45]).fill_null(False)
    table.refuse(wrong, column, "is not a quarter from 1 to 4, or the minute at which one starts.")
    return minutes


def _dates_and_times(table: Table, column: str, part: str) -> pl.Series:
    dates = read_clock(table, column)["clock"].dt.to_string("%Y-%m-%d ")
    times = table.cells[part].str.replace(r"^(\d\d?) ?- ?(\d\d?)h?$", "${1}:00-${2}:00")
    hours = whole_numbers(times.str.replace(r"(?i)^h", ""))
    if not hours.has_nulls():
        times = hours.cast(pl.String) + ":" + _minutes_past(table).cast(pl.String).str.zfill(2)
    table.refuse(~times.str.contains(r"^\d\d?:\d\d"), part, "is not a time such as 08:00.")
    return dates + times


def _numbered(
    table: Table, column: str, part: str, numbers: pl.Series, clock: str | None
) -> tuple[pl.Series, pl.Series]:
    """Periods count from 1 at midnight, as OMIE's do. A whole day tells how long they are."""
    clock = clock_of(table, part, clock)
    day = pl.col("day")
    midnight, next_midnight = (
        (day + pl.duration(days=days)).dt.replace_time_zone(clock).dt.convert_time_zone("UTC")
        for days in (0, 1)
    )
    length, last = (next_midnight - midnight).dt.total_minutes(), pl.col("n").max().over("day")
    told = pl.coalesce(
        pl.when(last > length // 30 + 2).then(15), pl.when(last * 30 == length).then(30)
    )
    told = told.fill_null(pl.when(last.is_between(_FEWEST_PERIODS_OF_A_DAY, 25)).then(60))
    nearby = told.forward_fill().backward_fill()
    step = {"quarter": pl.lit(15), "hour": nearby.fill_null(60), "period": nearby}[numbers.name]
    rows = pl.DataFrame({"day": read_clock(table, column)["clock"], "n": numbers}).with_columns(
        midnight=midnight, length=length, last=last, minutes=step.cast(pl.Int64)
    )
    minutes = rows["minutes"]
    table.refuse(
        minutes.is_null(), part, "may be an hour or a quarter-hour; give whole days, or times."
    )
    table.refuse(
        (rows["n"] * minutes > rows["length"])
        | ((rows["last"] * minutes == 1440) & (rows["length"] > 1440)),
        part,
        "does not fit its day. Periods count on from midnight: a day has 24 hours, 23 when the "
        "clocks go forward and 25 when they go back.",
    )
    table.notes.append(f"{part} 1 is read as the first period after midnight")
    elapsed = pl.duration(minutes=(pl.col("n") - 1) * pl.col("minutes"))
    return rows.select(start_utc=pl.col("midnight") + elapsed).to_series(), minutes


def _without_ends(table: Table, column: str) -> tuple[Table, pl.Series, tuple[str, ...]]:
    """The table with starts alone in `column`, each period's length, and the column of ends."""
    cells = table.cells[column]
    if not (table.first_of(ENDS) or cells.str.contains(_TWO_TIMES).any()):
        return table, pl.Series([None], dtype=pl.Int64).new_from_index(0, len(cells)), ()
    ranges = cells.str.extract_groups(_LONG_RANGE).struct.unnest()
    short = cells.str.extract_groups(_SHORT_RANGE).struct.unnest()
    if ranges["start"].null_count() == len(cells) and not _are_offsets(cells, short):
        ranges = short
    starts, ends, used = ranges["start"].fill_null(cells), ranges["end"], column
    if column not in ENDS and (end := table.first_of(ENDS)) and ends.null_count() == len(ends):
        ends, used = table.cells[end], end
    minutes = _minutes_between(starts, ends)
    # Installed capacity may come with the dates between which it holds.
    if used != column and (minutes.fill_null(1440) == 1440).all():
        return table, minutes.clear(len(minutes)), ()
    table.refuse(
        ends.is_not_null() & ~minutes.is_in(STEPS).fill_null(False),
        column,
        "is not a period of 5, 10, 15, 30 or 60 minutes. A mean or a sum over a longer time "
        "cannot stand for its periods.",
    )
    return _with_cells(table, column, starts), minutes, (used,)


def _are_offsets(cells: pl.Series, short: pl.DataFrame) -> bool:
    """In '08:00-09:00' the second time is an end, unless the column shows it to be an offset."""
    if short["end"].null_count() == len(cells):
        return True
    if _minutes_between(short["start"], short["end"]).is_in(STEPS).all():
        return False
    is_iso = cells.str.contains(r"(?i)(t\d\d:\d\d|:\d\d:\d\d)-\d\d:\d\d$").all()
    times = pl.col("start").str.extract(f"({_TIME})$").n_unique().over("end")
    return bool(is_iso or short.select((times > 1).mean() > 0.5).item())


def _minutes_between(starts: pl.Series, ends: pl.Series) -> pl.Series:
    """By the clock. The hour that it skips or repeats, on a Sunday night, is not counted."""

    def minute_of_day(cell: pl.Expr) -> pl.Expr:
        hour, minute = (cell.str.extract(r"(\d\d?):(\d\d)", n).cast(pl.Int64) for n in (1, 2))
        half = cell.str.to_lowercase().str.extract(r"\d ?([ap])m\b")
        on_dial = hour % 12 + 12 * (half == "p").cast(pl.Int64)
        return on_dial.fill_null(hour) * 60 + minute

    start, end = pl.col("start"), pl.col("end")
    minutes = (minute_of_day(end) - minute_of_day(start) - 1) % 1440 + 1
    minutes = minutes + (minutes % 5 == 4).cast(pl.Int64)  # 08:00-08:59
    may_change = minute_of_day(start).is_between(0, 179) & start.str.contains(
        r"(^|\D)(2[5-9]|3[01])\D(0?3|10)\D|(^|\D)(0?3|10)\D(2[5-9]|3[01])\D"
    )
    near_change = may_change & ((minutes <= 120) | (minutes > 1380))
    first_date, last_date = (cell.str.extract(r"^(\d+[-/.]\d+[-/.]\d+)") for cell in (start, end))
    days_apart = (first_date != last_date) & ((minute_of_day(end) > 0) | (minutes == 1440))
    length = pl.when(near_change).then((minutes - 1) % 60 + 1).otherwise(minutes)
    length = pl.when(days_apart).then(1440).otherwise(length)
    return pl.DataFrame({"start": starts, "end": ends}).select(minutes=length).to_series()


def _before_ends(table: Table, column: str, ends: pl.Series) -> tuple[pl.Series, pl.Series]:
    """Starts and lengths from times that end each period, all of one length."""
    gaps = ends.drop_nulls().unique().sort().diff().dt.total_minutes().drop_nulls()
    step = gaps.min()
    # One longer gap is a missing row; two in a row are a second length.
    if step not in STEPS or ((gaps == gaps.shift()) & gaps.is_between(step, 60, "right")).any():
        raise InputError(
            f"{table.name}: the times in {column} do not tell how long a period is. Add a column "
            "start."
        )
    rows = ends.to_frame("end").select(
        start=pl.col("end") - pl.duration(minutes=pl.lit(step)), minutes=pl.lit(step, pl.Int64)
    )
    return rows["start"], rows["minutes"]


def _refuse_likely_ends(table: Table, column: str) -> None:
    """Meters often stamp a period at its end, so that a day runs from 00:15 to the next 00:00."""
    may_end = table.cells[column].str.contains(r"[ T]24:00").any()
    if not (may_end or re.search(_ABOUT_ENDS, table.title)):
        clock = read_clock(replace(table, notes=[]), column)["clock"].sort()
        first, last = (f"{clock[at]:%H:%M}" for at in (0, -1))
        if not (last == "00:00" < first <= "01:00"):
            table.notes.append(f"{column} is read as each period's start")
            return
    raise InputError(
        f"{table.name}: by their span or by the title, the times in {column} may end each period. "
        "Name the column end if they do, and start if not."
    )
