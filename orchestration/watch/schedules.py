"""The timetable, on Madrid's clock."""

from collections.abc import Sequence

import dagster as dg

from models.market.calendar import MADRID
from orchestration.assets.jobs import FEEDS_JOB, job_name
from orchestration.home import Home
from orchestration.portfolios import Source
from orchestration.runtime.instance import is_busy
from orchestration.settings import settings_or_defaults
from orchestration.watch.gates import results_are_awaited
from orchestration.watch.morning import FETCH_EVERY_MINUTES, day_bid_at, fetch_is_due


def schedules(home: Home, sources: Sequence[Source]) -> list[dg.ScheduleDefinition]:
    return [_fetching(home, sources), *(_bidding(home, source) for source in sources)]


def _status(running: bool) -> dg.DefaultScheduleStatus:
    return dg.DefaultScheduleStatus.RUNNING if running else dg.DefaultScheduleStatus.STOPPED


def _tomorrow(context: dg.ScheduleEvaluationContext) -> dg.RunRequest:
    return dg.RunRequest(partition_key=day_bid_at(context.scheduled_execution_time).isoformat())


def _fetching(home: Home, sources: Sequence[Source]) -> dg.ScheduleDefinition:
    @dg.schedule(
        f"*/{FETCH_EVERY_MINUTES} 6-23 * * *",
        job_name=FEEDS_JOB.name,
        execution_timezone=MADRID.key,
        default_status=_status(not home.offline),
    )
    def fetch_when_due(context: dg.ScheduleEvaluationContext) -> dg.RunRequest | dg.SkipReason:
        """Fetches every hour, and every ten minutes while forecasts or results are awaited."""
        if is_busy(context.instance, FEEDS_JOB.name):
            return dg.SkipReason("The last fetch is still running.")
        now = context.scheduled_execution_time
        if not (fetch_is_due(home, now) or results_are_awaited(home, sources, now)):
            return dg.SkipReason("Nothing is awaited.")
        return _tomorrow(context)

    return fetch_when_due


def _bidding(home: Home, source: Source) -> dg.ScheduleDefinition:
    at = settings_or_defaults(home).bid_at
    return dg.ScheduleDefinition(
        name=f"{job_name('bid', source)}_daily",
        description="Makes tomorrow's offers.",
        cron_schedule=f"{at.minute} {at.hour} * * *",
        job_name=job_name("bid", source),
        execution_fn=_tomorrow,
        execution_timezone=MADRID.key,
        default_status=_status(not home.is_demo),
    )
