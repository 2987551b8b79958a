"""`mibel ui` for real: its daemon, and its pages in a browser."""

import os
import re
import shutil
import subprocess
import sys
import time
from contextlib import ExitStack
from datetime import timedelta
from pathlib import Path
from types import SimpleNamespace

import psutil
import pytest
from dagster import RunsFilter
from playwright.sync_api import expect

from orchestration.home import Home
from orchestration.runtime.instance import open_instance
from tests.desk.browser import CHROMIUM, new_page
from tests.desk.channels import free_port, mail_server, webhook
from tests.desk.desk import DAY, EVE, Desk, mibel

PATIENCE_SECONDS = 600
BACKFILLED = DAY - timedelta(days=4), DAY - timedelta(days=3)
# Every Python process of the UI loads this, and its solver then fails for one portfolio.
SABOTAGE = """
import gc
import importlib.machinery

gc.set_threshold(200_000)  # only for speed
load = importlib.machinery.SourceFileLoader.exec_module

def load_and_break(loader, module):
    load(loader, module)
    if module.__name__ == "models.desk":
        solve = module.bid_for_day
        module.bid_for_day = lambda c, f: 1 / 0 if c.portfolio.name == "unlucky" else solve(c, f)

importlib.machinery.SourceFileLoader.exec_module = load_and_break
"""


@pytest.fixture(scope="module")
def ui(stocked, tmp_path_factory):
    folder, port = tmp_path_factory.mktemp("ui"), free_port()
    desk = Desk(Home.at(shutil.copytree(stocked, folder / "home")), folder)
    for name in ("small", "unlucky"):
        desk.portfolio(name=name, folder=desk.home.portfolios)
    (folder / "sitecustomize.py").write_text(SABOTAGE)
    with ExitStack() as stack:
        hook, box = stack.enter_context(webhook()), stack.enter_context(mail_server())
        environment = os.environ | {
            "PYTHONPATH": os.pathsep.join([str(folder), str(Path(__file__).parents[2])]),
            "MIBEL_HOME": str(desk.home.path),
            "MIBEL_OFFLINE": "1",
            "MIBEL_NOW": f"{EVE}T10:30",
            "MIBEL_ALERT_URLS": f"{hook.url} {box.url}",
        }
        command = [sys.executable, "-m", "orchestration", "ui", "--port", str(port)]
        server = subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, text=True)
        stack.callback(stop, server)
        page = server.stdout.readline().split()[-1]
        ui = SimpleNamespace(desk=desk, hook=hook, box=box, page=page, port=port, pid=server.pid)
        ui.desk_url = server.stdout.readline().split()[-1]
        yield ui


def stop(server):
    family = psutil.Process(server.pid).children(recursive=True)
    server.terminate()
    status = server.wait(120)
    server.stdout.close()
    for process in psutil.wait_procs(family, timeout=3)[1]:
        process.kill()
    assert status == 0


def until(condition):
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not (found := condition()):
        assert time.monotonic() < deadline, "it did not happen in time"
        time.sleep(2)
    return found


def launch(ui, page, days):
    page.goto(f"http://127.0.0.1:{ui.port}/locations/mibel/jobs/day_small")
    page.get_by_role("button", name="Materialize all").click()
    dialog = page.get_by_role("dialog")
    dialog.get_by_text("Show all partitions").click()
    choice = dialog.get_by_role("textbox").first
    choice.fill(days)
    choice.press("Enter")
    dialog.get_by_role("button", name=re.compile("^Launch")).click()
    dialog.wait_for(state="hidden")
    page.goto("about:blank")  # an open page keeps the server busy


@pytest.fixture
def page(page):
    page.set_default_timeout(PATIENCE_SECONDS * 200)
    return page


@pytest.fixture(scope="module", autouse=True)
def under_way(ui):
    """The daemon takes half a minute over each turn, so what waits for it is begun first."""
    if CHROMIUM:
        with new_page() as page:
            page.set_default_timeout(PATIENCE_SECONDS * 200)
            launch(ui, page, "[{}...{}]".format(*BACKFILLED))
    until(lambda: len(ui.desk.rows(f"FROM profits WHERE day = '{DAY}'")) == 2)
    ui.desk.publish_prices(DAY)


def test_the_ui_listens_on_loopback_only_and_runs_once(ui, monkeypatch):
    family = psutil.Process(ui.pid).children(recursive=True)
    listening = [c for p in family if p.is_running() for c in p.net_connections() if not c.raddr]
    assert {connection.laddr.ip for connection in listening} == {"127.0.0.1"}
    with open_instance(ui.desk.home) as instance:
        assert not instance.telemetry_enabled
    monkeypatch.setenv("MIBEL_HOME", str(ui.desk.home.path))
    assert "already running" in mibel("ui", "--port", free_port()).err


def test_a_trader_sees_the_graph_materializes_a_day_and_its_checks_pass(ui, page):
    # Dagster draws only the assets in view, and two portfolios with six feeds are tall.
    page.set_viewport_size({"width": 1600, "height": 1800})
    page.goto(ui.page)
    for asset in ("day_ahead_prices", "ree_series", "fan", "offers", "profits"):
        page.get_by_text(asset, exact=True).first.wait_for()
    day = DAY - timedelta(days=6)
    launch(ui, page, str(day))
    until(lambda: ui.desk.rows(f"FROM settlements WHERE day = '{day}'"))
    for asset, check in (("small/offers", "audit"), ("day_ahead_prices", "schema")):
        page.goto(f"http://127.0.0.1:{ui.port}/assets/{asset}?view=checks")
        page.get_by_text(check, exact=True).first.wait_for()
        expect(page.get_by_text("Succeeded").first).to_be_visible(timeout=120_000)
    page.goto(f"http://127.0.0.1:{ui.port}/assets/small/profits?view=partitions&partition={day}")
    page.get_by_text("63000").first.wait_for()


def test_tomorrow_is_bid_from_the_desk_page_in_two_clicks(ui, page):
    def solves():
        return len(ui.desk.rows(f"FROM solves WHERE portfolio = 'small' AND day = '{DAY}'"))

    before = until(solves)
    page.goto(ui.desk_url)
    page.get_by_role("link", name="Bid again").first.click()
    page.get_by_role("button", name="Launch Run").click()
    page.wait_for_url("**/runs/*")
    page.goto("about:blank")
    until(lambda: solves() > before)


@pytest.mark.skipif(not CHROMIUM, reason="install Chromium to test the pages")
def test_a_backfill_from_the_ui_keeps_the_days_in_order(ui):
    days = "day BETWEEN '{}' AND '{}'".format(*BACKFILLED)
    until(lambda: len(ui.desk.rows(f"FROM settlements WHERE {days}")) == 2)
    (earlier, _), (_, follows) = ui.desk.rows(
        f"SELECT solve_id, previous_solve_id FROM solves WHERE {days} ORDER BY day"
    )
    assert follows == earlier
    with open_instance(ui.desk.home) as instance:
        first, second = (
            instance.get_run_records(
                RunsFilter(job_name="day_small", tags={"dagster/partition": str(day)})
            )[0]
            for day in BACKFILLED
        )
    assert first.end_time <= second.start_time


def test_a_solver_failure_reaches_each_channel_once_and_stops_no_other_bid(ui):
    until(lambda: any(f"failed: unlucky, {DAY}" in mail["subject"] for mail in ui.box.messages))
    standing = f"SELECT portfolio, status FROM offers WHERE day = '{DAY}' GROUP BY ALL ORDER BY ALL"
    assert ui.desk.rows(standing) == [("small", "optimal"), ("unlucky", "fallback")]

    # By the time that the sensor has settled a day, the alerts' sensor has had further turns.
    until(lambda: ui.desk.rows(f"FROM settlements WHERE portfolio = 'small' AND day = '{DAY}'"))
    ((run_id,),) = ui.desk.rows(f"SELECT run_id FROM solves WHERE reason != '' AND day = '{DAY}'")
    (posted,) = [text for text in ui.hook.received if f"failed: unlucky, {DAY}" in text]
    assert f"the solver failed: unlucky, {DAY}" in posted
    assert f"http://127.0.0.1:{ui.port}/runs/{run_id}" in posted
    assert sum(f"failed: unlucky, {DAY}" in mail["subject"] for mail in ui.box.messages) == 1
