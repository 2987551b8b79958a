"""Wind, imbalance, intraday and reserve prices beside the day-ahead price."""

from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest

from models.errors import NoResultError
from models.market.calendar import Horizon
from models.scenarios.generate import make_later_fan
from models.scenarios.past.outcomes import outcome_of
from models.scenarios.simulated import simulate_market
from tests.scenarios.markets import DAY, FARM, made, market, portfolio, with_own, without

BOTH = {"reserve": True, "intraday": True}


def correlation(first, second):
    return np.corrcoef(first.mean(axis=1), second.mean(axis=1))[0, 1]


@pytest.mark.parametrize("method", ["historical", "forecast"])
def test_a_tree_shares_first_prices_and_centres_intraday_in_each_branch(method):
    fan = made(scenarios={"method": method, "count": 12, "branches": 3}, markets=BOTH).fan
    assert np.bincount(fan.branch).tolist() == [4, 4, 4]
    assert fan.probability.sum() == pytest.approx(1)
    for rows in (fan.branch == branch for branch in range(3)):
        assert not np.ptp(fan.day_ahead[rows], axis=0).any()
        assert not np.ptp(fan.reserve[rows], axis=0).any()
        assert np.ptp(fan.intraday[rows], axis=0).all()
        mean = np.average(fan.intraday[rows], axis=0, weights=fan.probability[rows])
        assert mean == pytest.approx(fan.day_ahead[rows][0], abs=0.006)


def test_quarter_hourly_intraday_goes_with_hourly_days_and_lost_sessions():
    day = date(2025, 6, 4)
    history = simulate_market(day - timedelta(30), day)
    held = history.intraday.filter(pl.col("day").dt.day() % 3 > 0)
    spread = history.day_ahead.select("day", hour=pl.col("period") - 1, base="price")
    held = held.with_columns(hour=(pl.col("period") - 1) // 4).join(spread, on=["day", "hour"])
    held = held.with_columns(price=pl.col("base") + (pl.col("period") - 1) % 4).drop("hour", "base")
    fan = made(
        replace(history, intraday=held),
        day,
        markets={"intraday": True},
        strategy={"centre_intraday": False},
    ).fan
    assert fan.periods == 24
    assert fan.intraday - fan.day_ahead == pytest.approx(1.5, abs=0.011)


@pytest.mark.parametrize("method", ["historical", "forecast"])
def test_more_wind_goes_with_lower_prices(method):
    wind = market().series.pivot("series", index="start_utc", values="value")
    surprise_mw = wind["wind_mw"] - wind["wind_forecast_mw"]
    prices = market().day_ahead.with_columns(price=200 - wind["wind_mw"] / 200 - surprise_mw / 100)
    history = replace(market(), day_ahead=prices)
    fan = made(history, DAY, {"method": method, "count": 200}, wind=[FARM]).fan
    assert correlation(fan.wind, fan.day_ahead) < -0.5


def test_a_wind_surprise_goes_with_lower_imbalance_prices():
    fan = made(scenarios={"count": 200}, wind=[FARM], strategy={"clip_imbalance": False}).fan
    assert correlation(fan.wind, fan.surplus_price - fan.day_ahead) < -0.4
    assert (fan.surplus_price > fan.day_ahead).any()


def test_by_default_an_imbalance_never_pays():
    fan = made(wind=[FARM], markets={"intraday": True}).fan
    assert (fan.surplus_price < np.minimum(fan.day_ahead, fan.intraday)).all()
    assert (fan.deficit_price > np.maximum(fan.day_ahead, fan.intraday)).all()


def test_wind_follows_the_forecast_and_widens_without_it():
    real = outcome_of(portfolio(wind=[FARM]), Horizon.of(DAY), market()).wind["FARM"]
    fan, blind = made(wind=[FARM]).fan, made(without(market(), "wind_forecast_mw"), wind=[FARM])
    assert np.abs(fan.mean().wind - real).mean() < 0.05
    assert blind.fan.wind.std(axis=0).mean() > 1.5 * fan.wind.std(axis=0).mean()
    assert "rest on the morning before the gate" in blind.notes[-1]


def test_a_farms_own_series_goes_before_national_output():
    farms = [FARM, {"id": "OTHER", "capacity_mw": 50}]
    history = with_own(market(), "wind_mw", 75.0)
    fan = made(history, wind=farms).fan
    outcome = outcome_of(portfolio(wind=farms), Horizon.of(DAY), history)
    assert fan.wind_share("FARM") == pytest.approx(0.25)
    assert outcome.wind["FARM"] == pytest.approx(0.25)
    assert fan.wind_share("OTHER").std() > 0.01


def test_without_imbalance_prices_the_penalty_stands_in():
    result = made(without(market(), "surplus_price", "deficit_price"), wind=[FARM])
    assert result.fan.deficit_price - result.fan.day_ahead == pytest.approx(30)
    assert "imbalance_penalty of 30" in result.notes[0]


def test_a_missing_series_is_refused_by_name():
    with pytest.raises(NoResultError, match="Wind farm 'FARM' has no scenarios"):
        made(without(market(), "wind_mw"), wind=[FARM])
    with pytest.raises(NoResultError, match=r"\[markets\] reserve has no scenarios"):
        made(without(market(), "reserve_up_price", "reserve_down_price"), markets=BOTH)
    with pytest.raises(NoResultError, match=r"\[markets\] intraday has no scenarios"):
        made(replace(market(), intraday=market().intraday.clear()), markets=BOTH)


def test_the_later_fan_is_one_branch_at_the_real_prices():
    prices = np.arange(96.0)
    fan = make_later_fan(portfolio(markets=BOTH), Horizon.of(DAY), market(), prices).fan
    assert (fan.scenarios, set(fan.branch)) == (20, {0})
    assert (fan.day_ahead == prices).all()
    assert fan.mean().intraday[0] == pytest.approx(prices, abs=0.006)


def test_an_outcome_has_each_series_at_its_own_resolution():
    day = date(2025, 3, 30)
    company, history = portfolio(wind=[FARM], markets=BOTH), simulate_market(day, day)
    outcome = outcome_of(company, Horizon.of(day), history)
    assert outcome.day_ahead.tolist() == history.day_ahead["price"].to_list()
    lengths = map(
        len, (outcome.reserve, outcome.intraday, outcome.surplus_price, outcome.wind["FARM"])
    )
    assert list(lengths) == [23, 92, 92, 92]
    assert outcome_of(company, Horizon.of(day + timedelta(1)), history) is None
