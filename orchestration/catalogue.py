"""Everything that Dagster shows and runs for one home."""

import dagster as dg

from orchestration.assets.jobs import FEEDS_JOB, portfolio_assets, portfolio_jobs
from orchestration.assets.tomorrow import tomorrow_job
from orchestration.backtest.job import backtest_job
from orchestration.feeds.assets import FEED_ASSETS
from orchestration.home import Home
from orchestration.portfolios import find_sources
from orchestration.runtime.resources import HomeResource
from orchestration.watch.schedules import schedules
from orchestration.watch.sensors import sensors


def definitions_of(home: Home) -> dg.Definitions:
    sources = find_sources(home)
    jobs = [job for source in sources for job in portfolio_jobs(source)]
    daily = [asset for source in sources for asset in portfolio_assets(source)]
    return dg.Definitions(
        assets=[*FEED_ASSETS, *daily],
        jobs=[FEEDS_JOB, backtest_job, *jobs, *map(tomorrow_job, sources)],
        schedules=schedules(home, sources),
        sensors=sensors(home, sources, jobs),
        resources={"home": HomeResource(path=str(home.path))},
        # The steps of a day follow one another, and a process for each would only add start-up.
        executor=dg.in_process_executor,
    )
