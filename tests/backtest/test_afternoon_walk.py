"""The backtest's intraday auctions, on the simulated market."""

from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest

from models.market.afternoon import SESSIONS
from models.market.calendar import Horizon
from models.scenarios.afternoon import step_fan
from models.scenarios.past.history import AUCTIONS
from models.scenarios.simulated import simulate_market
from tests.scenarios.markets import FARM, portfolio

pytestmark = pytest.mark.usefixtures("store_kept_open")

DAY = date(2026, 2, 10)


def test_a_backtest_trades_in_each_auction_and_keeps_its_yardstick(backtest, gas):
    without = backtest(2, "--brief", "--processes", 1)
    gas.write_text(gas.read_text() + "[markets]\nsessions = [1, 2, 3]\n")
    reply = backtest(2, "--brief", "--processes", 1)
    assert (reply["shortfall_days"], reply["provisional_days"]) == (0, 0)
    assert reply["perfect_profit"] == without["perfect_profit"]
    assert reply["realized_profit"] > without["realized_profit"]
    assert without["intraday_bought_mwh"] is None
    assert reply["intraday_bought_mwh"] > 0


@pytest.mark.parametrize(("session", "price"), [(1, 50), (2, 61), (3, 62)])
def test_a_step_expects_the_latest_prices_that_are_out(session, price):
    rows = [(DAY, n, period, 60.0 + n, 0) for n in (1, 2, 3) for period in range(1, 97)]
    history = replace(
        simulate_market(DAY - timedelta(days=1), DAY),
        auctions=pl.DataFrame(rows, AUCTIONS, orient="row"),
    )
    day_ahead = np.full(96, 50.0)
    fan = step_fan(portfolio(), Horizon.of(DAY), history, SESSIONS[session], day_ahead).fan
    assert set(fan.intraday[0]) == {price}


def test_a_new_forecast_counts_from_the_first_gate_after_it():
    history = simulate_market(DAY - timedelta(days=20), DAY)
    of_day = pl.col("start_utc") >= Horizon.of(DAY).starts_utc[0]
    calm = history.series.filter(of_day, series="wind_forecast_mw").with_columns(
        value=0.0, known_at=pl.lit(SESSIONS[1].gate(DAY) + timedelta(minutes=1))
    )
    revised = replace(history, series=pl.concat([history.series, calm.cast(history.series.schema)]))
    prices, company = history.day_ahead.filter(day=DAY)["price"].to_numpy(), portfolio(wind=[FARM])

    def wind(known, session):
        return step_fan(company, Horizon.of(DAY), known, SESSIONS[session], prices).fan.wind.mean()

    assert wind(revised, 1) == wind(history, 1)
    assert wind(revised, 2) < 0.2 * wind(history, 2)
