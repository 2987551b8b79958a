"""A user's table: its header found under any title, and its cells as columns of text."""

from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, field
from itertools import islice

import polars as pl

from ingest.grid import Grid, Row
from ingest.limits import MAX_COLUMNS
from ingest.text import nearest, plain, quoted
from models.errors import InputError

ROW = "#row"
_MOST_TITLE_ROWS = 50
_CHUNK_ROWS = 50_000
_TYPO_LIKENESS = 0.8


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


def column_name(header: str) -> str:
    """What follows a colon is a farm's id, and keeps its spelling."""
    quantity, colon, farm = header.partition(":")
    return plain(quantity) + (colon + farm.strip() if farm.strip() else "")


def find_table(grid: Grid, is_header: Callable[[set[str]], bool]) -> Table | None:
    """The rows under the first header that `is_header` accepts."""
    for number, cells in islice(grid.rows, _MOST_TITLE_ROWS):
        names = [column_name(cell) for cell in cells[: MAX_COLUMNS + 1]]
        if is_header(set(names)):
            _check_header(names, f"{grid.name}, row {number}")
            return Table(grid.name, _body(grid, names), grid.delimiter)
    return None


def _check_header(names: list[str], place: str) -> None:
    if any(names[MAX_COLUMNS:]):
        raise InputError(f"{place}: more than the limit of {MAX_COLUMNS:,} columns; split them.")
    for name in filter(None, names):
        if names.count(name) > 1:
            raise InputError(f"{place}: two columns are named {quoted(name)}; keep one.")


def _body(grid: Grid, names: list[str]) -> pl.DataFrame:
    named = {name: position for position, name in enumerate(names) if name}
    schema = pl.Schema({ROW: pl.Int64()} | dict.fromkeys(named, pl.String()))
    rows = _full_rows(grid, max(named.values()) + 1)
    chunks = [pl.DataFrame(schema=schema)]
    while chunk := list(islice(rows, _CHUNK_ROWS)):
        columns = {name: [cells[at] for _, cells in chunk] for name, at in named.items()}
        chunks.append(pl.DataFrame({ROW: [number for number, _ in chunk], **columns}, schema))
    body = pl.concat(chunks, rechunk=True).with_columns(pl.col(pl.String).str.strip_chars())
    # Files joined end to end repeat their header.
    first = next(iter(named))
    return body.filter(body[first].str.to_lowercase() != first)


def _full_rows(grid: Grid, width: int) -> Iterator[Row]:
    for number, cells in grid.rows:
        if len(cells) != width:
            if cells[0].lstrip().startswith("#"):
                continue
            if grid.delimiter and (len(cells) < width or "".join(cells[width:]).strip()):
                remedy = (
                    "Complete the row, or get the file again if it is cut off."
                    if len(cells) < width
                    else "With decimal commas, separate the columns with semicolons."
                )
                raise InputError(
                    f"{grid.name}, row {number}: {len(cells)} cells under a header of {width}. "
                    + remedy
                )
            cells = cells[:width] + [""] * (width - len(cells))
        yield number, cells
