from datetime import date

import duckdb
import pytest

from orchestration.backtest.trial import Trial
from orchestration.catalogue import definitions_of
from orchestration.cli import main
from tests.scenarios.markets import GAS, portfolio

pytestmark = pytest.mark.usefixtures("store_kept_open")

BY_HAND = """
[scenarios]
method = "historical"
[[thermal]]
id = "=1+1<script>'; --"
min_mw = 100
max_mw = 100
linear_cost = 50
startup_cost = 1000
initial_hours = -1
"""


@pytest.fixture
def by_hand(flat_days, tmp_path):
    """Monday at 20, then 70, 40 and 60. The unit makes 2,400 MWh a day at a cost of 50."""
    flat_days({2: 20, 3: 70, 4: 40, 5: 60})
    (tmp_path / "unit.toml").write_text(BY_HAND)
    return ("backtest", tmp_path / "unit.toml", "--from", "2025-06-03", "--to", "2025-06-05")


def test_every_plan_on_days_that_can_be_settled_by_hand(mibel, by_hand, tmp_path):
    reply = mibel(*by_hand, "--processes", 1)
    assert (reply["days"], reply["finished"], reply["simulated"]) == (3, True, False)
    # The fan's mean is 20, 45 and 43.33: never worth running.
    assert (reply["realized_profit"], reply["mean_profit"], reply["capture"]) == (0, 0, 0)
    assert reply["perfect_profit"] == 2400 * (20 + 10) - 2 * 1000
    assert reply["yesterday_profit"] == 2400 * -10 - 1000
    assert reply["mae"] == pytest.approx((50 + 5 + 50 / 3) / 3)
    assert reply["mae_to_yesterday"] == pytest.approx((50 + 5 + 50 / 3) / (50 + 30 + 20))
    assert reply["evpi_eur"] > reply["vss_eur"] == 0
    with duckdb.connect(tmp_path / "flat" / "mibel.duckdb", read_only=True) as analyst:
        query = "SELECT perfect_profit FROM backtest_totals(DATE '2025-06-04', DATE '2025-06-05')"
        assert analyst.sql(query).fetchall() == [(23_000,)]
        assert analyst.sql("SELECT count(*) FROM profits").fetchall() == [(0,)]


def test_a_crashed_solver_gives_fallback_days_that_are_told(mibel, by_hand, monkeypatch):
    monkeypatch.setattr("models.desk.bid_for_day", lambda company, fan: 1 / 0)
    reply = mibel(*by_hand, "--processes", 1, "--brief")
    assert (reply["days"], reply["unproven_days"], reply["shortfall_days"]) == (3, 3, 3)
    (notes,) = mibel("sql", "SELECT notes FROM backtest_days LIMIT 1")["rows"][0]
    assert notes[-1].startswith("The perfect plan has fallback offers. The solver failed")


def test_blocks_clear_when_the_price_allows_unless_rejected(mibel, by_hand):
    taken = mibel(*by_hand, "--orders", "blocks", "--brief")
    assert (taken["realized_profit"], taken["rejected_orders"]) == (2400 * 10 - 1000, 0)
    lost = mibel(*by_hand, "--orders", "blocks", "--brief", "--reject", 1)
    assert (lost["realized_profit"], lost["rejected_orders"]) == (0, 1)
    assert lost["perfect_profit"] == taken["perfect_profit"] == 70_000


def test_stored_results_are_reused_only_for_the_same_inputs(mibel, by_hand, flat_days, tmp_path):
    def run(*words):
        reply = mibel(*by_hand, "--brief", *words)
        return reply["backtest_id"], reply["resumed_days"]

    assert [run(), run(), run("--restart")] == [(1, 0), (1, 3), (2, 0)]
    flat_days({1: 30})
    assert run() == (3, 0)
    (tmp_path / "unit.toml").write_text(BY_HAND.replace("1000", "1001"))
    assert run() == (4, 0)


def test_rejections_are_seeded_and_come_at_their_rate():
    company = portfolio(thermal=[GAS | {"id": str(n)} for n in range(10)])
    trials = [Trial(company, date(2025, 6, 1), date(2026, 6, 1), 0.1, seed) for seed in (0, 0, 1)]
    first, again, other = ([t.rejected_on(day) for day in t.days] for t in trials)
    assert first == again != other
    assert sum(map(len, first)) / 3660 == pytest.approx(0.1, abs=0.015)


@pytest.mark.parametrize(
    "tables",
    [
        "",
        '[markets]\nintraday = true\n[[wind]]\nid = "W"\ncapacity_mw = 100\n',
    ],
    ids=["thermal", "wind-and-intraday"],
)
def test_it_earns_what_the_daily_job_does(mibel, backtest, days_of, gas, tables):
    gas.write_text(
        gas.read_text().replace("historical", "forecast").replace("= 14", "= 14\ncount = 6")
        + tables
    )
    walked = days_of(backtest(3, "--brief")["backtest_id"])
    for day, expected, realized in walked["day", "expected_profit", "realized_profit"].iter_rows():
        assert mibel("bid", gas, "--day", day, "--offline")["expected_profit"] == pytest.approx(
            expected
        )
        assert mibel("settle", gas, "--day", day)["realized_profit"] == pytest.approx(realized)
    assert walked["realized_profit"].abs().min() > 0
    assert walked["perfect_profit"].null_count() == 0


def test_several_are_compared_in_one_table(home, gas, capfd):
    words = (
        "--from 2025-06-02 --to 2025-06-02 --orders curves --orders complex --brief --processes 1"
    )
    assert main(["backtest", str(gas), *words.split()]) == 0
    lines = capfd.readouterr().out.splitlines()
    assert "SIMULATED" in lines[0]
    assert lines[3].split() == ["orders", "curves", "complex"]


def test_an_infeasible_day_stops_only_its_own_backtest(mibel, gas, tmp_path):
    bad = tmp_path / "bad.toml"
    contract = '[[bilateral]]\nid = "b"\nmw = 900\nprice = 50\nfrom = 2025-06-02\n'
    bad.write_text(gas.read_text().replace('"gas"', '"bad"') + contract)
    words = ["--from", "2025-06-01", "--to", "2025-06-03", "--brief", "--processes", 1]
    reply = mibel("backtest", bad, gas, *words, status=1)
    assert "'bad' stopped at 2025-06-02" in reply["error"]
    assert "900" in reply["error"]
    assert [(row["days"], row["finished"]) for row in reply["backtests"]] == [(1, False), (3, True)]


@pytest.mark.parametrize(
    ("words", "status", "sentence"),
    [
        ("--from 2025-06-09", 2, "is before --from"),
        ("--from 0001-01-01", 2, "0001-01-01"),
        ("--scenarios magic", 2, "'historical', 'arima', 'forecast'"),
        ("--orders blocks --reject 10", 2, "0.1 for 10 %"),
        ("--orders blocks --reject nan", 2, "0.1 for 10 %"),
        ("--reject 0.1", 2, "offers only curves"),
        ("--orders blocks --from 2025-03-18", 2, "before 2025-03-19"),
        ("--to 2025-07-02", 1, "mibel fetch --from 2025-07-01 --to 2025-07-02"),
        ("--from 2025-04-02 --processes 1", 1, "There is no fan for 2025-04-02"),
    ],
)
def test_what_cannot_run_says_why(backtest, words, status, sentence):
    assert sentence in backtest(2, *words.split(), status=status)["error"]


def test_orders_that_the_portfolio_rules_out_are_refused_by_name(backtest, gas):
    gas.write_text(gas.read_text() + "[markets]\nreserve = true\n")
    assert "cannot go with [markets]" in backtest(2, "--orders", "blocks", status=2)["error"]


def test_the_dagster_job_shows_the_scores(home, gas, days_of):
    job = definitions_of(home).resolve_job_def("backtest")

    def metadata_of(**config):
        config |= {"portfolios": [str(gas)], "first_day": "2025-06-01", "last_day": "2025-06-02"}
        events = job.execute_in_process({"ops": {"walk": {"config": config}}}).all_events
        return next(e.step_output_data.metadata for e in events if e.is_successful_output)

    metadata = metadata_of()
    days = days_of(metadata["backtest_id"].value)
    assert metadata["crps"].value == pytest.approx(days["crps"].mean())
    assert metadata["realized_profit"].value == pytest.approx(days["realized_profit"].sum())
    table = metadata_of(orders=["blocks", "complex"], brief=True, processes=1)["backtests"]
    assert [record.data["orders"] for record in table.records] == ["blocks", "complex"]
