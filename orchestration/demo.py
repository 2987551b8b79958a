"""The demo's market: simulated, written as OMIE writes it, and loaded like any other file."""

from collections.abc import Iterator
from datetime import date, timedelta
from pathlib import Path

import polars as pl

from ingest.omie.prices import price_file_text
from models.errors import MibelError
from models.market.afternoon import SESSIONS
from models.market.calendar import Horizon, days_between
from models.scenarios.past.history import History
from models.scenarios.simulated import later_sessions, simulate_market
from orchestration.feeds.importing import import_paths
from orchestration.home import Home
from orchestration.templates import example_text

# The last day has 92 quarter-hours.
DEMO_DAYS = days_between(date(2026, 3, 23), date(2026, 3, 29))
_HISTORY_DAYS = 60
_LABEL = "Every price, forecast and profit in this folder is SIMULATED. It can be deleted.\n"


def set_up(home: Home) -> Path:
    """Returns the demo's portfolio file."""
    home.path.mkdir(parents=True, exist_ok=True)
    home.demo_marker.write_text(_LABEL, encoding="utf-8")
    home.portfolios.mkdir(exist_ok=True)
    portfolio = home.portfolios / "gas-and-wind.toml"
    if not portfolio.exists():
        portfolio.write_text(example_text("gas-and-wind"), encoding="utf-8")
    simulate_for(home, DEMO_DAYS[0], DEMO_DAYS[-1])
    return portfolio


def simulate_for(home: Home, first: date, last: date) -> None:
    """Add what bidding and settling those days needs, so that the demo can bid any day."""
    with home.store.read() as session:
        held = set(session.frame("SELECT DISTINCT day FROM day_ahead_rows")["day"])
    needed = days_between(first - timedelta(days=_HISTORY_DAYS), last)
    if missing := [day for day in needed if day not in held]:
        market = simulate_market(missing[0], missing[-1])
        files = list(_write_files(home.path / "simulated-files", market))
        if refused := import_paths(home.store, files, simulated=True).refused:
            raise MibelError(f"The simulated market could not be loaded: {refused[0]}")


def _write_files(folder: Path, market: History) -> Iterator[Path]:
    """Day-ahead prices come last, since they mark a day as done."""
    folder.mkdir(exist_ok=True)
    days = market.day_ahead["day"]
    series = market.series.pivot("series", index="start_utc", values="value")
    texts = {
        f"series_{days[0]:%Y%m%d}_{days[-1]:%Y%m%d}.csv": series.select(
            pl.col("start_utc").dt.strftime("%Y-%m-%dT%H:%MZ").alias("start"),
            pl.exclude("start_utc"),
        ).write_csv(float_precision=2)
    }
    for (day,), rows in market.intraday.group_by("day", maintain_order=True):
        for number, later in later_sessions(day, rows["price"].to_numpy()).items():
            if SESSIONS[number].is_held_on(day):
                first = SESSIONS[number].first_period(Horizon.of(day).intraday) + 1
                text = price_file_text(day, later, intraday=True, first_period=first)
                texts[f"marginalpibc_{day:%Y%m%d}0{number}.1"] = text
    for name, prices in (
        ("marginalpibc_{:%Y%m%d}01.1", market.intraday),
        ("marginalpdbc_{:%Y%m%d}.1", market.day_ahead),
    ):
        for (day,), rows in prices.group_by("day", maintain_order=True):
            intraday = prices is market.intraday
            texts[name.format(day)] = price_file_text(day, rows["price"], intraday=intraday)
    for name, text in texts.items():
        (folder / name).write_bytes(text.encode())
        yield folder / name
