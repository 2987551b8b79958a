"""`mibel study`."""

from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from models.errors import NoResultError
from orchestration.commands.shared import output
from orchestration.commands.shared.arguments import Processes, Scheduler, day_option

if TYPE_CHECKING:
    from models.market.calendar import Horizon
    from models.portfolio.portfolio import Portfolio
    from models.scenarios.fan import Fan
    from orchestration.studies.lab import Experiment

_NAMES = "heredia-2010, corchero-2008, corchero-2010, cifuentes-2012 or laia-2016."
_MOST_TASKS = 25
_Fan = Annotated[
    Path | None,
    typer.Option("--fan", metavar="FILE", help="A fan file, in place of stored prices."),
]
_Day = Annotated[
    date | None, day_option("--day", "The day to study; by default, the one after the last stored.")
]
_Portfolio = Annotated[
    Path | None,
    typer.Option("--portfolio", metavar="FILE", help="Your own company, in place of the paper's."),
]
_Only = Annotated[
    list[str] | None, typer.Option(metavar="PART", help="Run only this part; may be repeated.")
]
_Count = Annotated[
    int | None, typer.Option(min=1, help="How many scenarios; by default, as many as in the paper.")
]
_Gap = Annotated[
    float | None,
    typer.Option(
        metavar="G", help="Stop each solve within this share of the best possible profit."
    ),
]
_Seconds = Annotated[
    float, typer.Option(metavar="S", help="Stop each solve after this many seconds.")
]
_Out = Annotated[
    Path | None,
    typer.Option(
        metavar="DIR", help="Where to write; by default, studies/NAME in the home folder."
    ),
]


def study(
    name: Annotated[str, typer.Argument(metavar="NAME", help=_NAMES, show_default=False)],
    fan_file: _Fan = None,
    day: _Day = None,
    portfolio_file: _Portfolio = None,
    only: _Only = None,
    count: _Count = None,
    gap: _Gap = None,
    time_limit: _Seconds = 120,
    out: _Out = None,
    processes: Processes = None,
    scheduler: Scheduler = None,
) -> None:
    """Run a paper's experiments, and write their tables and charts."""
    from models.desk import check_fan
    from models.scenarios.tree import reduced
    from orchestration.backtest.workers import open_workers
    from orchestration.commands.shared.solving import check_limits
    from orchestration.export.folder import check_folder
    from orchestration.home import home_to_look_at
    from orchestration.studies.catalogue import study_named
    from orchestration.studies.lab import Lab

    chosen = study_named(name)
    gap, count = chosen.gap if gap is None else gap, count or chosen.scenarios
    check_limits(gap, time_limit)
    parts, portfolio = chosen.chosen_parts(only or []), chosen.portfolio(portfolio_file)
    check_folder(out := out or home_to_look_at().path / "studies" / name)
    horizon, whole, notes = _fan(portfolio, fan_file, day, count)
    fan = (
        whole if portfolio.markets.reserve or portfolio.markets.intraday else reduced(whole, count)
    )
    notes.append(
        f"The company is {portfolio.name}; {fan.scenarios} scenarios unless a row says so."
    )
    with (
        open_workers(scheduler, processes, _MOST_TASKS) as workers,
        output.progress("solves", None) as advance,
    ):
        lab = Lab(portfolio, horizon, fan, whole, gap, time_limit, workers.executor, advance)
        check_fan(lab.problem().company, fan)
        experiments = [experiment for part in parts for experiment in part(lab)]
    if portfolio_file:
        experiments = [replace(e, table=e.table.drop("^paper_.*$")) for e in experiments]
    _show(out, chosen.title, notes, experiments)


def _fan(
    portfolio: "Portfolio", fan_file: Path | None, day: date | None, count: int
) -> tuple["Horizon", "Fan", list[str]]:
    from ingest.fan_file import read_fan
    from orchestration.commands.shared.solving import horizon_of
    from orchestration.home import home_to_look_at
    from orchestration.studies.catalogue import stored_fan

    if fan_file is None:
        return stored_fan(home_to_look_at().store, portfolio, day, count)
    fan = read_fan(fan_file, output.warn)
    return horizon_of(fan, fan_file, day), fan, [f"The fan is {fan_file.name}."]


def _show(folder: Path, title: str, notes: list[str], experiments: list["Experiment"]) -> None:
    from orchestration.studies.page import cell, write_study

    page = write_study(folder, title, notes, experiments)
    output.emit({"title": title, "notes": notes}, title, *notes)
    for experiment in (e for e in experiments if e.kind != "steps"):
        rows = [[cell(*pair) for pair in row.items()] for row in experiment.table.to_dicts()]
        shown = output.table(experiment.table.columns, rows)
        for column, kind in zip(shown.columns, experiment.table.dtypes, strict=True):
            column.justify = "right" if kind.is_numeric() else "left"
        output.emit({}, "", experiment.title, shown)
    tables = {experiment.name: experiment.table.to_dicts() for experiment in experiments}
    output.emit({"tables": tables, "page": page}, "", f"The tables and charts are in {page}.")
    statuses = {row["status"] for rows in tables.values() for row in rows if "status" in row}
    if statuses and not statuses & {"optimal", "time_limit"}:
        raise NoResultError(
            "No case has a plan. `mibel solve` says why, for one portfolio and fan."
        )
