"""What-ifs, edits by hand, and the record of what was sent."""

import csv
import json
import shutil
from pathlib import Path

import numpy as np
import openpyxl
import pytest

from ingest.fan_file import read_fan
from orchestration.daily.export import export_path
from orchestration.daily.settle import settle_day
from orchestration.portfolios import find_sources, remember
from orchestration.watch.morning import rebid_due
from tests.desk.desk import DAY, EVE, HOSTILE, TOO_MUCH, mibel, read_csv

pytestmark = pytest.mark.usefixtures("store_kept_open")


@pytest.fixture
def task(desk, at):
    at(EVE, "10:00")
    task = desk.bid(desk.portfolio(unit=HOSTILE))
    remember(desk.home, task.source)
    shutil.copytree(export_path(task), "mine")
    return task


def run(command, task, *words):
    return mibel(command, task.source.path, "--day", DAY, *words, "--json")


def dearer_copy(task):
    Path("copy.toml").write_text(task.source.path.read_text().replace("= 60", "= 70"))
    return "copy.toml"


def everything(desk):
    tables = desk.rows("SELECT table_name, estimated_size FROM duckdb_tables() ORDER BY ALL")
    files = [path for folder in ("exports", "portfolios") for path in desk.home.path.glob(folder)]
    return tables, {f: f.read_bytes() for d in files for f in d.rglob("*") if f.is_file()}


def edit_sheet(change, path="mine/offers.xlsx", sheet="offers"):
    """`change` takes a row as a dict of cells."""
    book = openpyxl.load_workbook(path)
    header, *rows = book[sheet].rows
    for row in rows:
        change({name.value: cell for name, cell in zip(header, row, strict=True)})
    book.save(path)


def price_out_the_last_hour(row):
    """Half of the unit is no longer sold there, which loses 50 MW x 40 EUR."""
    if row["period"].value == 24 and row["step"].value == 2:
        row["price"].value = 150.25


def test_a_dry_run_changes_nothing_and_shows_the_difference(desk, task):
    before = everything(desk)
    reply = mibel("bid", dearer_copy(task), "--dry-run", "--out", "what-if", "--json")
    (change,) = reply.json["changes"]
    assert (reply.json["expected_profit"], reply.json["solve_id"]) == (47_000, None)
    assert (change["expected_mwh"], change["expected_mwh_change"]) == (1600, 0)
    assert (change["unit"], change["expected_eur_change"]) == (HOSTILE, -16_000)
    assert json.loads(Path("what-if/summary.json").read_text())["expected_profit"] == 47_000
    assert mibel("audit", "copy.toml", "--day", DAY, "what-if", "--json").json["passed"]
    assert "no change" in mibel("bid", task.source.path, "--dry-run").out
    assert mibel("bid", task.source.path, "--dry-run", "--out", export_path(task)).status == 2
    Path("copy.toml").write_text(task.source.path.read_text() + TOO_MUCH)
    assert mibel("bid", "copy.toml", "--dry-run", "--json").json["status"] == "infeasible"
    assert everything(desk) == before
    assert mibel("sent", task.source.path, "--day", DAY, "--offers", "what-if").status == 0


@pytest.mark.parametrize("name", ["fan.csv", "fan.parquet"])
def test_the_exported_fan_is_the_bid_s_own(task, name):
    assert run("fan", task, "--out", name).json["solve_id"] == 1
    fan, stored = read_fan(name), task.standing().fan
    assert np.array_equal(fan.day_ahead, stored.day_ahead)
    assert np.allclose(fan.probability, stored.probability)


def test_a_copy_says_what_it_replaces_and_leaves_the_schedule_alone(desk, task):
    reply = mibel("bid", dearer_copy(task))
    assert "will replace the standing offers for 2025-06-12, solve 1" in reply.err.splitlines()[0]
    assert [source.path for source in find_sources(desk.home)] == [task.source.path]
    remember(desk.home, desk.task(Path("copy.toml")).source, take_over=True)
    assert [source.path.name for source in find_sources(desk.home)] == ["copy.toml"]


def test_an_edited_workbook_is_priced_and_stands_once_sent(desk, task, at):
    assert run("audit", task, "mine").json["offer_profit_change"] == 0
    edit_sheet(price_out_the_last_hour)
    for path in ("mine", "mine/offers.xlsx"):
        reply = run("audit", task, path)
        assert (reply.status, reply.json["offer_profit"]) == (0, 61_000)
        assert reply.json["changes"][0]["expected_mwh_change"] == -50
    assert run("sent", task, "--offers", "mine").json["status"] == "edited"
    task.source.path.write_text(task.source.path.read_text() + "# changed")
    assert rebid_due(desk.home, task.source, at(EVE, "10:30")) is None
    reply = mibel("bid", task.source.path, "--json")
    assert (reply.json["stands"], reply.json["not_exported"]["solve_id"]) == (False, 3)
    exported = json.loads((export_path(task) / "summary.json").read_text())
    assert reply.json["expected_profit"] == exported["expected_profit"] == 61_000
    desk.publish_prices(DAY)
    assert settle_day(task)[1].realized_profit_eur == 61_000
    assert run("sent", task, "--solve", 1).json["expected_profit"] == 63_000
    assert run("sent", task, "--solve", 9).status == 2


def test_the_audit_writes_the_orders_of_edited_offers_only_if_they_pass(desk, task):
    edit_sheet(price_out_the_last_hour)
    before = everything(desk)
    for out in ("mine", export_path(task)):
        assert run("audit", task, "mine/offers.xlsx", "--out", out).status == 2
    assert run("audit", task, "mine", "--out", "to-send").json["out"] == "to-send"
    last = read_csv("to-send/orders.csv")[-1]
    assert [last[n] for n in ("period", "price", "mw", "status")] == [
        "24",
        "150.25",
        "50.0",
        "edited",
    ]
    assert everything(desk) == before
    reply = run("sent", task, "--offers", "to-send")
    assert (reply.json["expected_profit"], reply.err) == (61_000, "")
    assert reply.json["reason"] == "Edited by hand from solve 1."
    edit_sheet(lambda row: setattr(row["mw"], "value", 500))
    assert run("audit", task, "mine/offers.xlsx", "--out", "to-send").status == 1
    assert not Path("to-send/orders.csv").exists()


def test_a_unit_can_be_started_an_hour_sooner(task):
    def start(row):
        if row["period"].value == 8:
            row["on"].value = row["mode"].value = 1

    edit_sheet(start, sheet="schedule")
    book = openpyxl.load_workbook("mine/offers.xlsx")
    (standby,) = [row for row in book["offers"].rows if row[1].value == 8]
    standby[4].value, standby[5].value = -500, 50
    book["offers"].append([HOSTILE, 8, "sell", 2, 60, 50])
    book["offers"].cell(book["offers"].max_row, 1).data_type = "s"
    book.save("mine/offers.xlsx")
    reply = run("audit", task, "mine/offers.xlsx")
    # Its minimum of 50 MW is sold at 20, and costs 60.
    assert (reply.json["violations"], reply.json["offer_profit_change"]) == ([], -2000)


def test_csv_is_read_as_a_spanish_excel_saves_it(task):
    path = Path("mine/offers.csv")
    header, *rows = csv.reader(path.read_text().splitlines())
    with path.open("w", encoding="cp1252", newline="") as file:
        for row in [[*header, "revisión"], *reversed(rows)]:
            row = [
                "150.25" if (row[1], row[3], at) == ("24", "2", 4) else c
                for at, c in enumerate(row)
            ]
            cells = [cell.replace(".", ",").replace(str(DAY), "12/06/2025") for cell in row]
            csv.writer(file, delimiter=";").writerow([*cells, ""][: len(header) + 1])
    assert run("audit", task, "mine").json["offer_profit"] == 61_000
    edit_sheet(lambda row: setattr(row["mw"], "value", 10))
    assert "different edits" in run("audit", task, "mine").err


@pytest.mark.parametrize(
    ("column", "value", "status", "said"),
    [
        ("mw", 500, 1, "capacity"),
        ("price", 60.001, 1, "not in cents"),
        ("unit", "V", 1, "no such unit"),
        ("mw", "many", 2, "mw 'many' is not a number"),
        ("mw", "=1+1", 2, "needs a number"),
        ("day", "2025-06-11", 2, "is not 2025-06-12"),
    ],
)
def test_a_bad_edit_is_named_and_not_recorded(desk, task, column, value, status, said):
    edit_sheet(lambda row: row["period"].value == 24 and setattr(row[column], "value", value))
    for reply in (run("audit", task, "mine"), run("sent", task, "--offers", "mine")):
        assert (reply.status, said in reply.out) == (status, True), reply.out
    assert desk.rows("FROM sendings") == []


def test_offers_that_omie_took_despite_the_audit_can_be_recorded(desk, task):
    edit_sheet(lambda row: row["period"].value == 24 and setattr(row["mw"], "value", 60))
    assert run("sent", task, "--offers", "mine", "--despite-audit").status == 0
    assert desk.rows("SELECT audit_passed, stands FROM sendings") == [(False, True)]
    assert "Audit failed" in Path(run("report", task).json["report"]).read_text()
