"""Each study on a small company and a made-up fan, and one on the reference data."""

import json

import polars as pl
import pytest
from pytest import approx

from benchmarks.support.cases import simulated_fan
from orchestration.cli import main

NAME = "=1+1<script>"
UNIT = """
[[thermal]]
id = "{id}"
min_mw = 20
max_mw = 100
linear_cost = {cost}
startup_cost = 100
initial_hours = 5
so2_kg_per_mwh = 1
co2_t_per_mwh = 0.4
reserve_mw = 10
"""
UNITS = UNIT.format(id=NAME, cost=35) + UNIT.format(id="B", cost=48)
CONTRACTS = """
[[bilateral]]
id = "b"
mw = 30
price = 55
[[future]]
id = "f"
mw = 20
price = 52
"""
GENERIC = """
[generic_unit]
vpp_mw = 30
vpp_price = 30
sale_price = 5
sale_limit_mw = 10
purchase_price = 200
purchase_limit_mw = 10
"""
EMISSIONS = """
[emissions]
so2_limit_kg = 300
exceed_probability = 0.5
exceed_fraction = 0.2
co2_price = 5
co2_allowance_t = 200
"""


@pytest.fixture
def run(tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MIBEL_HOME", str(tmp_path / "home"))

    def run(*words, status=0):
        assert main(["study", *map(str, words), "--processes", "1", "--json"]) == status
        return json.loads(capfd.readouterr().out)

    return run


@pytest.fixture
def study(run, tmp_path):
    fan = simulated_fan(6, periods=4, branches=3)
    series = ("day_ahead", "reserve", "intraday", "wind", "surplus_price", "deficit_price")
    pl.DataFrame(
        {"scenario": s + 1, "branch": fan.branch[s], "probability": 1 / 6, "period": t + 1}
        | {name: fan.series(name)[s, t] for name in series}
        for s in range(6)
        for t in range(4)
    ).write_csv(tmp_path / "fan.csv")

    def study(name, tables, *words, status=0):
        (tmp_path / "small.toml").write_text(UNITS + tables)
        inputs = ("--fan", "fan.csv", "--portfolio", "small.toml", "--out", "out", "--gap", 1e-6)
        reply = run(name, *inputs, *words, status=status)
        return reply.get("tables", reply)

    return study


def values(rows, column="profit_eur"):
    return [row[column] for row in rows]


def test_heredia(study):
    tables = study("heredia-2010", CONTRACTS + GENERIC)
    with_plant, generic, neither = values(tables["cases"])
    assert with_plant > generic > neither
    recourse, on_mean, value = values(tables["indicators"])
    assert (recourse, value) == approx((with_plant, recourse - on_mean))
    assert max(values(tables["scenarios"], "on_whole_fan_eur")) == approx(with_plant)
    assert "paper_profit_eur" not in tables["cases"][0]


def test_corchero_2008(study):
    must_run = values(study("corchero-2008", CONTRACTS)["futures-share"], "must_run_mwh")
    assert must_run == sorted(must_run)
    assert must_run[-1] == approx(4 * 0.7 * 200)


def test_corchero_2010_keeps_names_as_text(study, tmp_path):
    tables = study("corchero-2010", CONTRACTS + "[markets]\nreserve = true\nintraday = true")
    alone, with_markets = values(tables["profit"])
    assert with_markets > alone
    assert sum(values(tables["contracts"], "bilateral_mwh")) == approx(2 * 4 * 30)
    assert f",'{NAME}," in (tmp_path / "out/contracts.csv").read_text()
    page = (tmp_path / "out/study.html").read_text()
    assert NAME not in page
    assert page.count("Plotly.newPlot(  ") == len(tables)


def test_cifuentes(study):
    tables = study("cifuentes-2012", CONTRACTS + EMISSIONS)
    base, hard, at_risk, _ = values(tables["cases"])
    assert base > at_risk > hard
    counted_twice_eur = 20 * simulated_fan(6, 4, branches=3).day_ahead.mean(axis=0).sum()
    for row in tables["cases"]:
        assert row["thesis_count_eur"] == approx(row["profit_eur"] + counted_twice_eur)
    frontier = values(tables["frontier"])
    assert (min(frontier), max(frontier)) == approx((hard, frontier[-1]))
    neutral, *_, averse = (row for row in tables["risk"] if row["case"] == "BASE")
    assert averse["cvar_eur"] >= neutral["cvar_eur"] - 0.01
    assert averse["profit_eur"] <= neutral["profit_eur"] + 0.01


def test_laia(study):
    tables = study("laia-2016", '[[wind]]\nid = "W"\ncapacity_mw = 50')
    wind, thermal, separate, coordinated = values(tables["coordination"])
    assert coordinated >= separate == approx(wind + thermal)
    by_wind = values(tables["wind-capacity"], "separate_eur")
    assert by_wind[:2] == approx([separate, separate + wind])
    assert tables["thermal-capacity"][3]["separate_eur"] == approx(wind + thermal * 940 / 1440)


def test_bad_input_is_named(study, run):
    assert "Did you mean laia-2016" in run("laia", status=2)["error"]
    assert "needs a generic_unit table" in study("heredia-2010", "", status=2)["error"]
    assert "choose among cases" in study("heredia-2010", GENERIC, "--only", "x", status=2)["error"]
    assert "No prices are stored" in run("heredia-2010", status=1)["error"]


def test_the_papers_figures_stand_beside_ours(run, shared):
    fan = shared / "reference/fans/2008-75.csv"
    cases = run("heredia-2010", "--fan", fan, "--only", "cases")["tables"]["cases"]
    assert values(cases) == approx([880_588, 655_433, 602_131], rel=2e-4)
    assert values(cases, "paper_profit_eur") == [901_164, 665_530, 610_264]
