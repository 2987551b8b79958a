"""A user's table: its header found under any title, and its cells as columns of text."""

import re
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, field, replace
from itertools import chain, islice

import polars as pl

from ingest.limits import MAX_COLUMNS
from ingest.tables.grid import Grid, Row
from ingest.text import counted, nearest, plain, quoted
from models.errors import InputError

ROW = "#row"
_MOST_TITLE_ROWS = 50
_CHUNK_ROWS = 50_000
_TYPO_LIKENESS = 0.8
# Only the product's own units, so that a column in kW or in per cent is never taken as it stands.
_OWN_UNIT = r"(mw|(\u20ac|eur)( ?/ ?mwh?)?)"


@dataclass(frozen=True, eq=False)
class Table:
    """`cells` has a text column for each header, and the file's row numbers in ROW."""

    name: str
    cells: pl.DataFrame
    delimiter: str | None
    notes: list[str] = field(default_factory=list)

    @property
    def columns(self) -> list[str]:
        return [column for column in self.cells.columns if column != ROW]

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
            raise InputError(f"{self.name} has a header but no rows; add them.")

    def ignore_others(self, used: Collection[str], known: Collection[str]) -> None:
        """Other columns are left aside, unless one looks like a slip for a known column."""
        for column in self.columns:
            if column in used:
                continue
            if meant := nearest(column, set(known) - set(used), _TYPO_LIKENESS):
                raise InputError(
                    f"{self.name}: unknown column {quoted(column)}; did you mean {meant!r}? "
                    "Rename or remove it."
                )
            self.notes.append(f"column {quoted(column)} is not used")


def find_table(
    grid: Grid, is_header: Callable[[set[str]], bool], known: Collection[str]
) -> Table | None:
    """The rows under the header with the most `known` columns: a title may name some too."""
    spellings = {name.replace("_", ""): name for name in known}
    head = list(islice(grid.rows, _MOST_TITLE_ROWS))
    named = [[_column_name(c, spellings) for c in cells[: MAX_COLUMNS + 1]] for _, cells in head]
    headers = [at for at, names in enumerate(named) if is_header(set(names))]
    if not headers:
        return None
    at = max(headers, key=lambda at: len({n.partition(":")[0] for n in named[at]} & {*known}))
    names, number = named[at], head[at][0]
    _check_header(names, f"{grid.name}, row {number}")
    body = _plain_body(grid, names, number)
    if body is None:
        body = _body(replace(grid, rows=chain(head[at + 1 :], grid.rows)), names)
    ends_whole = not grid.text or not grid.text[-1].isdigit()
    notes = [] if ends_whole else ["the last row has no line end: check that it is not cut off"]
    return Table(grid.name, _without_labels(body, spellings), grid.delimiter, notes)


def _column_name(header: str, spellings: dict[str, str]) -> str:
    """What follows a colon is a farm's id, and keeps its spelling."""
    quantity, colon, farm = header.partition(":")
    name = plain(quantity)
    unitless = plain(re.sub(rf"[(\[]{_OWN_UNIT}[)\]]\s*$", "", quantity, flags=re.IGNORECASE))
    name = spellings.get(name.replace("_", "")) or spellings.get(unitless.replace("_", ""), name)
    return name + (colon + farm.strip() if farm.strip() else "")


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


def _without_labels(body: pl.DataFrame, spellings: dict[str, str]) -> pl.DataFrame:
    """Drops a row of units, and the headers that files joined end to end repeat."""
    body = body.select(ROW, *(body[name].str.strip_chars() for name in body.columns[1:]))
    if body.height and all(re.fullmatch(f"-?|{_OWN_UNIT}", c.lower()) for c in body.row(0)[1:]):
        body = body.slice(1)
    first = next(name for name in body.columns if name in spellings.values())
    letters = body[first].filter(body[first].str.contains("^[A-Za-z]")).unique()
    headers = letters.filter(
        letters.str.to_lowercase().str.replace_all("[ _-]", "") == first.replace("_", "")
    )
    return body.filter(~body[first].is_in(headers.implode()))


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
