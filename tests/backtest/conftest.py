import json
import shutil
from datetime import date

import pytest

from ingest.omie.prices import price_file_text
from orchestration.cli import main
from orchestration.demo import simulate_for
from orchestration.home import Home

# Hourly days, which solve fastest. The unit often runs past midnight, and is slow to change.
PORTFOLIO = """
name = "gas"
[scenarios]
method = "historical"
history_days = 14
[[thermal]]
id = "GAS"
min_mw = 170
max_mw = 400
fixed_cost = 1500
linear_cost = 55
startup_cost = 9000
min_up_hours = 7
min_down_hours = 4
initial_hours = -4
"""


@pytest.fixture(scope="session")
def simulated_home(tmp_path_factory):
    home = Home.at(tmp_path_factory.mktemp("simulated"))
    simulate_for(home, date(2025, 6, 1), date(2025, 6, 30))
    return home


@pytest.fixture
def home(simulated_home, tmp_path, monkeypatch):
    home = Home.at(shutil.copytree(simulated_home.path, tmp_path / "home", symlinks=True))
    monkeypatch.setenv("MIBEL_HOME", str(home.path))
    monkeypatch.setenv("MIBEL_OFFLINE", "1")
    return home


@pytest.fixture
def gas(tmp_path):
    path = tmp_path / "gas.toml"
    path.write_text(PORTFOLIO)
    return path


@pytest.fixture
def mibel(home, capfd):
    """Runs a command with --json, checks its exit status, and returns its reply."""

    def run(*words, status=0):
        capfd.readouterr()
        code = main([*map(str, words), "--json"])
        out, err = capfd.readouterr()
        assert code == status, err
        return json.loads(out)

    return run


@pytest.fixture
def flat_days(mibel, tmp_path, monkeypatch):
    """Moves to an empty home, `flat`. Imports one price for each day of June 2025, by number."""
    monkeypatch.setenv("MIBEL_HOME", str(tmp_path / "flat"))
    (folder := tmp_path / "files").mkdir()

    def load(prices):
        for number, price in prices.items():
            day = date(2025, 6, number)
            (folder / f"marginalpdbc_{day:%Y%m%d}.1").write_text(price_file_text(day, [price] * 24))
        mibel("import", folder)

    return load


@pytest.fixture
def backtest(mibel, gas):
    """From 2025-06-01, for so many days."""

    def run(days, *words, status=0):
        span = ("--from", "2025-06-01", "--to", date(2025, 6, days))
        return mibel("backtest", gas, *span, *words, status=status)

    return run


@pytest.fixture
def days_of(home):
    def read(backtest_id):
        with home.store.read() as session:
            query = "FROM backtest_day_details WHERE backtest_id = ? ORDER BY day"
            return session.frame(query, [backtest_id]).drop("backtest_id")

    return read
