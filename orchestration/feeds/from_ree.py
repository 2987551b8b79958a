"""REE's series from ESIOS, and REE's copy of the auction prices when OMIE has none to give."""

from collections.abc import Callable, Sequence
from datetime import date
from functools import partial

from ingest.feeds.delivery import DAY_AHEAD, Parsed
from ingest.http.server import FetchError, Outcome
from ingest.ree.download import esios_days, redata_days
from ingest.ree.indicators import DAY_AHEAD_PRICE, INTRADAY_PRICE, SERIES_OF
from orchestration.feeds.run import Run
from orchestration.feeds.wanted import Wanted, by_month
from sql import feed_status

_INDICATOR_OF = {series: indicator for indicator, series in SERIES_OF.items()}
_Download = Callable[[date, date], Parsed | None]


def fetch_series(run: Run, wanted: Sequence[Wanted]) -> None:
    for month in by_month(wanted):
        try:
            complete, outcome = _fetch_month(run, month, _esios(run, _INDICATOR_OF[month[0].item]))
        except FetchError as error:
            for want in month:
                run.failed(want, error)
        else:
            for want in month:
                if want in complete:
                    run.got(want, outcome)
                else:
                    run.lacked(want, "ESIOS")
        run.advance(len(month))


def fetch_stand_ins(run: Run, wanted: Sequence[Wanted]) -> set[Wanted]:
    """Returns the days that REE could give. Its own failures only become notes."""
    found: set[Wanted] = set()
    for publisher, download in _stand_ins(run, wanted[0].feed):
        for month in by_month([want for want in wanted if want not in found]):
            try:
                complete, _ = _fetch_month(run, month, download)
            except FetchError as error:
                if error.outcome.is_failure and str(error) not in run.report.notes:
                    run.report.notes.append(str(error))
                continue
            found |= complete
            if days := sorted(want.day for want in complete):
                run.report.notes.append(
                    f"{publisher} stands in for OMIE's {month[0].feed} prices on {len(days)} of "
                    f"the days from {days[0]} to {days[-1]}."
                )
    return found


def _stand_ins(run: Run, feed: str) -> list[tuple[str, _Download]]:
    if feed != DAY_AHEAD:
        return [("ESIOS", _esios(run, INTRADAY_PRICE))]
    redata = partial(redata_days, run.publishers.redata)
    return [("ESIOS", _esios(run, DAY_AHEAD_PRICE)), ("REData, for Spain only,", redata)]


def _esios(run: Run, indicator: int) -> _Download:
    return partial(esios_days, run.publishers.esios, run.publishers.token, indicator)


def _fetch_month(
    run: Run, month: Sequence[Wanted], download: _Download
) -> tuple[set[Wanted], Outcome]:
    """The days that are now whole."""
    first, last = min(want.day for want in month), max(want.day for want in month)
    file = download(first, last)
    if file is None or not file.delivery.days:
        return set(), Outcome.NO_DATA
    outcome = run.keep_one(file, month)
    complete = feed_status.complete_days(run.store, month[0].feed, first, last)
    held = set(complete.select("item", "day").rows())
    return {want for want in month if (want.item, want.day) in held}, outcome
