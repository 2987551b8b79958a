"""The sensors: bid again, settle, and raise and send alerts."""

import json
from collections.abc import Iterable, Sequence
from datetime import UTC, date, datetime
from typing import Any

import dagster as dg

from models.market.afternoon import STEPS_BY_NAME, Step
from orchestration import clock
from orchestration.alerts import Alert, raise_alert, send_due, withdraw
from orchestration.assets.failures import alert_on, failures_in
from orchestration.assets.jobs import job_name
from orchestration.home import Home
from orchestration.names import identifier
from orchestration.portfolios import Source
from orchestration.runtime.instance import dead_runs, is_busy
from orchestration.watch.deadlines import no_longer_overdue, overdue
from orchestration.watch.gates import step_due
from orchestration.watch.morning import Due, rebid_due
from orchestration.watch.packing import compact_ended_runs, pack_old_exports
from orchestration.watch.results import settlements_due
from orchestration.watch.retention import remove_old_reports, remove_old_runs
from sql.store import publish_opened

_RUNNING, _STOPPED = dg.DefaultSensorStatus.RUNNING, dg.DefaultSensorStatus.STOPPED


def sensors(home: Home, sources: Sequence[Source], jobs: Sequence[Any]) -> list[Any]:
    def named(verb: str) -> list[Any]:
        return [job for job in jobs if job.name in {job_name(verb, s) for s in sources}]

    launching = []
    if sources:
        launching = [_rebid(home, sources, named("bid")), _settle(home, sources, named("settle"))]
    for step in sorted({step for s in sources for step in s.steps}, key=lambda s: s.gate_hour):
        launching.append(
            _gate(home, [s for s in sources if step in s.steps], step, named(step.name))
        )
    return [*launching, _deadlines(home), _failed_runs(home, sources), _delivery(home), _tidy(home)]


def _requests(verb: str, due: Iterable[Due | None]) -> list[dg.RunRequest]:
    return [
        dg.RunRequest(
            run_key=f"{job_name(verb, run.source)} {run.day} {run.key}",
            job_name=job_name(verb, run.source),
            partition_key=run.day.isoformat(),
            tags={"mibel/reason": run.reason},
        )
        for run in due
        if run
    ]


def _idle(
    context: dg.SensorEvaluationContext, verb: str, sources: Sequence[Source]
) -> list[Source]:
    return [source for source in sources if not is_busy(context.instance, job_name(verb, source))]


def _rebid(home: Home, sources: Sequence[Source], jobs: Sequence[Any]) -> dg.SensorDefinition:
    @dg.sensor(jobs=jobs, default_status=_STOPPED if home.is_demo else _RUNNING)
    def bid_again(context: dg.SensorEvaluationContext) -> list[dg.RunRequest]:
        """Before the gate: if there are no offers, a forecast came late or the file changed."""
        idle = _idle(context, "bid", sources)
        return _requests("bid", (rebid_due(home, source, clock.now()) for source in idle))

    return bid_again


def _settle(home: Home, sources: Sequence[Source], jobs: Sequence[Any]) -> dg.SensorDefinition:
    @dg.sensor(jobs=jobs, default_status=_RUNNING)
    def settle_on_results(context: dg.SensorEvaluationContext) -> dg.SensorResult:
        """Settles a day when its results appear, and again when they are revised."""
        unchanged = json.loads(context.cursor or "{}")
        due = settlements_due(home, _idle(context, "settle", sources), clock.now(), unchanged)
        return dg.SensorResult(_requests("settle", due), cursor=json.dumps(unchanged))

    return settle_on_results


def _gate(
    home: Home, sources: Sequence[Source], step: Step, jobs: Sequence[Any]
) -> dg.SensorDefinition:
    @dg.sensor(
        name=f"offer_{step.name}",
        description=f"Makes the offers for the {step.title}, and again if their inputs change.",
        jobs=jobs,
        default_status=_STOPPED if home.is_demo else _RUNNING,
    )
    def offer(context: dg.SensorEvaluationContext) -> list[dg.RunRequest]:
        idle = _idle(context, step.name, sources)
        return _requests(step.name, (step_due(home, each, step, clock.now()) for each in idle))

    return offer


def _deadlines(home: Home) -> dg.SensorDefinition:
    @dg.sensor(default_status=_STOPPED if home.is_demo else _RUNNING)
    def alert_when_overdue() -> dg.SkipReason:
        """Alerts when offers, forecasts or prices are not there in time, and withdraws that."""
        withdraw(
            home, no_longer_overdue(home, clock.now()), "What was missing or wrong is in order."
        )
        alerts = overdue(home, clock.now())
        for alert in alerts:
            raise_alert(home, alert)
        return dg.SkipReason(" ".join(alert.cause for alert in alerts) or "Nothing is overdue.")

    return alert_when_overdue


def _failed_runs(home: Home, sources: Sequence[Source]) -> dg.SensorDefinition:
    names = {identifier(source.name): source.name for source in sources}

    @dg.run_failure_sensor(default_status=_RUNNING)
    def alert_on_failure(context: dg.RunFailureSensorContext) -> None:
        """Alerts on what a step could not report itself: a crash, or a feed's failed check."""
        run, key = context.dagster_run, context.partition_key
        groups = [asset.path[0] for asset in run.asset_selection or ()]
        groups.append(run.job_name.partition("_")[2])
        groups += [run.job_name.removeprefix(f"{name}_") for name in STEPS_BY_NAME]
        portfolio = next((names[group] for group in groups if group in names), None)

        def alert(kind: str, cause: str, remedy: str) -> None:
            day = date.fromisoformat(key) if key else None
            raise_alert(home, Alert(kind, cause, remedy, portfolio, day, run.run_id))

        entries = context.instance.all_logs(run.run_id)
        failures = failures_in(entry.dagster_event for entry in entries if entry.dagster_event)
        alert_on(alert, failures)
        if not failures:
            cause = f"The job {run.job_name} failed. {context.failure_event.message}"
            alert("run_failed", cause, "Check the machine's memory and disk, and run it again.")

    return alert_on_failure


def _delivery(home: Home) -> dg.SensorDefinition:
    @dg.sensor(minimum_interval_seconds=15, default_status=_RUNNING)
    def send_alerts(context: dg.SensorEvaluationContext) -> dg.SkipReason:
        """Sends alerts and retries dead channels. Also marks killed runs as failed."""
        for run_id in dead_runs(home):
            if (run := context.instance.get_run_by_id(run_id)) and not run.is_finished:
                context.instance.report_run_failed(run, "Its process was killed.")
        problems = send_due(home) + publish_opened()
        return dg.SkipReason(" ".join(problems) or "Every alert is sent.")

    return send_alerts


def _tidy(home: Home) -> dg.SensorDefinition:
    @dg.sensor(minimum_interval_seconds=3600, default_status=_RUNNING)
    def remove_old_files(context: dg.SensorEvaluationContext) -> dg.SkipReason:
        """Applies keep_reports_days, keep_runs_days and pack_exports_days of the settings."""
        now = datetime.now(UTC)  # files and runs carry the real time, even in a rehearsal
        reports, runs = remove_old_reports(home, now), remove_old_runs(home, context.instance, now)
        compact_ended_runs(home, context.instance)
        packed = pack_old_exports(home, now)
        return dg.SkipReason(f"Removed {reports} reports and {runs} run logs; packed {packed}.")

    return remove_old_files
