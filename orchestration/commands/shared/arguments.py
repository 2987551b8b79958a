"""Arguments that several commands share."""

from datetime import date
from pathlib import Path
from typing import Annotated, Any

import typer

_YEARS = range(1990, 2200)


def _day(text: str) -> date:
    try:
        day = date.fromisoformat(text)
    except ValueError:
        raise typer.BadParameter(f"{text!r} is not a day; write it as 2026-03-29") from None
    if day.year not in _YEARS:
        raise typer.BadParameter(f"{text} is not a day of this market; check the year")
    return day


def day_option(name: str, explanation: str) -> Any:
    """Use it as `Annotated[date, day_option("--from", "The first delivery day.")]`."""
    return typer.Option(name, parser=_day, metavar="DAY", help=explanation, show_default=False)


PortfolioFile = Annotated[
    Path, typer.Argument(metavar="PORTFOLIO", help="The portfolio's TOML file.", show_default=False)
]
StoredPortfolio = Annotated[
    str,
    typer.Argument(
        metavar="PORTFOLIO", help="The portfolio's TOML file, or its name.", show_default=False
    ),
]
OutFolder = Annotated[
    Path | None, typer.Option("--out", metavar="DIR", help="Write the offers to this folder.")
]
Day = Annotated[date, day_option("--day", "The delivery day, written as 2026-03-29.")]
SolveId = Annotated[
    int | None,
    typer.Option(
        "--solve",
        metavar="ID",
        min=1,
        max=10**15,
        help="An earlier bid, by its solve_id in the view solves. By default, the one in force.",
    ),
]
Processes = Annotated[
    int | None, typer.Option(min=1, max=256, help="Local processes; one a core by default.")
]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler's workers.")
]
