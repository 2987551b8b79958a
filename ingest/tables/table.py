"""A user's table: its header found under any title, and its cells as columns of text."""

import re
from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import dataclass, field, replace
from itertools import chain, islice

import polars as pl

from ingest.limits import MAX_COLUMNS
from ingest.tables.clocks import split_clock
from ingest.tables.grid import Grid, Row
from ingest.tables.units import Measure, read_unit, split_unit
from ingest.text import counted, nearest, plain, quoted
from models.errors import InputError

ROW = "#row"
_MOST_TITLE_ROWS = 50
_CHUNK_ROWS = 50_000
_TYPO_LIKENESS = 0.8
_DESCRIBING = (
    "unit",
    "units",
    "unidad",
    "unidade",
    "uom",
    "currency",
    "timezone",
    "time_zone",
    "tz",
)


class NoRowsError(InputError):
    """A header with nothing under it."""


@dataclass(frozen=True, eq=False)
class Table:
    """`cells` has a text column for each header, and the file's row numbers in ROW.

    `headers` has each column's header as written, and `title` what else describes the table: the
    lines above the header, remarks after a #, and the sheet's name.
    """

    name: str
    cells: pl.DataFrame
    delimiter: str | None
    notes: list[str] = field(default_factory=list)
    headers: dict[str, str] = field(default_factory=dict)
    title: str = ""

    @property
    def columns(self) -> list[str]:
        return [column for column in self.cells.columns if column != ROW]

    def first_of(self, columns: Iterable[str]) -> str | None:
        """The first of those columns that the table has."""
        return next((column for column in columns if column in self.cells.columns), None)

    def where(self, kept: pl.Series) -> "Table":
        return replace(self, cells=self.cells.filter(kept))

    def error(self, index: int, message: str) -> InputError:
        return InputError(f"{self.name}, row {self.cells[ROW][index]}: {message}")

    def refuse(self, wrong: pl.Series, column: str, reason: str) -> None:
        """Raise for the first wrong row, quoting its cell."""
        if wrong.any():
            index = wrong.fill_null(False).arg_true()[0]
            cell = self.cells[column][index]
            raise self.error(index, f"{column} {quoted(cell) if cell else '(empty)'} {reason}")

    def require(self, columns: Collection[str]) -> None:
        for column in columns:
            if column not in self.columns:
                raise InputError(
                    f"{self.name} has no column {column!r}; its header needs {', '.join(columns)}."
                )
        if self.cells.is_empty():
            raise NoRowsError(f"{self.name} has a header but no rows; add them.")

    def ignore_others(self, used: Collection[str], known: Collection[str]) -> None:
        """Other columns are left aside, unless one looks like a slip for a known column."""
        for column in self.columns:
            if column in used:
                continue
            if meant := nearest(column, set(known) - set(used), _TYPO_LIKENESS):
                raise InputError(
                    f"{self.name}: unknown column {quoted(column)}; did you mean {meant!r}? "
                    "Rename it only if it holds just that, with any other unit in brackets, "
                    "as in (kW). Otherwise remove it."
                )
            self.notes.append(f"column {quoted(column)} is not used")


def find_table(
    grid: Grid, is_header: Callable[[set[str]], bool], known: Collection[str]
) -> Table | None:
    """The rows under the header with the most `known` columns: a title may name some too."""
    spellings = {name.replace("_", ""): name for name in known}
    head = list(islice(grid.rows, _MOST_TITLE_ROWS))
    named = [_column_names(cells[: MAX_COLUMNS + 1], spellings) for _, cells in head]
    headers = [at for at, names in enumerate(named) if is_header(set(names))]
    if not headers:
        return None
    at = max(headers, key=lambda at: len({n.partition(":")[0] for n in named[at]} & {*known}))
    return table_under(replace(grid, rows=chain(head, grid.rows)), at, named[at])


def table_under(grid: Grid, position: int, names: list[str]) -> Table:
    """The table whose header is the grid's row at `position`. A column named "" is left out."""
    *above, (number, header) = islice(grid.rows, position + 1)
    _check_header(names, f"{grid.name}, row {number}")
    body = _plain_body(grid, names, number)
    if body is None:
        body = _body(grid, names)
    ends_whole = not grid.text or not grid.text[-1].isdigit()
    notes = [] if ends_whole else ["the last row has no line end: check that it is not cut off"]
    headers = {name: cell.strip() for name, cell in zip(names, header, strict=False) if name}
    body, labels = _without_labels(body, headers)
    title = [grid.sheet, *("; ".join(filter(None, map(str.strip, cells))) for _, cells in above)]
    title += re.findall(r"(?m)^#.*", grid.text)[:_MOST_TITLE_ROWS]
    if len(labels) == len(headers) and len(set(labels.values())) == 1:  # the times' column too
        title += set(labels.values())
    else:
        headers |= {name: f"{headers[name]} ({label})" for name, label in labels.items()}
    # A column of units or time zones speaks for the whole table, as a title does.
    for column in (name for name in _DESCRIBING if name in headers):
        stated = body[column].unique(maintain_order=True).head(_MOST_TITLE_ROWS)
        title += [f"{column}: {cell}" for cell in stated if "z" in column or read_unit(cell)]
    return Table(grid.name, body, grid.delimiter, notes, headers, "\n".join(title))


def _column_names(header: list[str], spellings: dict[str, str]) -> list[str]:
    """Known columns lose their unit and time zone. A farm's id, after a colon, stays as written."""

    def known(label: str) -> str | None:
        return spellings.get(plain(label).replace("_", ""))

    names: list[str] = []
    for cell in header:
        label, unit = split_unit(split_clock(cell.strip())[0])
        quantity, colon, farm = label.partition(":")
        is_power = unit and unit.measure in (Measure.POWER, Measure.ENERGY)
        name = (is_power and known(f"{quantity} mw")) or known(quantity)
        if not colon:
            name = known(cell) or (name if name not in names else None)
        if name is None:
            quantity, colon, farm = cell.partition(":")
        names.append((name or plain(quantity)) + (colon + farm.strip() if farm.strip() else ""))
    return names


def _check_header(names: list[str], place: str) -> None:
    if any(names[MAX_COLUMNS:]):
        raise InputError(f"{place}: more than the limit of {MAX_COLUMNS:,} columns; split them.")
    for name in filter(None, names):
        if names.count(name) > 1:
            raise InputError(f"{place}: two columns are named {quoted(name)}; keep one.")


def _plain_body(grid: Grid, names: list[str], header_row: int) -> pl.DataFrame | None:
    """Many times quicker than `_body`, for text with no quotes and no odd rows."""
    if not (grid.delimiter and names[-1]) or '"' in grid.text:
        return None
    line = pl.col("line")
    lines = (
        pl.DataFrame({"line": pl.Series([grid.text]).str.split("\n")[0]})
        .select(pl.int_range(1, pl.len() + 1).alias(ROW), line)
        .slice(header_row)
        .filter(line.str.contains(rf"[^\s{grid.delimiter}]"))
    )
    if (lines["line"].str.count_matches(grid.delimiter, literal=True) != len(names) - 1).any():
        return None
    cells = lines["line"].str.split_exact(grid.delimiter, len(names) - 1).struct.unnest()
    return lines.select(ROW, *(cells[:, at].alias(name) for at, name in enumerate(names) if name))


def _body(grid: Grid, names: list[str]) -> pl.DataFrame:
    named = {name: position for position, name in enumerate(names) if name}
    schema = pl.Schema({ROW: pl.Int64()} | dict.fromkeys(named, pl.String()))
    rows = _full_rows(grid, max(named.values()) + 1)
    chunks = [pl.DataFrame(schema=schema)]
    while chunk := list(islice(rows, _CHUNK_ROWS)):
        columns = {name: [cells[at] for _, cells in chunk] for name, at in named.items()}
        chunks.append(pl.DataFrame({ROW: [number for number, _ in chunk], **columns}, schema))
    return pl.concat(chunks, rechunk=True)


def _without_labels(
    body: pl.DataFrame, headers: dict[str, str]
) -> tuple[pl.DataFrame, dict[str, str]]:
    """The body without repeated headers and without a row of units; and that row, by column."""
    body = body.select(ROW, *(body[name].str.strip_chars() for name in body.columns[1:]))
    as_header = (
        pl.col(name).str.to_lowercase().str.replace_all("[ _-]", "")
        == headers[name].lower().translate(str.maketrans("", "", " _-"))
        for name in body.columns[1:3]
    )
    body = body.filter(~pl.all_horizontal(as_header))
    first = body.drop(ROW).row(0, named=True) if body.height else {}
    labels = {name: cell.strip("()[]") for name, cell in first.items() if cell not in ("", "-")}
    if first and all(read_unit(c) or split_clock(f"({c})")[1] for c in labels.values()):
        return body.slice(1), labels
    return body, {}


def _full_rows(grid: Grid, width: int) -> Iterator[Row]:
    for number, cells in grid.rows:
        if len(cells) != width:
            if cells[0].lstrip().startswith("#"):
                continue
            if grid.delimiter and (len(cells) < width or "".join(cells[width:]).strip()):
                remedy = (
                    "Complete or remove the row, or get the file again if it is cut off."
                    if len(cells) < width
                    else "With decimal commas, separate the columns with semicolons."
                )
                raise InputError(
                    f"{grid.name}, row {number}: {counted(len(cells), 'cell')} under a header "
                    f"of {width}. " + remedy
                )
            cells = cells[:width] + [""] * (width - len(cells))
        yield number, cells
