"""What really happened to a portfolio's units: OMIE's matched programme, or a user's table."""

import re
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import date, timedelta
from typing import Any

import polars as pl

from ingest.feeds.delivery import madrid_date
from ingest.own.timed import timed_values
from ingest.tables.grid import Grid, is_binary_table, read_grids, text_grid, unit_grid
from ingest.tables.periods import PERIOD_COLUMNS
from ingest.tables.table import Table, find_table
from ingest.tables.units import Measure
from ingest.text import decode, quoted
from models.errors import InputError
from models.market.calendar import MADRID, Horizon
from models.portfolio.portfolio import Portfolio
from models.units.generic.table import GENERIC_UNIT_ID

KINDS = ("matched_mw", "metered_mw")
_ROWS: dict[str, Any] = {
    "unit": pl.String,
    "kind": pl.String,
    "start_utc": pl.Datetime("us", "UTC"),
    "minutes": pl.Int64,
    "mw": pl.Float64,
}
_QUARTER = 15
_LARGEST_MW = 100_000
# A meter may read a little over the rating. Far beyond it, the file is in kW or of another unit.
_MOST_OF_RATING = 1.5
_PDBC_ROW = re.compile(r"(\d{4});(\d\d?);(\d\d?);(\d{1,3});([^;]+);(-?\d*[.,]?\d+);.*")


@dataclass(frozen=True, eq=False)
class Actuals:
    """`rows` has `unit`, `kind`, `day`, `start_utc` and `mw`, by quarter-hour.

    `version` is that in the name of an OMIE file, and None for a table.
    """

    rows: pl.DataFrame
    version: int | None
    notes: list[str]


def parse_actuals(content: bytes, name: str, portfolio: Portfolio, clock: str | None) -> Actuals:
    """`clock` is the time zone of a table that states none."""
    text, version = "" if is_binary_table(content) else decode(content, name), None
    if text.lstrip(' \t\n"').upper().startswith("PDBC"):
        rows, notes = _from_pdbc(text, name, portfolio)
        version = int(found[1]) if (found := re.search(r"_\d{8}\.(\d{1,3})$", name)) else 1
    else:
        grids = [unit_grid(text, name)] if text else read_grids(content, name)
        rows, notes = _from_table(_actuals_table(grids, name), portfolio, clock)
    _require_plausible(rows, name, portfolio)
    offsets = pl.int_ranges(0, "minutes", _QUARTER)
    rows = rows.with_columns(minutes=offsets).explode("minutes")
    start = pl.col("start_utc") + pl.duration(minutes="minutes")
    day = madrid_date(start)
    return Actuals(rows.select("unit", "kind", "mw", start_utc=start, day=day), version, notes)


def _ratings_mw(portfolio: Portfolio) -> dict[str, float]:
    return {unit.id: unit.largest_mw for unit in portfolio.listings}


def _units_by_code(portfolio: Portfolio) -> dict[str, list[str]]:
    """Farms may share a code. A store has two, and so may the generic unit."""
    units: dict[str, list[str]] = defaultdict(list)
    for unit in portfolio.listings:
        for code in unit.codes.values():
            units[code or ""].append(unit.id)
    generic = [contract.omie_code for contract in portfolio.bilateral]
    if table := portfolio.generic_unit:
        generic += [table.omie_code, table.omie_purchase_code]
    return {code: ids for code, ids in units.items() if code} | {
        code: [GENERIC_UNIT_ID] for code in generic if code
    }


def _from_pdbc(text: str, name: str, portfolio: Portfolio) -> tuple[pl.DataFrame, list[str]]:
    """The file lists only what was matched, so a unit with a code and no row has 0 MW."""
    day, matched = _pdbc_rows(text, name)
    for unit in portfolio.listings:
        if any(unit.codes.values()) and not all(unit.codes.values()):
            raise InputError(
                f"{name} lists the sales and the purchases of {unit.id!r} apart; give it both "
                "omie_code and omie_purchase_code."
            )
    horizon, ratings, by_code = Horizon.of(day), _ratings_mw(portfolio), _units_by_code(portfolio)
    listed = {code for code, _ in matched}
    uncoded = [unit for unit in ratings if not any(unit in ids for ids in by_code.values())]
    by_code |= {unit: [unit] for unit in uncoded if unit in listed and unit not in by_code}
    if not by_code:
        raise InputError(f"{name} names units by OMIE's codes; give each unit its omie_code.")
    notes = [f"{u} has no omie_code, so it stays simulated" for u in uncoded if u not in by_code]
    notes += [f"{code} has no row, so it matched nothing" for code in by_code if code not in listed]
    mw: dict[tuple[str, int], float] = defaultdict(float)
    for code, units in by_code.items():
        weights = [ratings.get(unit) or 1.0 for unit in units]
        if len(units) > 1:
            notes.append(f"{code} is shared among {', '.join(units)} by their capacities")
        for owner, weight in zip(units, weights, strict=True):
            for period in range(horizon.periods):
                mw[owner, period] += matched.get((code, period + 1), 0) * weight / sum(weights)
    rows = [
        (unit, KINDS[0], horizon.starts_utc[period], horizon.minutes, round(value, 6))
        for (unit, period), value in mw.items()
    ]
    return pl.DataFrame(rows, _ROWS, orient="row"), notes


def _pdbc_rows(text: str, name: str) -> tuple[date, dict[tuple[str, int], float]]:
    """The day, and the MW of each code and period over all of its offers."""
    # A spreadsheet may have saved it with quotes, or with another mark between the cells.
    lines = [(n, ";".join(map(str.strip, cells))) for n, cells in text_grid(text, name).rows]
    if len(lines) < 3 or lines[-1][1].strip(";") != "*":
        raise InputError(f"{name} is cut off: it needs rows and a last line *. Get it again.")
    matched: dict[tuple[str, int], float] = defaultdict(float)
    horizons: dict[tuple[str, ...], Horizon] = {}
    for number, line in lines[1:-1]:
        try:
            if not (row := _PDBC_ROW.fullmatch(line)):
                raise ValueError
            if (key := row.group(1, 2, 3)) not in horizons:
                horizons[key] = Horizon.of(date(*map(int, key)))
        except (ValueError, OverflowError):
            raise InputError(
                f"{name}, row {number}: {quoted(line)} is not year;month;day;period;unit;MW;... "
                "Get the file again."
            ) from None
        if len(horizons) > 1 or not 1 <= int(row[4]) <= horizons[key].periods:
            raise InputError(
                f"{name}, row {number}: this is no period of the file's day. Give one file a day."
            )
        matched[row[5].strip(), int(row[4])] += float(row[6].replace(",", "."))
    return date(*map(int, key)), matched


def _actuals_table(grids: Iterable[Grid], name: str) -> Table:
    def is_header(names: set[str]) -> bool:
        return "unit" in names and not names.isdisjoint(KINDS)

    known = ("unit", *KINDS, *PERIOD_COLUMNS)
    tables = [t for grid in grids if (t := find_table(grid, is_header, known))]
    if len(tables) > 1:
        raise InputError(f"{name} has such a table on {len(tables)} sheets; give each as a file.")
    if not tables:
        raise InputError(
            f"{name} is neither OMIE's pdbc nor a table of unit, start and matched_mw or "
            "metered_mw. Market files are imported without --portfolio."
        )
    return tables[0]


def _from_table(
    table: Table, portfolio: Portfolio, clock: str | None
) -> tuple[pl.DataFrame, list[str]]:
    ids = [*_ratings_mw(portfolio), *[GENERIC_UNIT_ID] * portfolio.has_generic_unit]
    names = {code: units[0] for code, units in _units_by_code(portfolio).items() if not units[1:]}
    names |= {f"'{unit}": unit for unit in ids} | {unit: unit for unit in ids}
    cells = table.cells["unit"]
    table.refuse(
        ~cells.is_in(list(names)), "unit", f"is no unit of {portfolio.name!r}; give its id."
    )
    units, kinds = cells.replace(names), [kind for kind in KINDS if kind in table.columns]
    table = replace(table, cells=table.cells.drop("unit"))
    measures = dict.fromkeys(kinds, Measure.POWER)
    limits = dict.fromkeys(kinds, (-_LARGEST_MW, _LARGEST_MW))
    values = timed_values(table, measures, limits, clock, units, KINDS)
    rows = _with_minutes(values.rename({"zone": "unit", "series": "kind", "value": "mw"}))
    if rows.is_empty():
        raise InputError(f"{table.name} has no value; fill in {' or '.join(kinds)}.")
    if (rows["minutes"] % _QUARTER + rows["start_utc"].dt.minute() % _QUARTER).sum():
        raise InputError(f"{table.name} has periods that are no whole quarter-hours; give those.")
    if rows.filter(unit=GENERIC_UNIT_ID, kind=KINDS[1]).height:
        raise InputError(
            f"{table.name}: the generic unit has no meter; leave its metered_mw empty."
        )
    return rows.select(pl.col(name).cast(kind) for name, kind in _ROWS.items()), table.notes


def _with_minutes(rows: pl.DataFrame) -> pl.DataFrame:
    """A row lasts as stated; else until its unit's nearest next one, if that is within an hour;
    else for one of the market's periods. So a table may hold only the periods that differ."""
    day = madrid_date(pl.col("start_utc"))
    rows = rows.sort("unit", "kind", "start_utc").with_columns(day=day)
    market = {each: Horizon.of(each).minutes for each in rows["day"].unique()}
    gap = pl.col("start_utc").diff().min().over("unit", "kind", "day")
    off_the_hour = (pl.col("start_utc").dt.minute() > 0).any().over("unit", "kind", "day")
    minutes = pl.coalesce(
        "minutes",
        pl.when(gap <= timedelta(minutes=30)).then(gap.dt.total_minutes()),
        pl.when(off_the_hour).then(_QUARTER),
        pl.when(gap == timedelta(hours=1)).then(60),
        pl.col("day").replace_strict(market, return_dtype=pl.Int64) if market else pl.lit(60),
    )
    return rows.with_columns(minutes=minutes)


def _require_plausible(rows: pl.DataFrame, name: str, portfolio: Portfolio) -> None:
    ratings = _ratings_mw(portfolio)
    rating = pl.col("unit").replace_strict(ratings, default=None, return_dtype=pl.Float64)
    beyond = pl.col("mw").abs() > _MOST_OF_RATING * rating
    bought = (pl.col("kind") == KINDS[0]) & (pl.col("mw") < 0) & rating.is_not_null()
    bought &= ~pl.col("unit").is_in([unit.id for unit in portfolio.listings if "buy" in unit.codes])
    for row in rows.filter(beyond | bought).head(1).iter_rows(named=True):
        raise InputError(
            f"{name}: {row['unit']} has a {row['kind']} of {row['mw']:g} from "
            f"{row['start_utc'].astimezone(MADRID):%Y-%m-%d %H:%M}, and makes 0 to "
            f"{ratings[row['unit']]:g} MW. Check the unit, the sign, and that the values are MW."
        )
