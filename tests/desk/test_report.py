from datetime import UTC, datetime, timedelta
from pathlib import Path

import dagster as dg
import openpyxl
import pytest

from orchestration.assets import metadata
from orchestration.daily.export import export_path
from orchestration.daily.settle import score_day, settle_day
from orchestration.report.page import report_page, write_report
from orchestration.report.reasons import unit_rows
from orchestration.runtime.instance import open_instance
from orchestration.watch.retention import remove_old_reports, remove_old_runs
from tests.desk.desk import DAY, HOSTILE, mibel, read_csv

pytestmark = pytest.mark.usefixtures("store_kept_open")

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
    assert page.locator("#fan .legendtext").count() > 0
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
    assert "50.0\u00a0at\u00a060.00" in page.inner_text("#offers")
    page.locator("#period").fill("2")
    assert "period 2, from 01:00" in page.inner_text("#period-name")
    assert HOSTILE in page.inner_text("h1")
    assert HOSTILE in page.inner_text(".totals")
    assert page.locator("img").count() == 0
    assert page.errors == []


def test_a_hostile_name_stays_text_in_files_sql_and_the_ui(desk, task):
    folder = export_path(task)
    assert folder.parent.parent == desk.home.exports
    for name in ("offers.csv", "schedule.csv"):
        rows = read_csv(folder / name)
        assert [row["unit"] for row in rows].count(f"'{HOSTILE}") >= 24
    book = openpyxl.load_workbook(folder / "offers.xlsx")
    assert (HOSTILE, "s") in {(cell.value, cell.data_type) for cell in book["offers"]["A"]}
    assert not any(c.data_type == "f" for sheet in book for row in sheet.rows for c in row)
    query = "SELECT DISTINCT unit FROM offers WHERE unit LIKE '=%'"
    assert desk.rows(query) == [(HOSTILE,)]
    assert mibel("sql", query, "--csv").out == f"unit\n'{HOSTILE}\n"
    stored, settled = settle(desk, task)
    shown = metadata.of_settlement(stored.row, settled)
    assert r"\=1\+1\<script\>" in shown["by_unit_and_source"].md_str
    assert "blocks | True | 1" in shown["orders_cleared"].md_str


def test_the_home_s_reports_share_the_library_and_old_ones_go(desk, task):
    page, now = write_report(task), datetime.now(UTC)
    (library,) = desk.home.reports.glob("*.js")
    assert page.stat().st_size < 100_000 < library.stat().st_size
    assert write_report(task, Path("whole.html")).stat().st_size > library.stat().st_size
    with open_instance(desk.home) as instance:
        for status in (dg.DagsterRunStatus.SUCCESS, dg.DagsterRunStatus.STARTED):
            instance.report_engine_event(
                "an event", instance.add_run(dg.DagsterRun("j", status=status))
            )

        def removed(days_later):
            then = now + timedelta(days=days_later)
            return remove_old_reports(desk.home, then), remove_old_runs(desk.home, instance, then)

        assert removed(1000) == (0, 0)
        desk.home.settings_file.write_text("keep_reports_days = 10\nkeep_runs_days = 5")
        assert [removed(days) for days in (4, 6, 11)] == [(0, 0), (0, 1), (1, 0)]
    assert (page.exists(), library.exists()) == (False, True)
    assert len(list(desk.home.dagster.glob("history/runs/*-*.db"))) == 1


DEAR_UNIT = f"""
[[thermal]]
id = "dear"
min_mw = 50
max_mw = 100
linear_cost = 110
startup_cost = 3200
initial_hours = -5
[[outage]]
unit = "dear"
from = {DAY}T00:00:00
to = {DAY}T16:00:00
"""


def test_the_report_and_the_views_say_why(desk):
    desk.bid(desk.portfolio())
    task = desk.bid(desk.portfolio(DEAR_UNIT))
    cheap, dear = unit_rows(task.standing())
    # 40 EUR/MWh, less a start of 1,000 over 1,600 MWh; and 10, plus one of 3,200 over 800 MWh.
    assert (cheap["hours"], "39.4 €/MWh lower" in cheap["change"]) == ("08:00\u201324:00", True)
    assert (dear["hours"], dear["cost"], "lose 3,700" in dear["why"]) == ("", 110, True)
    assert "16:00\u201324:00 would pay if prices were 14.0" in dear["change"]
    text = report_page(task)
    for shown in ("12 Jun 16:00", "+linear_cost = 110", "solve 1, for"):
        assert shown in text
    costs = "SELECT unit, marginal_cost_to, startup_cost_from FROM unit_costs ORDER BY 2"
    assert desk.rows(costs) == [("U", 60, 1000), ("dear", 110, 3200)]
    desk.publish_prices(DAY, [30] * 24)
    forecast = "SELECT round(mean_price, 6), p05, p95, real_price FROM forecasts WHERE period = 9"
    assert desk.rows(forecast) == [(100, 100, 100, 30)]


def test_the_workbook_has_a_grid_of_periods_with_real_times(desk):
    book = openpyxl.load_workbook(export_path(desk.bid(desk.portfolio())) / "offers.xlsx")
    grid = book["by period"]
    row = {head.value: cell for head, cell in zip(grid[3], grid[12], strict=True)}
    assert (row["period"].value, f"{row['from, Madrid'].value:%d %H:%M}") == (9, "12 08:00")
    assert (row["offered, MW"].value, row["offered, MW"].number_format) == (100, "#,##0.0")
    assert row["highest price, EUR/MWh"].value == 60
    assert book["offers"][2][-1].is_date
