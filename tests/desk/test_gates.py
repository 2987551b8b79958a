"""The auctions after the day-ahead one, with a pinned clock, on the desk of `desk.py`."""

import json
from datetime import timedelta

import dagster as dg
import polars as pl
import pytest

from models.errors import NoResultError
from models.market.afternoon import SESSIONS
from orchestration.assets.keys import key_of
from orchestration.assets.steps import run_step
from orchestration.catalogue import definitions_of
from orchestration.daily.settle import settle_day
from orchestration.daily.states import start_of
from orchestration.daily.task import TooEarlyError
from orchestration.daily.trader.sent import record_solve
from orchestration.desk_page.overview import overview_page
from orchestration.portfolios import Source
from orchestration.runtime.runs import materialize
from orchestration.watch.deadlines import overdue
from orchestration.watch.gates import results_are_awaited, step_due
from tests.desk.desk import DAY, EVE, HOSTILE, NEXT_DAY, mibel

pytestmark = pytest.mark.usefixtures("store_kept_open")

ALL_THREE = "[markets]\nsessions = [1, 2, 3]\n"
TRIP = f'[[outage]]\nunit = "U"\nfrom = {EVE}T18:00:00\nto = {NEXT_DAY}T00:00:00\n'


@pytest.fixture
def live(desk, at):
    """The day's task, bid in time, with its prices out at 13:30."""
    at(EVE, "10:00")
    task = desk.bid(desk.portfolio(ALL_THREE, folder=desk.home.portfolios))
    at(EVE, "13:30")
    desk.publish_prices(DAY)
    return task


def add(task, text):
    task.source.path.write_text(task.source.path.read_text() + text)


def test_a_unit_trips_at_18_and_the_second_auction_buys_its_programme_back(desk, live, at):
    run_step(live, SESSIONS[1])
    at(EVE, "15:25")
    desk.publish_session(1)
    at(EVE, "18:00")
    add(live, TRIP)
    assert step_due(desk.home, live.source, SESSIONS[2], at(EVE, "20:00"))
    reply = mibel("intraday", live.source.path, "--day", DAY, "--session", 2, "--json")
    assert reply.status == 0, reply.err
    assert (reply.json["replay"], reply.json["units"][0]["expected_bought_mwh"]) == (False, 1600)
    orders = pl.read_csv(f"{reply.json['out']}/orders.csv")
    assert orders.select("side", "price", "mw", "status").unique().rows() == [
        ("buy", 200, 100, "in time")
    ]
    assert orders["period"].to_list() == list(range(33, 97))
    at(EVE, "22:25")
    desk.publish_session(2, 104)
    assert settle_day(live)[1].imbalance_mwh == 0
    assert desk.rows("SELECT source, profit FROM unit_profits WHERE profit != 0 ORDER BY 1") == [
        ("intraday_2", -166_400),
        ("market", 160_000),
    ]
    assert desk.rows(
        "SELECT session, sum(mwh), sum(spread_eur) FROM intraday_trades GROUP BY 1"
    ) == [(2, -1600, -6400)]
    behind = desk.rows("SELECT raw_file FROM lineage WHERE used_for = 'intraday_2' ORDER BY 1")
    assert behind == [(f"marginalpdbc_{DAY:%Y%m%d}.1",), (f"marginalpibc_{DAY:%Y%m%d}01.1",)]
    assert (
        start_of(desk.task(live.source.path, NEXT_DAY), live.source.read()[0]).states["U"].mode == 0
    )


def test_the_next_bid_knows_of_an_outage_that_no_offer_did(desk, live):
    add(live, f'[[outage]]\nunit = "U"\nfrom = {DAY}T11:00:00\nto = {NEXT_DAY}T02:00:00\n')
    tomorrow = desk.task(live.source.path, NEXT_DAY)
    state = start_of(tomorrow, live.source.read()[0]).states["U"]
    assert (state.mode, state.hours) == (0, 13)


def test_on_a_live_day_offers_count_only_in_time(desk, live, at):
    with pytest.raises(TooEarlyError, match="plans on the result of the first"):
        run_step(live, SESSIONS[2])
    at(EVE, "15:00")
    with pytest.raises(TooEarlyError, match="closed at 15:00"):
        run_step(live, SESSIONS[1])
    desk.publish_session(1, 30)
    settled = settle_day(live)[1]
    assert (settled.realized_profit_eur, desk.rows("FROM steps")) == (63_000, [])
    assert settled.flags == (f"The first intraday auction had no valid offers by 15:00 on {EVE}.",)


def test_a_day_recorded_as_sent_after_its_gate_is_not_replayed(desk, at):
    at(EVE, "12:10")
    task = desk.bid(desk.portfolio(ALL_THREE))
    record_solve(task, None)
    at(EVE, "19:00")
    desk.publish_prices(DAY)
    desk.publish_session(1, 30)
    assert (settle_day(task)[1].realized_profit_eur, desk.rows("FROM steps")) == (63_000, [])


def test_the_desk_page_has_the_third_auctions_orders_on_the_day(desk, live, at):
    now = at(DAY, "09:00")
    run_step(live, SESSIONS[3])
    assert f"exports/small/{DAY}/intraday_3/orders.csv" in overview_page(desk.home, now, "")


def test_offers_that_are_ready_only_after_the_gate_do_not_stand(desk, live, at, monkeypatch):
    from models import afternoon

    def slow(*inputs, plan=afternoon.session_offers):
        at(EVE, "15:01")
        return plan(*inputs)

    monkeypatch.setattr(afternoon, "session_offers", slow)
    assert not run_step(live, SESSIONS[1])["stands"]
    assert "ready only after 15:00" in desk.rows("SELECT cause FROM alerts")[0][0]
    assert not (desk.home.exports / "small" / str(DAY) / "intraday_1").exists()


def test_offers_whose_orders_cannot_be_written_do_not_stand(desk, live, monkeypatch):
    monkeypatch.setattr("orchestration.export.steps.faults_in_session_orders", lambda *_: ["odd"])
    assert not run_step(live, SESSIONS[1])["stands"]


def test_a_failed_step_names_its_own_command(desk, live, monkeypatch):
    def fail(*_):
        raise NoResultError("No luck.")

    monkeypatch.setattr("orchestration.assets.steps.run_step", fail)
    assert mibel("intraday", live.source.path, "--day", DAY, "--session", 1).status == 1
    assert "`mibel intraday --session 1 " in live.open_alerts()[-1]["remedy"]


def test_the_papers_later_offers_count_only_in_time_too(desk, at):
    for days in range(1, 4):
        desk.publish_session(1, day=DAY - timedelta(days=days))
    at(EVE, "10:00")
    task = desk.bid(desk.portfolio("[markets]\nintraday = true", folder=desk.home.portfolios))
    causes = [alert.cause for alert in overdue(desk.home, at(EVE, "14:40"))]
    assert f"The day-ahead prices of {DAY} are overdue." in causes
    assert any(cause.startswith("The first intraday auction has no valid") for cause in causes)
    at(EVE, "19:00")
    desk.publish_prices(DAY)
    desk.publish_session(1, 30)
    settled = settle_day(task)[1]
    assert (settled.realized_profit_eur, desk.rows("FROM later_log")) == (63_000, [])
    assert f"no offers for the later markets by 15:00 on {EVE}" in settled.flags[0]


def test_a_past_day_is_replayed_once_and_labelled(desk):
    task = desk.bid(desk.portfolio(ALL_THREE, unit=HOSTILE))
    desk.publish_prices(DAY)
    desk.publish_session(1, "cancelled")
    desk.publish_session(2, 40)
    assert settle_day(task)[1].provisional
    desk.publish_session(3, 40)
    settled = settle_day(task)[1]
    # The second auction fell to 40, so from noon it stops, buys back at 40, and saves 60.
    assert (settled.realized_profit_eur, settled.provisional) == (63_000 + 1200 * 20, False)
    assert "did not take place" in settled.flags[0]
    assert settled.flags[-1].startswith("REPLAY")
    assert desk.rows("SELECT count(*), bool_and(replay AND stands) FROM steps") == [(3, True)]
    folder = desk.home.exports / "small" / str(DAY) / "intraday_3"
    assert json.loads((folder / "summary.json").read_text())["replay"]
    assert pl.read_csv(folder / "orders.csv").select("unit", "status").row(0) == (
        f"'{HOSTILE}",
        "replay",
    )
    assert desk.rows("FROM messages") == []


def test_a_gates_sensor_waits_for_results_and_runs_again_on_news(desk, live, at):
    def due(number, *times):
        return [t for t in times if step_due(desk.home, live.source, SESSIONS[number], at(EVE, t))]

    assert due(1, "12:59", "13:30", "14:59", "15:00") == ["13:30", "14:59"]
    at(EVE, "13:30")
    run_step(live, SESSIONS[1])
    assert due(1, "13:31") == []
    add(live, "# a comment\n")
    assert due(1, "14:44", "14:46") == ["14:44"]
    at(EVE, "14:00")
    run_step(live, SESSIONS[1])
    add(live, TRIP)
    run_step(live, SESSIONS[1])
    kinds = desk.rows("SELECT kind FROM messages WHERE gate_at IS NOT NULL ORDER BY alert_id")
    assert kinds == [("offers_ready",), ("offers_replaced",)]
    assert results_are_awaited(desk.home, [live.source], at(EVE, "15:30"))
    assert due(2, "20:00", "21:30") == ["21:30"]
    row = run_step(live, SESSIONS[2])
    assert "taken as cleared" in row["warnings"][0]
    assert desk.rows("FROM session_offers WHERE session = 2") == []  # not bought back twice


def test_each_gate_has_its_deadlines(desk, live, at):
    def causes(day, time):
        found = overdue(desk.home, at(day, time))
        return [alert.cause.partition(".")[0] for alert in found if alert.gate_at]

    assert causes(EVE, "14:39") == []
    assert causes(EVE, "14:40") == ["The first intraday auction has no valid offers"]
    run_step(live, SESSIONS[1])
    assert causes(EVE, "21:29") == []
    assert causes(EVE, "21:30") == ["The result of the first intraday auction is overdue"]
    desk.publish_session(1)
    run_step(live, SESSIONS[2])
    desk.publish_session(2, "cancelled")
    assert causes(DAY, "09:40") == ["The third intraday auction has no valid offers"]


def test_each_auction_has_an_asset_a_job_and_a_sensor(desk, live, at):
    repository = definitions_of(desk.home).get_repository_def()
    parents = repository.asset_graph.get(dg.AssetKey(["small", "intraday_2"])).parent_keys
    assert dg.AssetKey(["small", "intraday_1"]) in parents
    with dg.build_sensor_context(
        dg.DagsterInstance.ephemeral(), repository_def=repository
    ) as context:
        (request,) = (
            repository.get_sensor_def("offer_intraday_1").evaluate_tick(context).run_requests
        )
    assert (request.job_name, request.partition_key) == ("intraday_1_small", str(DAY))


def test_the_job_of_a_whole_day_settles_it_after_its_gates_have_closed(desk, live, at):
    at(NEXT_DAY, "09:00")
    keys = [key_of(live.source, name) for name in ("intraday_1", "profits")]
    assert materialize(desk.home, live.source, DAY, keys).errors == {}
    assert desk.rows("SELECT realized_profit FROM profits") == [(63_000,)]


def test_an_auction_that_the_file_does_not_choose_is_refused(desk):
    path = desk.portfolio("[markets]\nsessions = [1]")
    reply = mibel("intraday", path, "--day", DAY, "--session", 3)
    assert (reply.status, "sessions = [1, 3]" in reply.err) == (2, True)
    assert Source.of(path).gates == (SESSIONS[1],)
