"""A store from the bid to the next day: its orders, edits, meters, levels and report."""

from dataclasses import replace
from datetime import timedelta
from pathlib import Path

import numpy as np
import polars as pl
import pytest

from models.market.outcome import Outcome
from orchestration.backtest.plans import perfect_fan
from orchestration.daily.replay import replay_bid
from orchestration.daily.settle import settle_day
from orchestration.daily.stored import load_standing
from orchestration.report.page import report_page
from tests.desk.desk import DAY, EVE, NEXT_DAY, mibel, pdbc_file

pytestmark = pytest.mark.usefixtures("store_kept_open")

# It buys 20 MWh at 20 in the night, and sells 16 at 100.
BATTERY = """
[[storage]]
id = "B"
omie_code = "BATV"
omie_purchase_code = "BATC"
charge_mw = 20
discharge_mw = 16
energy_mwh = 16
initial_mwh = 0
charge_efficiency = 0.8
"""
RESERVOIR = """
[[storage]]
id = "R"
charge_mw = 0
discharge_mw = 10
energy_mwh = 1000
initial_mwh = 500
inflow_mw = "series"
water_value = 50
"""
LEVELS = "SELECT first_level_mwh, final_level_mwh, change_value FROM store_levels ORDER BY day"


def exported(desk, name):
    return desk.home.exports / "small" / str(DAY) / name


def test_it_sells_and_buys_under_two_codes_and_is_settled_on_both(desk):
    task = desk.bid(desk.portfolio(BATTERY))
    orders = pl.read_csv(exported(desk, "orders.csv")).filter(unit="B")
    assert set(orders.select("omie_code", "side").rows()) == {("BATV", "sell"), ("BATC", "buy")}
    desk.publish_prices(DAY)
    rows = [f"{DAY:%Y;%m;%d};{cells};0;1;7;" for cells in ("2;BATC;-10", "20;BATV;8")]
    Path(name := f"pdbc_{DAY:%Y%m%d}.1").write_text("\n".join(["PDBC;", *rows, "*", ""]))
    assert mibel("import", name, "--portfolio", "small").status == 0
    settle_day(task)
    assert desk.rows("SELECT sum(profit) FROM unit_profits WHERE unit = 'B'") == [(800 - 200,)]


def test_the_programme_of_a_store_with_one_code_is_refused(desk):
    path = desk.portfolio(BATTERY.replace('omie_purchase_code = "BATC"', ""))
    reply = mibel("import", pdbc_file({20: 8}), "--portfolio", path)
    assert (reply.status, "both omie_code and omie_purchase_code" in reply.err) == (2, True)


def test_an_edit_that_drops_the_purchase_fails_the_audit(desk):
    path = desk.portfolio(BATTERY)
    desk.bid(path)
    offers = exported(desk, "offers.csv")
    assert mibel("audit", path, "--day", DAY, offers.parent).status == 0
    lines = offers.read_text().splitlines(keepends=True)
    offers.write_text("".join(line for line in lines if ",buy," not in line))
    reply = mibel("audit", path, "--day", DAY, offers.parent)
    assert reply.status == 1
    assert "it sells 16 MW, and has energy for 0 (level)" in reply.out + reply.err


def test_a_bid_expects_the_last_inflow_and_settlement_starts_from_the_real_level(desk, at):
    at(NEXT_DAY + timedelta(days=1), "12:00")
    desk.publish_series([EVE - timedelta(days=1), EVE], **{"inflow_mw:R": 2})
    desk.publish_prices(DAY)
    path = desk.portfolio(RESERVOIR)
    today, tomorrow = desk.bid(path), desk.bid(path, NEXT_DAY)
    assert load_standing(desk.home.store, "small", DAY).fan.inflow_mw["R"].tolist() == [2] * 24
    desk.publish_series([DAY, NEXT_DAY], **{"inflow_mw:R": 5})
    desk.publish_prices(NEXT_DAY)
    settle_day(today)
    flags = settle_day(tomorrow)[1].flags
    assert "R began the day with 460.0 MWh, and its bid had counted on 388.0." in flags
    assert desk.rows(LEVELS) == [(500, 460, -2000), (460, 420, -2000)]
    assert "real change of level" in report_page(tomorrow)


def test_a_replay_compares_the_inflow_and_foresight_knows_it(desk):
    desk.publish_series([EVE - timedelta(days=1)], **{"inflow_mw:R": 2})
    stored = desk.bid(desk.portfolio(RESERVOIR)).standing()
    wet = Outcome(stored.fan.day_ahead[0], inflow_mw={"R": np.full(96, 5.0)})
    foreseen = perfect_fan(stored.portfolio, stored.company.horizon, stored.fan, wet).inflow_mw
    assert foreseen["R"].tolist() == [5] * 24
    other = replace(stored, fan=replace(stored.fan, inflow_mw=foreseen))
    assert replay_bid(desk.home.store, other).fan_differences == ["inflow of R"]


def test_a_series_that_is_not_stored_is_named(desk):
    reply = mibel("bid", desk.portfolio(RESERVOIR), "--day", DAY, "--dry-run")
    assert reply.status == 1
    assert "no inflow_mw:R is stored" in reply.err


def test_an_exported_fan_keeps_the_inflow(desk):
    desk.publish_series([EVE - timedelta(days=1)], **{"inflow_mw:R": 2})
    path = desk.portfolio(RESERVOIR)
    assert mibel("fan", path, "--day", DAY, "--out", "fan.csv").status == 0
    solved = mibel("solve", path, "--fan", "fan.csv", "--day", DAY, "--json")
    assert solved.json["expected_profit"] == pytest.approx(63_000 + 160 * 50 + 48 * 50)
