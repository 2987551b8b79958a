"""`mibel fetch` and `mibel import`."""

from datetime import date
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from models.errors import InputError, NoResultError
from orchestration.commands import offers
from orchestration.commands.shared import output
from orchestration.commands.shared.arguments import day_option

if TYPE_CHECKING:
    from orchestration.feeds.importing import ImportReport
    from orchestration.home import Home

_MOST_NOTES_SHOWN = 20


class Feed(StrEnum):
    DAY_AHEAD = "day_ahead"
    INTRADAY = "intraday"
    SERIES = "series"
    FUTURES = "futures"
    GAS = "gas"
    CO2 = "co2"


class Zone(StrEnum):
    ES = "ES"
    PT = "PT"


class Index(StrEnum):
    MIBGAS = "mibgas"
    EUA = "eua"


def fetch(
    first: Annotated[date, day_option("--from", "The first day.")],
    last: Annotated[date, day_option("--to", "The last day.")],
    feeds: Annotated[
        list[Feed] | None, typer.Option("--feed", help="Only this feed; may be repeated.")
    ] = None,
) -> None:
    """Download what the store lacks from OMIE, REE and OMIP. Run it again to resume.

    Gas and CO2 prices come too if a portfolio of this home follows them, or with --feed.
    """
    from ingest.feeds.delivery import FEEDS
    from orchestration.feeds.fetching import fetch_days
    from orchestration.feeds.from_indices import feeds_followed
    from sql.feed_status import complete_days

    home = _real_home()
    if home.offline:
        raise InputError("MIBEL_OFFLINE is set, so nothing is fetched; unset it.")
    asked = feeds or {*FEEDS, *feeds_followed(home)}
    chosen = [feed.value for feed in Feed if feed in asked]
    with output.progress("Fetching", None) as advance:
        report = fetch_days(home.store, first, last, feeds=chosen, progress=advance)
    held = {f: complete_days(home.store, f, first, last)["day"].n_unique() for f in chosen}
    problems = report.problems
    output.emit(
        {
            "new_files": {feed: report.files[feed] for feed in chosen},
            "days_held": held,
            "problems": [problem.as_dict() for problem in problems],
            "notes": report.notes,
        },
        output.table(
            ["feed", "new files", "days held"], [(f, report.files[f], held[f]) for f in chosen]
        ),
    )
    _tell([problem.message for problem in problems] + report.notes)
    no_prices = any(p.feed == Feed.DAY_AHEAD and p.outcome == "no_data" for p in problems)
    if report.failures or no_prices or (problems and not held[chosen[0]]):
        raise NoResultError(
            "The fetch is incomplete. What came is stored, and running it again asks only for the "
            "rest; the view missing_days lists it."
        )


def import_files(
    paths: Annotated[
        list[Path], typer.Argument(metavar="PATH...", help="Files, zips and folders.")
    ],
    farm: Annotated[
        str | None,
        typer.Option(metavar="ID", help="The output or forecast in the file is this farm's own."),
    ] = None,
    session: Annotated[
        int | None,
        typer.Option(min=1, max=7, help="The intraday session of files whose name does not say."),
    ] = None,
    zone: Annotated[
        Zone | None,
        typer.Option(case_sensitive=False, help="The zone of prices whose file does not say."),
    ] = None,
    timezone: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="The clock of times whose file does not say, such as Europe/Lisbon or UTC.",
        ),
    ] = None,
    index: Annotated[
        Index | None,
        typer.Option(
            case_sensitive=False, help="Whether a daily table's column `price` is gas or CO2."
        ),
    ] = None,
    backdate: Annotated[
        bool,
        typer.Option(
            "--backdate",
            help="These files correct a mistake of yours: count them as known in the past, too.",
        ),
    ] = False,
    portfolio: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="The files are this portfolio's matched programme or meter readings.",
        ),
    ] = None,
) -> None:
    """Load market files, recognised by content. A bad file is listed, and the rest go on."""
    from orchestration.feeds.importing import import_paths

    if portfolio is not None:
        if farm or session or zone or index or backdate:
            raise InputError("With --portfolio, the only other option is --timezone.")
        return offers.import_for(portfolio, paths, timezone)
    store = _real_home().store
    with output.progress("Importing", None) as advance:
        report = import_paths(
            store,
            paths,
            farm=farm,
            session=session,
            zone=zone and zone.value,
            timezone=timezone,
            index=index and index.value,
            backdated=backdate,
            progress=advance,
        )
    _show_import(report)
    if report.refused:
        count = len(report.refused)
        files = "1 file was" if count == 1 else f"{count} files were"
        raise InputError(f"{files} refused, as listed above; the rest is stored.")
    return None


def _real_home() -> "Home":
    from orchestration.home import current_home

    home = current_home()
    if home.is_demo:
        raise InputError(
            f"{home.path} holds the demo's simulated market, and real data never goes beside it. "
            "Set MIBEL_HOME to another folder."
        )
    return home


def _show_import(report: "ImportReport") -> None:
    columns = ["feed", "files", "days", "first_day", "last_day"]
    feeds = [
        (f, report.files[f], len(days), min(days), max(days)) for f, days in report.days.items()
    ]
    counts = {
        "loaded": report.loaded,
        "unchanged": report.unchanged,
        "rows": report.rows,
        "corrected_rows": report.corrected_rows,
    }
    output.emit(
        counts
        | {"feeds": [dict(zip(columns, feed, strict=True)) for feed in feeds]}
        | {"refused": report.refused, "declined": report.declined, "notes": report.notes},
        *([output.table(columns, feeds)] if feeds else []),
        f"Files: {report.loaded:,} loaded, {report.unchanged:,} already stored, "
        f"{len(report.declined):,} declined, {len(report.refused):,} refused.",
    )
    _tell(report.notes)
    if report.corrected_rows:
        output.warn(
            f"Stored values corrected: {report.corrected_rows:,}. Bids and backtests of earlier "
            "gates keep seeing the old values; if those were a mistake, add --backdate."
        )
    for label, sentences in (("Declined", report.declined), ("Refused", report.refused)):
        for sentence in sentences:
            output.warn(f"{label}: {sentence}")


def _tell(notes: list[str]) -> None:
    for note in notes[:_MOST_NOTES_SHOWN]:
        output.warn(note)
    if len(notes) > _MOST_NOTES_SHOWN:
        output.warn(f"And {len(notes) - _MOST_NOTES_SHOWN} more; --json lists them all.")
