"""`mibel report`."""

from pathlib import Path
from typing import Annotated

import typer

from orchestration.commands.shared import output
from orchestration.commands.shared.arguments import Day, StoredPortfolio


def report(
    portfolio: StoredPortfolio,
    day: Day,
    out: Annotated[
        Path | None, typer.Option(metavar="PATH", help="An .html file, or a folder for it.")
    ] = None,
) -> None:
    """Write a day as one HTML page that works offline."""
    from orchestration.daily.task import Task
    from orchestration.export.folder import check_folder
    from orchestration.home import home_to_look_at
    from orchestration.portfolios import stored_source
    from orchestration.report.page import write_report

    home = home_to_look_at()
    if out:
        out = out if out.suffix.lower() in (".html", ".htm") else out / f"{day}.html"
        check_folder(out.parent)
    page = write_report(Task(home, stored_source(home, portfolio), day), out)
    output.emit({"report": page}, f"The report is in {page}")
