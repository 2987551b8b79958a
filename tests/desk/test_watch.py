import subprocess
import sys
from datetime import date, datetime
from pathlib import Path

import dagster as dg
import pytest

from ingest.feeds.series import FORECASTS
from models.errors import InputError
from models.market.calendar import MADRID
from orchestration.catalogue import definitions_of
from orchestration.daily.settle import settle_day
from orchestration.portfolios import Source
from orchestration.runtime.instance import alive, dead_runs, open_instance
from orchestration.settings import read_settings
from orchestration.watch.deadlines import overdue
from orchestration.watch.morning import fetch_is_due, rebid_due
from orchestration.watch.results import settlements_due
from sql.feed_status import log_answers
from tests.desk.desk import DAY, EVE, HOSTILE, NEXT_DAY, mibel

pytestmark = pytest.mark.usefixtures("store_kept_open")

ALL_FORECASTS = dict.fromkeys(FORECASTS, 1000)


@pytest.fixture
def path(desk):
    return desk.portfolio(folder=desk.home.portfolios)


def with_forecast_fan(path):
    path.write_text(path.read_text().replace("historical", "forecast"))


@pytest.mark.parametrize("names", [[], ["feeds", "class", HOSTILE]])
def test_the_definitions_load_for_any_portfolios(desk, names):
    for name in names:
        desk.portfolio("[markets]\nintraday = true", name, folder=desk.home.portfolios)
    definitions = definitions_of(desk.home)
    dg.Definitions.validate_loadable(definitions)
    assert sum(job.name.startswith("bid_") for job in definitions.jobs) == len(names)


@pytest.mark.parametrize("today", [date(2025, 3, 30), date(2025, 10, 25)])
def test_the_schedule_bids_tomorrow_on_madrid_time(desk, path, today):
    desk.home.settings_file.write_text("bid_at = 09:30:00")
    repository = definitions_of(desk.home).get_repository_def()
    schedule = repository.get_schedule_def("bid_small_daily")
    assert (schedule.cron_schedule, schedule.execution_timezone) == ("30 9 * * *", "Europe/Madrid")
    instant = datetime(today.year, today.month, today.day, 9, 30, tzinfo=MADRID)
    with dg.build_schedule_context(None, instant, repository_def=repository) as context:
        (request,) = schedule.evaluate_tick(context).run_requests
    assert request.partition_key == str(today.replace(day=today.day + 1))


def test_feeds_are_fetched_often_only_while_something_is_awaited(desk, at):
    def due():
        times = ("08:40", "09:10", "10:30", "12:10", "13:20")
        return [time for time in times if fetch_is_due(desk.home, at(EVE, time))]

    assert due() == ["08:40", "10:30", "13:20"]
    desk.publish_series([DAY], **ALL_FORECASTS)
    desk.publish_prices(DAY)
    assert due() == ["08:40"]


def test_a_missed_bid_is_tried_until_the_gate(desk, path, at):
    times = ("09:59", "10:00", "10:03", "10:09", "10:11", "11:59", "12:00")
    due = [rebid_due(desk.home, Source.of(path), at(EVE, time)) for time in times]
    assert [bool(run) for run in due] == [False, False, True, True, True, True, False]
    assert due[2].key == due[3].key != due[4].key
    assert due[2].day == DAY


def test_a_late_forecast_or_a_changed_file_is_bid_again(desk, path, at):
    def reason(time):
        due = rebid_due(desk.home, Source(name="small", path=path), at(EVE, time))
        return due and due.reason

    with_forecast_fan(path)
    at(EVE, "10:00")
    desk.bid(path)
    assert reason("10:30") is None
    desk.publish_series([DAY], **ALL_FORECASTS)
    assert reason("11:05") == "a forecast or a price came late"
    assert reason("11:41") is None
    path.write_text(path.read_text() + "# an outage, say")
    assert reason("11:06") == "the file has changed"
    desk.bid(path)
    assert reason("11:07") is None


def test_a_day_is_settled_when_results_come_and_when_they_are_revised(desk, path, at):
    task, unchanged, now = desk.bid(path), {}, at(DAY, "09:00")

    def due():
        return [
            (d.day, d.reason) for d in settlements_due(desk.home, [task.source], now, unchanged)
        ]

    assert due() == []
    desk.publish_prices(DAY)
    assert due() == [(DAY, "results are out")]
    settle_day(task)
    desk.publish_prices(NEXT_DAY)
    desk.publish_series([DAY], wind_forecast_mw=5)
    assert due() == []
    desk.publish_prices(DAY, [20] * 8 + [90] * 16, version=2)
    assert due() == [(DAY, "results were revised")]
    settle_day(task)
    assert due() == []
    assert desk.rows("SELECT realized_profit FROM profits") == [(47_000,)]
    assert desk.rows("SELECT count(*) FROM settlement_log") == [(2,)]


def test_what_is_overdue_raises_an_alert(desk, path, at):
    def alerts(time):
        return [(a.kind, a.portfolio, a.day) for a in overdue(desk.home, at(EVE, time))]

    assert alerts("11:14") == []
    assert alerts("11:15") == [("no_offers", "small", DAY)]
    desk.bid(path)
    assert alerts("19:59") == []
    assert alerts("20:00") == [("missing_feed", None, DAY)]
    with_forecast_fan(path)
    desk.publish_series([EVE], **ALL_FORECASTS)
    assert alerts("11:15") == [("missing_feed", "small", DAY)]


def test_a_feed_that_keeps_failing_raises_an_alert(desk, at):
    def answer(time, outcome):
        log_answers(
            desk.home.store, [(at(EVE, time), "series", "wind_mw", EVE, outcome, "Renew it.")]
        )
        return [(alert.cause, alert.remedy) for alert in overdue(desk.home, at(EVE, "10:30"))]

    assert answer("10:01", "bad_token") == [("The feed series fails: bad token.", "Renew it.")]
    assert answer("10:11", "stored") == []


def test_a_feeds_failed_check_blocks_the_bid_and_alerts(desk, path):
    with desk.home.store.write() as session:
        session.connection.execute("UPDATE day_ahead_rows SET price = 1e9 WHERE period = 3")
    reply = mibel("bid", path, "--day", DAY)
    assert (reply.status, "day_ahead_prices failed its check" in reply.err) == (1, True)
    assert desk.rows("FROM solves") == []
    assert desk.rows("SELECT kind FROM alerts") == [("failed_check",)]


def test_a_killed_run_is_marked_failed_and_alerts(desk, path):
    definitions = definitions_of(desk.home)
    with open_instance(desk.home) as instance:
        tags = {"dagster/partition": str(DAY)}
        run = instance.add_run(
            dg.DagsterRun("bid_small", status=dg.DagsterRunStatus.STARTED, tags=tags)
        )
        dies = (
            "import os; from orchestration import home\n"
            "from orchestration.runtime import instance\n"
            f"with instance.alive(home.current_home(), '{run.run_id}'): os._exit(0)"
        )
        subprocess.run([sys.executable, "-c", dies], cwd=Path(__file__).parents[2], check=True)
        with alive(desk.home, "another"):
            definitions.resolve_sensor_def("send_alerts")(dg.build_sensor_context(instance))
            assert list(dead_runs(desk.home)) == []
        run = instance.get_run_by_id(run.run_id)
        assert run.is_failure
        event = instance.all_logs(run.run_id)[-1].dagster_event
        context = dg.build_run_status_sensor_context(
            "alert_on_failure", event, instance, run, partition_key=str(DAY)
        )
        definitions.resolve_sensor_def("alert_on_failure")(context.for_run_failure())
    assert desk.rows("SELECT kind, portfolio, day FROM alerts") == [("run_failed", "small", DAY)]


@pytest.mark.parametrize(
    ("text", "named"),
    [("bid_ta = 10:00:00", "bid_at"), ("bid_at = 12:30:00", "gate"), ("bid_at = ten", "TOML")],
)
def test_bad_settings_are_refused_by_name_and_alerted(desk, at, text, named):
    desk.home.settings_file.write_text(text)
    with pytest.raises(InputError, match=named):
        read_settings(desk.home)
    assert [alert.kind for alert in overdue(desk.home, at(EVE, "07:00"))] == ["bad_input"]
