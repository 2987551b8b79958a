"""From hourly forecasts to quarter-hours. Each hour keeps its mean."""

from functools import cache

import numpy as np

from models.arrays import Floats, Ints
from models.scenarios.forecast.ridge import fitted_day_by_day
from models.scenarios.forecast.rolling import HOUR, trailing
from models.scenarios.past.grid import HOURS, SLOTS, SLOTS_PER_HOUR, by_hour, by_slot

_PATTERN_HALF_LIFE_DAYS = 10
_RIDGE_PENALTY = 300.0
_OUTLIER_EUR = 6.0
_USUAL_EUR_PER_GW = 3.0


def by_quarter(forecast: Floats, prices: Floats, scale: Floats) -> Floats:
    """Within an hour, the price slopes towards the neighbouring hours and repeats the steps that
    recent days showed. Days traded by the hour stay flat."""
    centres = (np.arange(SLOTS) + 0.5) / SLOTS_PER_HOUR - 0.5
    rows = _quarterly_rows(prices)
    floored, lively = np.maximum(forecast[rows], 0), _liveliness(forecast, scale)[rows]
    slope = _within_hour(np.array([np.interp(centres, HOUR, day) for day in floored]))
    detail = np.zeros_like(prices)
    detail[rows] = slope + _recent_pattern(_within_hour(prices[rows]) - slope, lively)
    return by_slot(forecast) + _within_hour(detail)


def fitted_by_quarter(
    forecast: Floats, prices: Floats, scale: Floats, ree_gw: Floats | None
) -> Floats:
    """`by_quarter`, corrected by a regression on how the price, demand and sun bend in each hour.

    Each day's fit sees only the days before it.
    """
    quarters, rows = by_quarter(forecast, prices, scale), _quarterly_rows(prices)
    lively, real = _liveliness(forecast, scale)[rows], _within_hour(prices[rows])
    guess, bend = _within_hour(quarters[rows]), _bend(np.maximum(forecast[rows], 0))
    steps = _recent_pattern(real - _bend(by_hour(prices[rows])), lively)
    signals = [guess, bend, lively * bend, steps]
    if ree_gw is not None:
        demand, _, solar = ree_gw[:, rows]
        signals += [_USUAL_EUR_PER_GW * lively * _bend(gw) for gw in (demand, solar)]
    # A first day of nothing, since the fit skips its first.
    design = np.pad(np.stack(signals, axis=-1), ((1, 0), (0, 0), (0, 0)))
    missed = np.pad(real - guess, ((1, 0), (0, 0)))
    quarters[rows] += fitted_day_by_day(design, missed, _RIDGE_PENALTY, _OUTLIER_EUR)[1:]
    return quarters


def _quarterly_rows(prices: Floats) -> Ints:
    """The past days that were traded by the quarter-hour, and the delivery day."""
    return np.flatnonzero(np.append((np.abs(_within_hour(prices[:-1])) > 1e-6).any(axis=1), True))


def _liveliness(forecast: Floats, scale: Floats) -> Floats:
    """From 0 to 1. Near zero, prices hardly move within the hour."""
    return by_slot((forecast / scale / 0.25).clip(0, 1))


def _recent_pattern(steps: Floats, lively: Floats) -> Floats:
    # Zero stands before the first day, so the pattern of one or two days counts only in part.
    seen = np.vstack([np.zeros(SLOTS), steps * lively])
    return lively * trailing(seen, _PATTERN_HALF_LIFE_DAYS)[1:]


def _bend(hourly: Floats) -> Floats:
    """How the smoothest curve with those hourly means departs from them."""
    return hourly @ _bend_matrix()


@cache
def _bend_matrix() -> Floats:
    """Least squared second differences, given the means: a linear system with multipliers."""
    curvature, means = np.diff(np.eye(SLOTS), 2, axis=0), by_hour(np.eye(SLOTS))
    system = np.block([[curvature.T @ curvature, means], [means.T, np.zeros((HOURS, HOURS))]])
    return _within_hour(np.linalg.inv(system)[SLOTS:, :SLOTS])


def _within_hour(slots: Floats) -> Floats:
    return slots - by_slot(by_hour(slots))
