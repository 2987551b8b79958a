"""The reserve gate, with a pinned clock, on the desk of `desk.py`.

Its unit runs at full load from 08:00 with a margin of 40 EUR/MWh, and provides 10 MW each way.
"""

from datetime import timedelta

import dagster as dg
import polars as pl
import pytest

from models.market.afternoon import RESERVE, SESSIONS
from orchestration.assets.steps import run_step
from orchestration.catalogue import definitions_of
from orchestration.daily.settle import settle_day
from orchestration.daily.task import TooEarlyError
from orchestration.watch.deadlines import overdue
from orchestration.watch.gates import step_due
from tests.desk.desk import DAY, EVE, HOSTILE, mibel

pytestmark = pytest.mark.usefixtures("store_kept_open")

RESERVE_TOO = "reserve_mw = 10\n[markets]\nsessions = [1, 2]\nafrr = true\n"
# For 16 hours, 10 MW earn 48 up and 8 down, and forgo their margin.
PROFIT_EUR = 63_000 + 16 * 10 * (48 + 8 - 40)


def publish_reserve(desk, day, up=48, down=8):
    desk.publish_series([day], reserve_up_price=up, reserve_down_price=down)


@pytest.fixture
def live(desk, at):
    """The day's task at 15:05, with offers for the first intraday auction."""
    at(EVE, "10:00")
    task = desk.bid(desk.portfolio(RESERVE_TOO, folder=desk.home.portfolios))
    at(EVE, "13:30")
    desk.publish_prices(DAY)
    run_step(task, SESSIONS[1])
    at(EVE, "15:05")
    return task


def test_a_live_day_from_the_offers_to_the_profit(desk, live, at):
    publish_reserve(desk, EVE, up=44)
    assert not step_due(desk.home, live.source, RESERVE, at(EVE, "15:10"))
    desk.publish_session(1)
    assert step_due(desk.home, live.source, RESERVE, at(EVE, "15:25"))
    reply = mibel("reserve", live.source.path, "--day", DAY, "--json")
    assert reply.status == 0, reply.err
    assert [unit["expected_income_eur"] for unit in reply.json["units"]] == [7040, 1280]
    assert "A provider needs 100 MW" in reply.json["warnings"][0]
    orders = pl.read_csv(f"{reply.json['out']}/orders.csv")
    assert orders["period"].unique().to_list() == list(range(33, 97))
    blocks = orders.select("direction", "eur_per_mw_quarter_hour", "mw", "status").unique()
    assert sorted(blocks.rows()) == [("down", 0.01, 10, "in time"), ("up", 10.01, 10, "in time")]
    assert not step_due(desk.home, live.source, RESERVE, at(EVE, "15:26"))
    assert not step_due(desk.home, live.source, SESSIONS[2], at(EVE, "20:00"))
    publish_reserve(desk, DAY)
    assert step_due(desk.home, live.source, SESSIONS[2], at(EVE, "20:01"))
    run_step(live, SESSIONS[2])
    desk.publish_session(2)
    settled = settle_day(live)[1]
    assert (settled.realized_profit_eur, settled.flags) == (PROFIT_EUR, ())
    awards = "SELECT direction, sum(income_eur), sum(shortfall_mw) FROM afrr_awards GROUP BY 1"
    assert sorted(desk.rows(awards)) == [("down", 1280, 0), ("up", 7680, 0)]
    assert desk.rows("SELECT count(*), max(expected_price) FROM afrr_offers") == [(128, 11)]
    assert ("series.csv",) in desk.rows("SELECT raw_file FROM lineage WHERE used_for = 'reserve'")


def test_the_gate_has_its_alerts_and_offers_count_only_in_time(desk, live, at):
    def causes(time):
        return [a.cause.partition(".")[0] for a in overdue(desk.home, at(EVE, time)) if a.gate_at]

    desk.publish_session(1)
    assert "no reserve_up_price is stored" in run_step(live, RESERVE)["violations"][0]
    assert causes("15:39") == []
    assert causes("15:40") == ["The secondary reserve auction has no valid offers"]
    publish_reserve(desk, EVE)
    assert step_due(desk.home, live.source, RESERVE, at(EVE, "15:50"))
    assert run_step(live, RESERVE)["stands"]
    assert causes("21:30") == ["The result of the secondary reserve auction is overdue"]
    assert "taken from their forecast" in run_step(live, SESSIONS[2])["warnings"][0]
    with pytest.raises(TooEarlyError, match="closed at 16:00"):
        run_step(live, RESERVE)
    repository = definitions_of(desk.home).get_repository_def()
    for earlier, later in (("intraday_1", "reserve"), ("reserve", "intraday_2")):
        parents = repository.asset_graph.get(dg.AssetKey(["small", later])).parent_keys
        assert dg.AssetKey(["small", earlier]) in parents
    assert repository.has_sensor_def("offer_reserve")


def test_a_replay_and_a_backtest_walk_the_same_steps(desk):
    path = desk.portfolio(RESERVE_TOO, unit=HOSTILE)
    task = desk.bid(path)
    desk.publish_prices(DAY)
    for day in (DAY - timedelta(days=2), DAY):
        publish_reserve(desk, day)
    for number in (1, 2):
        desk.publish_session(number)
    assert settle_day(task)[1].realized_profit_eur == PROFIT_EUR
    parts = pl.read_csv(desk.home.exports / "small" / str(DAY) / "reserve" / "offers.csv")
    assert parts.select("unit", "status").row(0) == (f"'{HOSTILE}", "replay")
    days = ("--from", DAY, "--to", DAY)
    walked = mibel("backtest", path, *days, "--brief", "--processes", 1, "--json").json
    assert (walked["realized_profit"], walked["perfect_profit"]) == (PROFIT_EUR, 63_000)
    assert (walked["reserve_up_mw_hours"], walked["reserve_income_eur"]) == (160, 8960)


def test_a_portfolio_without_the_key_is_told_what_to_write(desk):
    reply = mibel("reserve", desk.portfolio(), "--day", DAY)
    assert (reply.status, "afrr = true" in reply.err) == (2, True)
