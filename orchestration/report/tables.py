"""A settlement's lines as a table, for the page and the terminal."""

from collections.abc import Iterable
from typing import Any, NamedTuple


class Grid(NamedTuple):
    columns: list[str]
    rows: list[tuple[Any, ...]]


def profit_grid(lines: Iterable[tuple[str | None, str, float]]) -> Grid:
    """From (unit, source, EUR): a row for each unit and a column for each source, with totals."""
    profits = {(unit, source): eur for unit, source, eur in lines if round(eur, 2)}
    sources = list(dict.fromkeys(source for _, source in profits))
    units = sorted(dict.fromkeys(unit for unit, _ in profits), key=lambda unit: unit is None)
    cells = [[profits.get((unit, source), 0.0) for source in sources] for unit in units]
    cells.append([sum(column) for column in zip(*cells, strict=True)])
    names = [*(unit or "(company)" for unit in units), "total"]
    rows = [(name, *row, sum(row, 0.0)) for name, row in zip(names, cells, strict=True)]
    return Grid(["unit", *sources, "total"], rows)
