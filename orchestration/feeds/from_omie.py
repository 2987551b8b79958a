"""Auction prices from OMIE, wherever it keeps that day: a daily file, a year's zip or a report."""

from collections.abc import Sequence
from datetime import date

from ingest.feeds.delivery import DAY_AHEAD, Parsed
from ingest.feeds.timetable import session_of
from ingest.http.replies import web_page_instead
from ingest.http.server import FetchError, Outcome
from ingest.omie import download
from orchestration import clock
from orchestration.feeds.run import Run
from orchestration.feeds.wanted import Wanted

_HIGHEST_FIRST_VERSION = 4
_MOST_VERSIONS = 20
_FIRST_ZIPPED_YEAR, _LAST_YEAR_ONLY_ZIPPED = 2018, 2022
_Auctions = set[tuple[date | None, int | None]]
_Zips = dict[int, _Auctions | FetchError]


def fetch_auctions(run: Run, wanted: Sequence[Wanted]) -> list[tuple[Wanted, FetchError | None]]:
    """Returns the days that OMIE did not give, each with its failure if there was one."""
    zipped: _Zips = {}
    lacking: list[tuple[Wanted, FetchError | None]] = []
    for want in wanted:
        try:
            if outcome := _fetch_auction(run, want, zipped):
                run.got(want, outcome)
            else:
                lacking.append((want, _web_page_instead(run, want)))
        except FetchError as error:
            lacking.append((want, error))
        run.advance()
    return lacking


def _web_page_instead(run: Run, want: Wanted) -> FetchError | None:
    """OMIE has been seen to answer so for a missing file, and so does a web filter.

    Day-ahead prices that are overdue always exist, so for them it is a failure.
    """
    reply = run.publishers.omie.last_reply
    if want.held or reply is None or reply.status != 200 or not reply.is_html:
        return None
    if not want.is_overdue(clock.now()):
        return FetchError(
            Outcome.NOT_PUBLISHED,
            "A web page came instead of OMIE's file. It may not be out yet, or a web filter may "
            "stand in the way; fetch again later.",
        )
    outcome = Outcome.BLOCKED if want.feed == DAY_AHEAD else Outcome.NO_DATA
    return FetchError(outcome, web_page_instead("OMIE"))


def _fetch_auction(run: Run, want: Wanted, zipped: _Zips) -> Outcome | None:
    day, session = want.day, session_of(want.item)
    year = zipped.get(day.year, set())
    if isinstance(year, FetchError) and day.year <= _LAST_YEAR_ONLY_ZIPPED:
        raise year
    if _was_zipped(day, session, zipped):
        return Outcome.STORED
    may_be_a_report = session is None and day.year < _FIRST_ZIPPED_YEAR
    file = download.omie_report(run.publishers.omie, day) if may_be_a_report else None
    if file := file or _highest_version(run, want, session):
        return run.keep_one(file, [want])
    may_be_zipped = _FIRST_ZIPPED_YEAR <= day.year < clock.today().year and want.version is None
    if may_be_zipped and day.year not in zipped:
        try:
            zipped[day.year] = _fetch_year(run, day.year, session)
        except FetchError as error:  # kept, or each day of the year would ask for the zip again
            zipped[day.year] = error
            raise
    return Outcome.STORED if _was_zipped(day, session, zipped) else None


def _was_zipped(day: date, session: int | None, zipped: _Zips) -> bool:
    auctions = zipped.get(day.year)
    return isinstance(auctions, set) and (day, session) in auctions


def _highest_version(run: Run, want: Wanted, session: int | None) -> Parsed | None:
    """A superseded version should be gone. While corrections still come, that is not relied on."""
    first = want.version or 1
    found = None
    for version in range(first, first + _MOST_VERSIONS):
        file = download.omie_day(run.publishers.omie, want.day, session, version)
        if file is None and (found or version >= first + _HIGHEST_FIRST_VERSION - 1):
            break
        found = file
        if found and not want.held and clock.now() >= want.final_at:
            break
    return found


def _fetch_year(run: Run, year: int, session: int | None) -> _Auctions:
    members = download.omie_year(run.publishers.omie, year, session)
    files = [member for member in members if isinstance(member, Parsed)]
    run.report.notes += [str(member) for member in members if not isinstance(member, Parsed)]
    if not files:
        return set()
    loaded = run.keep(files, wanted=[])
    run.report.notes += loaded.refused.values()
    return {(f.delivery.day, f.delivery.session) for f in (*loaded.stored, *loaded.unchanged)}
