import hashlib
import json
from dataclasses import replace

import polars as pl
import pytest

from models import desk as model
from models.errors import NoResultError, SolverError
from orchestration.daily.bid import make_offers
from orchestration.daily.export import export_path
from orchestration.daily.replay import replay_bid
from orchestration.daily.settle import settle_day
from orchestration.portfolios import find_sources, remember
from sql.schema import scripts
from tests.desk.desk import DAY, EVE, NEXT_DAY, OUTAGE, mibel, price_file, read_csv

pytestmark = pytest.mark.usefixtures("store_kept_open")


def exported_profit(task):
    return round(json.loads((export_path(task) / "summary.json").read_text())["expected_profit"])


def test_a_new_solve_is_a_new_version_until_the_gate(desk, at):
    at(EVE, "10:00")
    desk.bid(desk.portfolio())
    at(EVE, "11:59")
    assert exported_profit(desk.bid(desk.portfolio(OUTAGE))) == 50_200
    at(EVE, "12:00")
    assert exported_profit(desk.bid(desk.portfolio())) == 50_200
    assert desk.rows("SELECT stands FROM solves ORDER BY solve_id") == [(False,), (True,), (False,)]
    assert desk.rows("SELECT sum(mw) FROM offers WHERE period = 9") == [(80,)]


def test_a_day_is_settled_with_the_portfolio_as_it_was(desk):
    task = desk.bid(desk.portfolio())
    desk.publish_prices(DAY)
    desk.portfolio("fixed_cost = 999")
    assert settle_day(task)[1].realized_profit_eur == 63_000
    by_source = desk.rows("SELECT source, profit FROM unit_profits WHERE profit != 0")
    assert dict(by_source) == {"market": 160_000, "running": -96_000, "starts": -1_000}


@pytest.mark.parametrize("known", ["settled", "prices", "nothing"])
def test_a_day_starts_as_the_day_before_ended(desk, known):
    path = desk.portfolio()
    first = desk.bid(path)
    if known != "nothing":
        desk.publish_prices(DAY)
    if known == "settled":
        settle_day(first)
    second = desk.bid(path, NEXT_DAY).standing()
    assert (second.company.states["U"].mode, second.company.states["U"].hours) == (1, 16)
    assert second.row["previous_solve_id"] == 1
    assert any("are not stored" in note for note in second.row["notes"]) == (known == "nothing")


def test_a_given_state_overrides_the_carried_one(desk):
    path = desk.portfolio(f'min_down_hours = 12\n[[state]]\nunit = "U"\nday = {DAY}\nhours = -1')
    desk.bid(path, EVE)
    desk.bid(path)
    assert desk.rows(f"SELECT min(period) FROM schedules WHERE day = '{DAY}' AND mode > 0") == [
        (12,)
    ]


def test_offers_that_fail_the_audit_are_never_exported(desk, monkeypatch):
    def doubled(company, fan, honest=model.bid_for_day):
        result = honest(company, fan)
        steps = result.bid.steps.with_columns(pl.col("mw") * 2)
        return replace(result, bid=replace(result.bid, steps=steps))

    monkeypatch.setattr(model, "bid_for_day", doubled)
    reply = mibel("bid", desk.portfolio(), "--day", DAY, "--out", "out", "--json")
    assert (reply.status, reply.json["audit_passed"]) == (1, False)
    assert "failed the audit" in reply.err
    assert not list(desk.folder.rglob("offers.csv"))
    assert desk.rows("FROM offers") == []
    assert desk.rows("SELECT kind FROM alerts") == [("failed_check",)]


def test_a_failed_solver_gives_marked_fallback_offers(desk, broken_solver):
    task = desk.bid(desk.portfolio('[[bilateral]]\nid = "b"\nmw = 60\nprice = 70'))
    assert desk.rows("SELECT status, audit_passed FROM solves") == [("fallback", True)]
    assert desk.rows("SELECT DISTINCT bilateral_mw FROM schedules") == [(60,)]
    rows = read_csv(export_path(task) / "offers.csv")
    assert {row["status"] for row in rows} == {"fallback"}
    assert desk.rows("SELECT kind FROM alerts") == [("solver_failed",)]


def test_a_fallback_never_replaces_optimal_offers_for_the_same_file(desk, request):
    task = desk.bid(desk.portfolio())
    request.getfixturevalue("broken_solver")
    with pytest.raises(SolverError, match="solved earlier"):
        make_offers(task)
    assert desk.rows("SELECT status FROM profits") == [("optimal",)]


def test_a_solve_stopped_by_its_time_limit_raises_an_alert(desk, monkeypatch):
    def stopped(company, fan, solve=model.bid_for_day):
        return replace(solve(company, fan), status="time_limit", search_gap=0.03)

    monkeypatch.setattr(model, "bid_for_day", stopped)
    desk.bid(desk.portfolio())
    ((kind, cause),) = desk.rows("SELECT kind, cause FROM alerts")
    assert (kind, "3.000%" in cause) == ("time_limit", True)


def test_a_new_solve_withdraws_the_export_of_the_old(desk):
    task = desk.bid(desk.portfolio())
    make_offers(desk.task(desk.portfolio(OUTAGE)))
    assert not (export_path(task) / "offers.csv").exists()


@pytest.mark.parametrize(("orders", "view"), [("blocks", "blocks"), ("complex", "complex_orders")])
@pytest.mark.parametrize(("price", "cleared", "profit"), [(100, True, 63_000), (55, False, 0)])
def test_the_views_say_which_order_cleared(desk, orders, view, price, cleared, profit):
    task = desk.bid(desk.portfolio(strategy=f'orders = "{orders}"'))
    assert len((export_path(task) / f"{view}.csv").read_text().splitlines()) > 24
    assert desk.rows(f"SELECT DISTINCT cleared FROM {view}") == [(None,)]
    desk.publish_prices(DAY, [20] * 8 + [price] * 16)
    settle_day(task)
    assert desk.rows(f"SELECT bool_or(cleared) FROM {view}") == [(cleared,)]
    assert desk.rows("SELECT realized_profit FROM profits") == [(profit,)]


def test_later_offers_are_made_once_and_settled(desk, with_reserve):
    task = with_reserve
    assert mibel("settle", task.source.path, "--day", DAY).status == 0
    settle_day(task)
    assert desk.rows("SELECT count(*) FROM later_log") == [(1,)]
    assert desk.rows("SELECT mw FROM reserve_offers WHERE period = 12") == [(10,)]
    assert desk.rows("SELECT reserve_mw, output_mw FROM dispatch WHERE period = 12") == [(10, 90)]
    assert (export_path(task) / "reserve_offers.csv").exists()


def test_one_query_leads_from_a_profit_to_its_files(desk):
    path = desk.portfolio()
    task = desk.bid(path)
    desk.load(file := price_file(desk.folder, DAY))
    settle_day(task)
    columns, rows = desk.home.store.query(scripts("queries")["profit_lineage.sql"])
    *history, last = (dict(zip(columns, row, strict=True)) for row in rows)
    assert len(history) == 14
    assert (last["realized_profit"], last["offer_steps"]) == (63_000, 40)
    assert last["raw_file_sha256"] == hashlib.sha256(file.read_bytes()).hexdigest()
    assert last["portfolio_sha256"] == hashlib.sha256(path.read_bytes()).hexdigest()
    assert "highspy" in json.loads(last["versions"])


def test_a_replay_ignores_what_came_later_and_sees_what_differs(desk):
    task = desk.bid(desk.portfolio())
    desk.publish_prices(DAY.replace(month=5, day=20), [300] * 24)
    desk.portfolio(OUTAGE)
    same = replay_bid(desk.home.store, task.standing())
    assert (same.fan_differences, same.offer_differences) == ([], [])
    with desk.home.store.write() as session:
        session.connection.execute("UPDATE bid_steps SET price = 61 WHERE price = 60")
        session.connection.execute("UPDATE fan_values SET day_ahead = 21 WHERE period = 1")
    reply = mibel("replay", "small", "--day", DAY, "--json")
    assert (reply.status, reply.json["differences"]) == (
        1,
        {"fan": ["day_ahead"], "offers": ["steps"]},
    )


def test_there_is_nothing_to_settle_without_offers(desk):
    with pytest.raises(NoResultError, match="mibel bid"):
        settle_day(desk.task(desk.portfolio(), EVE))


def test_a_home_lists_its_files_and_those_it_was_given(desk):
    own = desk.portfolio(name="own", folder=desk.home.portfolios)
    (desk.home.portfolios / "twin.toml").write_text(own.read_text())
    (desk.home.portfolios / "x.toml").write_text('name = "broken"\nnonsense')
    given = desk.task(desk.portfolio()).source
    assert "every day" in remember(desk.home, given)
    assert remember(desk.home, given) is None
    sources = {source.name: source for source in find_sources(desk.home)}
    assert list(sources) == ["own", "twin.toml", "broken", "small"]
    assert "both name" in sources["twin.toml"].problem
