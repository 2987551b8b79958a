"""Gas prices from MIBGAS and CO2 prices from SENDECO2. Each keeps one file a year."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import timedelta
from itertools import groupby

import polars as pl

from ingest.feeds.delivery import GAS, Parsed
from ingest.http.server import FetchError, Outcome
from ingest.mibgas.download import mibgas_year
from ingest.portfolio_file import read_portfolio
from ingest.sendeco2.download import sendeco2_year
from models.errors import InputError
from models.scenarios.past.indices import FEED_OF, indices_followed
from orchestration.feeds.run import Run
from orchestration.feeds.wanted import Wanted
from orchestration.home import Home
from orchestration.portfolios import find_sources
from sql.feed_status import days_imported


def feeds_followed(home: Home, portfolio_file: str | None = None) -> set[str]:
    """The gas and CO2 feeds that the home's portfolios follow, or that one other file does."""
    feeds: set[str] = set()
    paths = [str(source.path) for source in find_sources(home)]
    for path in filter(None, [portfolio_file, *paths]):
        with suppress(InputError):  # its own runs say what is wrong
            feeds.update(FEED_OF[index] for index in indices_followed(read_portfolio(path)))
    return feeds


def fetch_index(run: Run, wanted: Sequence[Wanted]) -> None:
    for year, group in groupby(wanted, _trading_year):
        days = list(group)
        is_gas = days[0].feed == GAS
        server = run.publishers.mibgas if is_gas else run.publishers.sendeco2
        try:
            file = (mibgas_year if is_gas else sendeco2_year)(server, year)
            outcome = run.keep_one(_without_own_days(run, file), days) if file else Outcome.NO_DATA
        except FetchError as error:
            for want in days:
                run.failed(want, error)
        else:
            given = file.delivery.days if file else set()
            if file and outcome == Outcome.STORED:
                run.report.notes += [f"{file.raw.name}: {note}." for note in file.delivery.notes]
            for want in days:
                if want.day in given:
                    run.got(want, outcome)
                else:
                    run.lacked(want, server.name)
        run.advance(len(days))


def _trading_year(want: Wanted) -> int:
    """Gas is traded on the day before its delivery."""
    return (want.day - timedelta(days=want.feed == GAS)).year


def _without_own_days(run: Run, file: Parsed) -> Parsed:
    """A year's file must not replace the prices that the user chose to import."""
    own = pl.Series(days_imported(run.store, file.delivery.feed), dtype=pl.Date).implode()
    rows = file.delivery.rows.filter(~pl.col("day").is_in(own))
    return Parsed(file.raw, replace(file.delivery, rows=rows))
