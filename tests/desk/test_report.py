import csv
from pathlib import Path

import openpyxl
import pytest

from orchestration.assets import metadata
from orchestration.daily.export import export_path
from orchestration.daily.settle import score_day, settle_day
from orchestration.report.page import write_report
from tests.desk.desk import DAY, HOSTILE, mibel

OTHER_UNITS = """
[[thermal]]
id = "</script><img src=x onerror=alert(1)>"
min_mw = 10
max_mw = 20
linear_cost = 50
initial_hours = -5
orders = "blocks"
"""


@pytest.fixture
def task(desk):
    return desk.bid(desk.portfolio(OTHER_UNITS, name=f"../{HOSTILE}", unit=HOSTILE))


def settle(desk, task):
    desk.publish_prices(DAY)
    settled = settle_day(task)
    score_day(task)
    return settled


def test_the_report_shows_the_day_offline_with_no_console_error(desk, task, page):
    page.goto(write_report(task).as_uri())
    assert "Not settled yet" in page.inner_text("header")
    settle(desk, task)
    reply = mibel("report", task.source.path, "--day", DAY, "--out", "pages", "--json")
    page.goto(Path(reply.json["report"]).resolve().as_uri())
    assert "79,000" in page.inner_text(".tiles")
    for chart, shown in {"fan": "real price", "profit": "CVaR", "record": "realized"}.items():
        assert shown in page.locator(f"#{chart} .legendtext").all_text_contents()
    assert page.locator("#schedule .legendtext").first.text_content() == HOSTILE
    assert page.locator(".blocks .scatterlayer .trace").count() >= 1
    assert page.locator(".curve .scatterlayer .trace").count() == 1
    assert "block 1 cleared" in page.inner_text(".units")
    page.locator("#period").fill("2")
    assert "no offer in this period" in page.inner_text(".units")
    assert HOSTILE in page.inner_text("h1")
    assert HOSTILE in page.inner_text(".totals")
    assert page.locator("img").count() == 0
    assert page.errors == []


def test_a_hostile_name_stays_text_in_files_sql_and_the_ui(desk, task):
    folder = export_path(task)
    assert folder.parent.parent == desk.home.exports
    for name in ("offers.csv", "schedule.csv"):
        rows = csv.DictReader((folder / name).read_text().splitlines())
        assert [row["unit"] for row in rows].count(f"'{HOSTILE}") >= 24
    book = openpyxl.load_workbook(folder / "offers.xlsx")
    assert (book["offers"]["A2"].value, book["offers"]["A2"].data_type) == (HOSTILE, "s")
    assert not any(c.data_type == "f" for sheet in book for row in sheet.rows for c in row)
    query = "SELECT DISTINCT unit FROM offers"
    assert desk.rows(query) == [(HOSTILE,)]
    assert mibel("sql", query, "--csv").out == f"unit\n'{HOSTILE}\n"
    stored, settled = settle(desk, task)
    shown = metadata.of_settlement(stored.row, settled)
    assert r"\=1\+1\<script\>" in shown["by_unit_and_source"].md_str
    assert "blocks | True | 1" in shown["orders_cleared"].md_str
