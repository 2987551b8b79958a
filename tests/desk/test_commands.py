import os
import signal
import subprocess
import sys
import threading
import time
import tomllib
from pathlib import Path

import dagster as dg
import duckdb
import pytest

from ingest.portfolio_file import parse_portfolio
from orchestration.cli import main
from orchestration.feeds import fetching
from orchestration.home import demo_home, home_to_look_at
from orchestration.runtime.instance import open_instance
from orchestration.settings import Settings
from orchestration.templates import template_text
from sql.schema import scripts
from tests.desk.desk import DAY, EVE, TOO_MUCH, mibel, read_csv
from tests.ingest.servers import fake_publishers

FIGURES = {"expected_profit", "bound", "gap", "offer_profit", "build_seconds", "solve_seconds"}


def modules_loaded_by(words):
    code = f"import sys, orchestration.cli as c; assert not c.main({words}); print(*sys.modules)"
    root = Path(__file__).parents[2]
    done = subprocess.run([sys.executable, "-c", code], cwd=root, capture_output=True, check=True)
    return set(done.stdout.decode().split())


def test_a_day_from_bid_to_profit(desk, at):
    at(EVE, "10:00")
    path = desk.portfolio()
    bid = mibel("bid", path, "--offline", "--out", "out", "--json")
    assert (bid.status, bid.json["status"], bid.json["day"]) == (0, "optimal", str(DAY))
    assert set(bid.json) >= FIGURES
    assert bid.json["expected_profit"] == bid.json["offer_profit"] == pytest.approx(63_000)
    steps = [row for row in read_csv("out/offers.csv") if row["period"] == "9"]
    assert [(s["unit"], s["side"], s["step"], s["price"], s["mw"]) for s in steps] == [
        ("U", "sell", "1", "-500.0", "50.0"),
        ("U", "sell", "2", "60.0", "50.0"),
    ]
    assert [row["on"] for row in read_csv("out/schedule.csv")] == ["0"] * 8 + ["1"] * 16

    early = mibel("settle", path, "--day", DAY)
    assert early.status == 1
    assert f"mibel fetch --from {DAY}" in early.err
    desk.publish_prices(DAY, [20] * 8 + [110] * 16)
    settled = mibel("settle", path, "--day", DAY, "--json").json
    assert settled["realized_profit"] == pytest.approx(79_000)
    assert settled["scores"]["mae"] == pytest.approx(10 * 16 / 24)
    assert settled["scores"]["vss_eur"] == pytest.approx(0, abs=1)
    assert settled["scores"]["evpi_eur"] == pytest.approx(0, abs=1)

    with duckdb.connect(desk.home.path / "mibel.duckdb", read_only=True) as analyst:
        profits = "SELECT portfolio, day, round(expected_profit), realized_profit FROM profits"
        assert analyst.execute(profits).fetchall() == [("small", DAY, 63_000, 79_000)]
        assert analyst.execute("SELECT count(*) FROM alerts").fetchall() == [(0,)]
    assert mibel("replay", "small", "--day", DAY, "--json").json["same"] is True


def test_an_infeasible_bid_says_why_and_leaves_no_offers_in_out(desk):
    desk.bid(desk.portfolio())
    Path("out").mkdir()
    Path("out/offers.csv").write_text("yesterday's")
    reply = mibel("bid", desk.portfolio(TOO_MUCH), "--day", DAY, "--out", "out", "--json")
    assert (reply.status, reply.json["status"]) == (1, "infeasible")
    assert set(reply.json) >= FIGURES
    assert "150" in reply.err
    assert "solve 1 still stand" in reply.err
    assert "solve 1 still stand" in desk.rows("SELECT remedy FROM alerts")[0][0]
    assert not Path("out/offers.csv").exists()
    assert Path("out/superseded/offers.csv").read_text() == "yesterday's"
    assert desk.rows("SELECT kind, portfolio, day FROM alerts") == [("infeasible", "small", DAY)]


def test_a_bid_fetches_what_it_lacks_and_goes_on_without_the_rest(desk, at, monkeypatch):
    monkeypatch.setattr(fetching, "HISTORY_DAYS", dict.fromkeys(fetching.HISTORY_DAYS, 1))
    at(DAY, "10:00")
    with fake_publishers(monkeypatch) as publishers:
        monkeypatch.delenv("ESIOS_TOKEN")
        publishers.publish_day_ahead(DAY)
        reply = mibel("bid", desk.portfolio(), "--json")
    assert (reply.status, reply.json["notes"]) == (0, [])
    assert "ESIOS_TOKEN" in reply.err
    assert desk.rows("SELECT max(day) FROM day_ahead_prices") == [(DAY,)]


def test_a_bid_with_no_history_has_no_result(desk):
    reply = mibel("bid", desk.portfolio(), "--day", "2023-01-10")
    assert reply.status == 1
    assert "mibel import" in reply.err


def test_a_command_s_run_is_in_dagster_s_history(desk):
    assert mibel("bid", desk.portfolio(), "--day", DAY).status == 0
    with open_instance(desk.home) as instance:
        (run,) = instance.get_runs()
        events = [entry.dagster_event for entry in instance.all_logs(run.run_id)]
        offers = instance.get_latest_materialization_event(dg.AssetKey(["small", "offers"]))
    assert (run.is_success, events[-1].is_job_success) == (True, True)
    shown = offers.asset_materialization.metadata
    assert (shown["status"].value, shown["expected_profit_eur"].value) == ("optimal", 63_000)


def test_a_broken_dagster_history_costs_no_bid(desk):
    (desk.home.dagster / "history" / "runs.db").write_text("not a database" * 100)
    reply = mibel("bid", desk.portfolio(), "--day", DAY)
    assert reply.status == 0
    assert "will not show in the UI" in reply.err
    assert desk.rows("SELECT count(DISTINCT period) FROM offers") == [(24,)]


def test_solve_needs_no_store(desk, fan, monkeypatch):
    monkeypatch.setenv("MIBEL_HOME", "untouched")
    reply = mibel("solve", desk.portfolio(), "--fan", fan, "--out", "out", "--json")
    assert (reply.status, reply.json["status"]) == (0, "optimal")
    assert set(reply.json) >= FIGURES
    assert reply.json["expected_profit"] == pytest.approx(63_000)
    assert set(read_csv("out/schedule.csv")[0]) >= {"unit", "on", "bilateral_mw", "futures_mw"}
    assert not Path("untouched").exists()


def test_solve_names_a_fans_column_for_a_farm_that_the_company_lacks(desk, fan):
    header, *rows = Path(fan).read_text().splitlines()
    Path(fan).write_text("\n".join([f"{header},wind:W9", *(f"{row},0.5" for row in rows)]))
    reply = mibel("solve", desk.portfolio(), "--fan", fan)
    assert reply.status == 0
    assert "no unit of 'small' follows 'wind:W9'" in " ".join(reply.err.split())


def test_a_reader_that_leaves_early_does_not_withdraw_the_offers(desk, fan, monkeypatch):
    reading, writing = os.pipe()
    os.close(reading)
    with os.fdopen(writing, "w") as closed:
        monkeypatch.setattr(sys, "stdout", closed)
        assert main(["solve", str(desk.portfolio()), "--fan", fan, "--out", "out"]) == 0
    assert Path("out/offers.csv").exists()


def test_a_failed_export_does_not_call_this_bids_offers_earlier_ones(desk, at, monkeypatch):
    at(EVE, "10:00")
    monkeypatch.setattr("orchestration.export.folder.orders_of", lambda *_: 1 / 0)
    reply = mibel("bid", desk.portfolio(), "--offline")
    assert reply.status == 1
    assert "The offers of solve 1 are stored, and stand." in reply.err


def test_an_infeasible_solve_exits_with_1(desk, fan):
    reply = mibel("solve", desk.portfolio(TOO_MUCH), "--fan", fan, "--json")
    assert (reply.status, reply.json["status"], reply.json["gap"]) == (1, "infeasible", None)


@pytest.mark.parametrize(
    ("words", "named"),
    [
        ("solve small.toml", "--fan"),
        ("solve small.toml --fan none.csv", "none.csv"),
        ("solve small.toml --fan fan.csv --gap nan", "--gap"),
        ("solve small.toml --fan fan.csv --time-limit 0", "--time-limit"),
        ("solve small.toml --fan fan.csv --out fan.csv/x", "fan.csv is a file"),
        ("solve small.toml --fan fan.csv --day 2025-10-26", "has 25"),
        ("solve small.toml --fan fan.csv --day 0001-01-01", "--day"),
        ("bid none.toml", "none.toml"),
        ("bid small.toml --day 2025-13-01", "2025-13-01"),
        ("bid small.toml --day 2090-01-01", "until tomorrow"),
        ("check small.toml --day 9999-12-31", "--day"),
        ("check fan.csv", "fan.csv"),
        ("report nobody --day 2025-06-12", "nobody"),
        ("replay small.toml --day 2025-06-12 --solve 7", "--solve 7"),
        ("init small.toml", "exists"),
        ("init --example none", "merchant-gas"),
        ("sql", "--views"),
        ("sql SELEC", "SELEC"),
        ("sql --example none", "worst_days"),
        ("bidd", "bidd"),
    ],
)
def test_bad_input_exits_with_2_and_names_the_place(desk, fan, words, named):
    desk.portfolio()
    reply = mibel(*words.split(), "--json")
    assert reply.status == 2
    assert named in reply.err
    assert reply.json["error"] in reply.err


def test_sql_prints_a_table_csv_or_json(desk):
    query = (
        f"SELECT period, price, start_utc FROM day_ahead_prices WHERE day = '{EVE}' ORDER BY ALL"
    )
    assert mibel("sql", query).out.splitlines()[1].split()[:2] == ["1", "20.0"]
    assert mibel("sql", query, "--csv").out.splitlines()[:2] == [
        "period,price,start_utc",
        "1,20.0,2025-06-10T22:00:00+00:00",
    ]
    assert mibel("sql", "SELECT 1.5 AS x", "--json").json == {"columns": ["x"], "rows": [[1.5]]}
    assert "open_futures" in mibel("sql", "--views").out
    assert len(mibel("sql", "--example", "list", "--json").json["rows"]) == len(scripts("queries"))


@pytest.mark.parametrize("words", [["--help"], ["sql", "SELECT 1"]])
def test_quick_commands_load_neither_dagster_nor_the_solver(desk, words):
    assert not {"dagster", "linopy", "highspy"} & modules_loaded_by(words)


def test_init_writes_a_file_that_check_takes(desk):
    assert mibel("init").status == 0
    checked = mibel("check", "portfolio.toml", "--json")
    assert [unit["unit"] for unit in checked.json["units"]] == ["GAS1", "GAS2"]
    assert desk.home.settings_file.exists()


def test_the_templates_hold_with_every_comment_made_live():
    def uncommented(name):
        lines = template_text(name).splitlines()
        live = ("# [", "#     ", "# ]")
        return "\n".join(
            line[2:] if line.startswith(live) or line.split()[2:3] == ["="] else line
            for line in lines
        )

    portfolio = parse_portfolio(uncommented("portfolio.toml"), "template")
    assert portfolio.outage and portfolio.state and portfolio.wind and portfolio.future
    settings = Settings.model_validate(tomllib.loads(uncommented("settings.toml")))
    examples = {
        "keep_reports_days",
        "keep_runs_days",
        "pack_exports_days",
        "desk_url",
        "alert_urls",
        "ui_url",
        "price_limits",
    }
    assert settings.model_dump(exclude=examples).items() < dict(Settings()).items()
    assert settings.price_limits


def test_check_shows_an_outage_and_what_it_makes_infeasible(desk):
    outage = f'[[outage]]\nunit = "U"\nfrom = {DAY}T10:00:00\nto = {DAY}\nmax_mw = 60'
    path = desk.portfolio(f'{outage}\n[[bilateral]]\nid = "b"\nmw = 80\nprice = 70')
    reply = mibel("check", path, "--day", DAY, "--json")
    assert reply.json["units"][0]["least_available_mw"] == 60
    assert "period 11, contracts need 80.0 MW and at most 60.0 can run" in reply.err


def test_the_demo_stays_out_of_a_real_home(desk, monkeypatch):
    assert demo_home().path == desk.folder / "mibel-demo"
    monkeypatch.setenv("MIBEL_HOME", "new")
    assert demo_home().path == desk.folder / "new"

    monkeypatch.delenv("MIBEL_HOME")
    demo = demo_home()
    demo.path.mkdir()
    demo.demo_marker.touch()
    assert home_to_look_at() == demo
    Path("mibel-home").mkdir()
    assert home_to_look_at().path.name == "mibel-home"


@pytest.mark.parametrize("command", ["solve", "bid"])
def test_bad_input_leaves_no_earlier_offers_in_out(desk, fan, tmp_path, command):
    out, broken = tmp_path / "out", tmp_path / "broken.toml"
    out.mkdir()
    (out / "offers.csv").write_text("earlier")
    broken.write_text("[[thermal")
    inputs = ["--fan", fan] if command == "solve" else ["--offline"]
    assert mibel(command, broken, *inputs, "--out", out).status == 2
    assert not (out / "offers.csv").exists()
    assert (out / "superseded" / "offers.csv").read_text() == "earlier"


def test_a_settlement_loads_only_what_it_uses(desk):
    words = ["settle", str(desk.bid(desk.portfolio()).source.path), "--day", str(DAY)]
    desk.publish_prices(DAY)
    unused = {"bs4", "pandera", "plotly", "scipy.signal", "statsmodels", "xlsxwriter"}
    assert not unused & modules_loaded_by(words)


@pytest.mark.parametrize("in_a_query", [False, True])
def test_ctrl_c_stops_a_bid_with_a_plain_word_and_no_alert(desk, monkeypatch, in_a_query):
    def interrupted(task):
        with task.store.read() as session:
            threading.Timer(0.2, os.kill, [os.getpid(), signal.SIGINT]).start()
            for _ in range(100):
                if in_a_query:
                    session.value("SELECT sum(hash(n)) FROM range(30000000) AS numbers(n)")
                else:
                    time.sleep(0.1)

    monkeypatch.setattr("orchestration.assets.bidding.make_day_fan", interrupted)
    reply = mibel("bid", desk.portfolio(), "--day", DAY)
    assert (reply.status, reply.err.partition(".")[0]) == (130, "Stopped")
    assert desk.rows("FROM alerts") == []
