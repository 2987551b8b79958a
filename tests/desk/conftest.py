import shutil
from datetime import timedelta
from pathlib import Path

import pytest

from models.market.calendar import days_between
from orchestration.home import Home
from orchestration.runtime.instance import open_instance
from tests.desk.browser import new_page
from tests.desk.desk import DAY, PRICES, Desk, price_file


@pytest.fixture(scope="session")
def stocked(tmp_path_factory):
    """A home with the prices of the two weeks before DAY, and Dagster's empty databases."""
    folder = tmp_path_factory.mktemp("stocked")
    desk = Desk(Home.at(folder / "home"), folder)
    desk.load(*(price_file(folder / "files", DAY - timedelta(days=n)) for n in range(1, 15)))
    open_instance(desk.home).dispose()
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
def with_reserve(desk):
    """The task of a day that is bid with the paper's reserve market, and whose prices are out."""
    desk.publish_series(days_between(DAY.replace(day=1), DAY), reserve_down_price=80)
    task = desk.bid(desk.portfolio("reserve_mw = 10\n[markets]\nreserve = true"))
    desk.publish_prices(DAY)
    return task


@pytest.fixture
def broken_solver(monkeypatch):
    def fail(*_):
        raise RuntimeError("the solver crashed")

    # Not HiGHS itself: a unit that nothing ties is solved without it.
    monkeypatch.setattr("models.desk.bid_for_day", fail)


@pytest.fixture
def page():
    with new_page() as page:
        yield page
