"""A settlement's lines and basis, for the page and the terminal."""

from collections.abc import Iterable, Mapping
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


def about_basis(basis: Mapping[str, Any]) -> list[str]:
    """Sentences on a day's row of `profit_bases`, with its differences from the simulation."""
    offers = "the offers recorded as sent" if basis["sent"] else "offers not recorded as sent"
    if basis["basis"] == "simulation":
        return [f"It rests on a simulation of the auction and the dispatch, for {offers}."]
    lines = [
        f"It rests on the {basis['basis']}, for {offers}. "
        f"The simulation alone gives {basis['simulated_profit']:,.2f} EUR."
    ]
    for kind, name, cost in (
        ("matched", "The matched programme", basis["programme_cost"]),
        ("metered", "Departing from the programme", basis["meter_cost"]),
    ):
        units = [
            f"{row['unit']} {row['mwh']:+,.1f} MWh in {row['periods']} periods from period "
            f"{row['first_period']}"
            for row in basis["differences"]
            if row["kind"] == kind
        ]
        if units or round(cost, 2):
            effect = f"{name} {'cost' if cost >= 0 else 'gained'} {abs(cost):,.2f} EUR"
            lines.append(f"{effect}: {'; '.join(units)}." if units else f"{effect}.")
    return lines
