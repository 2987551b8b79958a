import shutil
from datetime import timedelta
from pathlib import Path

import pytest

from orchestration.home import Home
from tests.desk.desk import DAY, PRICES, Desk, price_file

QUIET_CHROMIUM = [
    *("--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"),
    *("--disable-background-networking", "--disable-component-update"),
]


@pytest.fixture(scope="session")
def stocked(tmp_path_factory):
    """A home with the prices of the two weeks before DAY."""
    folder = tmp_path_factory.mktemp("stocked")
    desk = Desk(Home.at(folder / "home"), folder)
    desk.load(*(price_file(folder / "files", DAY - timedelta(days=n)) for n in range(1, 15)))
    return desk.home.path


@pytest.fixture(autouse=True)
def no_network(monkeypatch):
    monkeypatch.setenv("MIBEL_OFFLINE", "1")
    for name in ("MIBEL_HOME", "MIBEL_NOW", "MIBEL_ALERT_URLS", "ESIOS_TOKEN"):
        monkeypatch.delenv(name, raising=False)


@pytest.fixture
def at(monkeypatch):
    """Sets the clock, as `at(EVE, "10:30")`."""

    def set_clock(day, time):
        from orchestration import clock

        monkeypatch.setenv("MIBEL_NOW", f"{day}T{time}")
        return clock.now()

    return set_clock


@pytest.fixture
def desk(stocked, tmp_path, monkeypatch, no_network):
    home = Home.at(shutil.copytree(stocked, tmp_path / "home"))
    monkeypatch.setenv("MIBEL_HOME", str(home.path))
    monkeypatch.chdir(tmp_path)
    return Desk(home, tmp_path)


@pytest.fixture
def fan(desk):
    rows = [f"1,1,{period},{price}" for period, price in enumerate(PRICES, start=1)]
    Path("fan.csv").write_text("\n".join(["scenario,probability,period,day_ahead", *rows]))
    return "fan.csv"


@pytest.fixture
def broken_solver(monkeypatch):
    def fail(*_):
        raise RuntimeError("the solver crashed")

    # Not HiGHS itself: a unit that nothing ties is solved without it.
    monkeypatch.setattr("models.desk.bid_for_day", fail)


@pytest.fixture
def page():
    """A page of headless Chromium that reaches only this machine; `errors` has its console's."""
    from playwright.sync_api import sync_playwright

    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("install Chromium to test the pages")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=QUIET_CHROMIUM)
        page = browser.new_page(viewport={"width": 1600, "height": 1000})
        page.errors = []
        page.on("console", lambda line: line.type == "error" and page.errors.append(line.text))
        page.on("pageerror", lambda error: page.errors.append(str(error)))
        page.route(
            lambda url: not url.startswith(("file:", "http://127.0.0.1:")),
            lambda route: route.abort(),
        )
        yield page
        browser.close()
