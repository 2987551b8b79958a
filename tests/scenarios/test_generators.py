from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest

from models.market.calendar import Horizon, days_between
from models.scenarios.forecast.process import _next_day
from models.scenarios.past.history import History
from models.scenarios.past.known import REE_FORECASTS
from models.scenarios.past.outcomes import outcome_of
from models.scenarios.scores import score_fan
from models.scenarios.simulated import simulate_market
from tests.scenarios.markets import (
    DAY,
    made,
    market,
    portfolio,
    price_history,
    with_day_futures,
    without,
)

METHODS = ("historical", "arima", "forecast")


def mean_scores(history, **settings):
    rows = []
    for day in days_between(DAY - timedelta(13), DAY + timedelta(7))[::2]:
        horizon = Horizon.of(day)
        prices = outcome_of(portfolio(), horizon, history).day_ahead
        rows.append(vars(score_fan(made(history, day, settings).fan, horizon, prices, history)))
    return pl.DataFrame(rows).mean().row(0, named=True)


def test_the_forecast_learns_from_each_source_and_its_bands_hold():
    full, blind = mean_scores(market()), mean_scores(market(), use_ree_forecasts=False)
    quoted = mean_scores(with_day_futures(market()), use_ree_forecasts=False)
    assert full["hourly_mae"] < 0.35 * full["last_week_mae"]
    assert full["crps"] < quoted["crps"] < 0.8 * blind["crps"]
    assert blind["hourly_mae"] < blind["last_week_mae"]
    assert 0.8 < full["coverage_90"] < 0.97
    assert 0.4 < full["coverage_50"] < 0.65


def test_forecast_errors_keep_their_shape_over_the_day():
    fan = made().fan
    evening = np.corrcoef(fan.day_ahead[:, [80, 82, 8]].T)[0]
    assert evening[1] > 0.7 > evening[2]
    assert np.ptp(fan.mean().day_ahead[0, 72:76]) > 1, "quarter-hours differ within the hour"


def test_the_forecast_keeps_the_mass_at_and_just_below_zero():
    prices = market().day_ahead
    piled = pl.when(pl.col("price") < 40).then(-0.01).otherwise(pl.col("price") - 40)
    fan = made(replace(market(), day_ahead=prices.with_columns(price=piled))).fan
    assert fan.probability @ (fan.day_ahead[:, 56] == -0.01) > 0.5
    assert fan.day_ahead.min() == -0.01


def test_arima_continues_the_daily_and_weekly_seasons():
    rng, day = np.random.default_rng(0), date(2025, 8, 3)

    def usual(day):
        return 80 + 30 * np.sin(np.arange(24) / 4) - 25 * (day.weekday() == 6)

    past = days_between(day - timedelta(120), day - timedelta(1))
    history = price_history({d: usual(d) + rng.normal(0, 2, 24) for d in past})
    result = made(history, day, {"method": "arima", "count": 50})
    assert (result.method_used, result.fan.scenarios) == ("arima", 50)
    assert np.abs(result.fan.mean().day_ahead - usual(day)).mean() < 2.5
    assert 1 < result.fan.day_ahead.std(axis=0).mean() < 4


@pytest.mark.parametrize(
    ("missing", "settings", "used", "note"),
    [
        ((), {}, "forecast", None),
        (("solar_forecast_mw",), {}, "forecast:part-ree", "that of 2026-03-24 stands in"),
        (("wind_forecast_mw",), {}, "forecast:part-ree", "wind_forecast_mw is left out"),
        (REE_FORECASTS[1:], {}, "forecast:no-ree", "was not stored by the gate"),
        (REE_FORECASTS, {}, "forecast:no-ree", "was not stored by the gate"),
        ((), {"use_ree_forecasts": False}, "forecast:no-ree", None),
        ((), {"history_days": 10}, "forecast", None),
        ((), {"history_days": 9}, "historical:recent", "takes 10 past days"),
        ((), {"method": "arima", "history_days": 41}, "historical:recent", "takes 42 recent days"),
    ],
)
def test_each_step_back_is_recorded(missing, settings, used, note):
    result = made(without(with_day_futures(market()), *missing, since=DAY), DAY, settings)
    assert result.method_used == used
    assert note in result.notes[0] if note else not result.notes


def test_a_series_that_never_came_leaves_the_other_two_in_use():
    result = made(without(with_day_futures(market()), "solar_forecast_mw"))
    assert result.method_used == "forecast:part-ree"
    assert "10 past days with solar_forecast_mw, and the history has 0" in result.notes[0]


def test_prices_alone_give_a_forecast():
    assert made(History(market().day_ahead)).method_used == "forecast:no-ree,no-omip"


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("price", [0.0, -5.0, 3999.0])
def test_flat_prices_give_a_flat_fan(method, price):
    flat = replace(market(), day_ahead=market().day_ahead.with_columns(price=price))
    fan = made(flat, DAY, {"method": method}).fan
    assert fan.day_ahead == pytest.approx(price, abs=1), "the supply curve expects some slope"


@pytest.mark.parametrize("seed", range(8))
def test_any_holes_leave_a_valid_fan(seed):
    rng = np.random.default_rng(seed)
    day = DAY + timedelta(int(rng.integers(6)))

    def holed(rows):
        lost = rng.random(100) < rng.choice([0.05, 0.5])
        number = (rows["start_utc"].dt.epoch("d") % 100).to_numpy()
        return rows.filter(~lost[number] & (rng.random(len(rows)) > 0.01))

    history = History(holed(market().day_ahead), series=holed(market().series))
    for method in METHODS:
        fan = made(history, day, {"method": method, "count": 30}).fan
        assert fan.periods == Horizon.of(day).periods
        assert fan.probability.sum() == pytest.approx(1)
        assert np.all((fan.day_ahead > -100) & (fan.day_ahead < 600))


def test_the_first_quarter_hourly_day_is_forecast_from_hours():
    day = date(2025, 10, 1)
    history = simulate_market(day - timedelta(20), day)
    hourly, quarterly = made(history, day - timedelta(1)), made(history, day)
    assert (hourly.fan.periods, quarterly.fan.periods) == (24, 96)
    real = outcome_of(portfolio(), Horizon.of(day), history).day_ahead
    assert np.abs(quarterly.fan.mean().day_ahead - real).mean() < 10


@pytest.mark.parametrize("method", ["arima", "forecast"])
def test_only_the_seed_changes_a_fan(method):
    first = made(scenarios={"method": method}).fan.day_ahead
    _next_day.cache_clear()
    assert np.array_equal(made(scenarios={"method": method}).fan.day_ahead, first)
    assert not np.array_equal(made(scenarios={"method": method, "seed": 1}).fan.day_ahead, first)


def test_a_simulated_day_depends_only_on_its_date_and_seed():
    def prices(history):
        return history.day_ahead.filter(day=DAY)["price"].to_list()

    assert prices(simulate_market(DAY, DAY)) == prices(market())
    assert prices(simulate_market(DAY, DAY, seed=1)) != prices(market())
    assert market().day_ahead["price"].min() < 0 < 120 < market().day_ahead["price"].max()
    assert set(REE_FORECASTS) < set(market().series["series"])
