"""The forecast's shape within the hour, and the fan's mean around it."""

import numpy as np
from pytest import approx

from models.scenarios.forecast.quarters import by_quarter, fitted_by_quarter
from models.scenarios.forecast.spread import with_shape_of
from models.scenarios.past.grid import by_hour, by_slot

DAYS = 40


def test_the_regression_learns_that_prices_follow_demand_within_the_hour():
    rng, slot = np.random.default_rng(0), np.arange(96)
    demand_gw = 30 + 3 * np.sin(slot / 3 + rng.uniform(0, 7, (DAYS, 1)))
    prices = 80 + 4 * (demand_gw - by_slot(by_hour(demand_gw)))
    known = np.vstack([prices[:-1], np.full(96, np.nan)])
    given = by_hour(prices), known, np.full((DAYS, 1), 80.0)
    fitted = fitted_by_quarter(*given, np.array([by_hour(demand_gw), *np.zeros((2, DAYS, 24))]))
    assert by_hour(fitted) == approx(by_hour(prices))
    errors = [np.abs(each - prices)[-1].mean() for each in (fitted, by_quarter(*given))]
    assert errors[0] < errors[1] / 4


def test_days_traded_by_the_hour_stay_flat():
    hourly = np.random.default_rng(0).uniform(20, 90, (DAYS, 24))
    fitted = fitted_by_quarter(hourly, by_slot(hourly), np.full((DAYS, 1), 80.0), None)
    assert fitted[:-1] == approx(by_slot(hourly)[:-1])


def test_the_fans_mean_loses_its_roughness_and_keeps_its_bias_and_its_zeros():
    forecast, rough = np.full(96, 50.0), np.tile([4.0, -4.0], 48)
    paths = np.array([np.zeros(96), 2 * (forecast + 3 + rough)])
    shaped = with_shape_of(forecast, paths, np.ones(2))
    assert shaped.mean(axis=0) == approx(np.full(96, 53), abs=0.25)
    assert not shaped[0].any()
