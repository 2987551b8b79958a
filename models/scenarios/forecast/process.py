"""A Gaussian process over the last days' hours: prices are alike where the weather and hour are.

It knows nothing older than those days, so it follows a new regime before the regression does. Its
constants have the greatest likelihood on Spain's prices from 2025-05-29 to 2026-01-31.
"""

from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import pdist, squareform

from models.arrays import Floats, Ints
from models.scenarios.forecast.ridge import solve_definite
from models.scenarios.forecast.rolling import daily, shifted, smoothed
from models.scenarios.past.grid import HOURS
from models.scenarios.past.known import WORKING_DAY

_DAYS_BACK = 12
# Some of the sun is curtailed or stored, so it displaces less than wind does.
_SUN_SHARE = 0.95
# The process explains asinh(price / this), so that a spike does not swamp its other hours.
_PRICE_SCALE_EUR = 80.0


class _Likeness(NamedTuple):
    """One reason for two hours' prices to be alike, and the distances over which it fades.

    `variance` is in units of the noise. `apart_gw` is by input, and `hours` is on the clock.
    Each day has an auction of its own, so only the share `over_midnight` passes to another.
    """

    variance: float
    apart_gw: dict[str, float]
    days: float
    hours: float = np.inf
    over_midnight: float = 1.0


_LIKENESSES = (
    # The supply curve, and how it differs by time of day.
    _Likeness(8760, {"residual": 5.2, "day's residual": 6.9, "swell": 14}, 21, over_midnight=0.93),
    _Likeness(
        1340, {"residual": 6.1, "day's residual": 5.4, "wind": 1.8, "sun": 11, "rise": 11}, 4.6, 11
    ),
    # What lasts a few hours, what lasts about a day, and each hour's own habit.
    _Likeness(
        690,
        {
            "residual": 1.75,
            "day's residual": 11,
            "wind": 1.2,
            "sun": 1.2,
            "rise": 10,
            "demand's rise": 2.9,
        },
        0.55,
    ),
    _Likeness(3370, {"sun": 12, "swell": 10}, 0.94),
    _Likeness(150, {}, 100, 3.7),
)
# For each input, how far a GW of it may move the price, in standard deviations of the noise.
_TRENDS = {
    "residual": 35,
    "day's residual": 1.1,
    "swell": 0.6,
    "bump": 1.3,
    "rise": 0.2,
    "demand's rise": 0.35,
    "wind": 2.6,
    "sun": 0.6,
    "day off": 4.5,
}


def process_forecast(ree_gw: Floats, kinds: Ints, prices: Floats) -> Floats:
    """Each day's forecast from the days before it. The first has none and gets its own prices."""
    inputs = _inputs(ree_gw, kinds)
    table = np.stack(np.broadcast_arrays(*(inputs[name] for name in _TRENDS)), axis=-1)
    known = np.arcsinh(prices / _PRICE_SCALE_EUR)
    forecast = known.copy()
    for day in range(1, len(prices)):
        first = max(0, day - _DAYS_BACK)
        forecast[day] = _next_day(table[first : day + 1].tobytes(), known[first:day].tobytes())
    return _PRICE_SCALE_EUR * np.sinh(forecast)


def _inputs(ree_gw: Floats, kinds: Ints) -> dict[str, Floats]:
    """Residual demand is also split into its day's mean, a slow swell, and the hour's own bump."""
    demand, wind, solar = ree_gw
    residual = demand - wind - _SUN_SHARE * solar
    return {
        "residual": residual,
        "day's residual": daily(residual),
        "swell": smoothed(residual) - daily(residual),
        "bump": residual - smoothed(residual),
        "rise": shifted(residual, 1) - shifted(residual, -1),
        "demand's rise": shifted(demand, 1) - shifted(demand, -1),
        "wind": wind,
        "sun": solar,
        "day off": (kinds != WORKING_DAY)[:, None] * 1.0,
    }


# A backtest asks for the same past days again every day, and arrays cannot be keys.
@lru_cache(maxsize=2048)
def _next_day(table_bytes: bytes, price_bytes: bytes) -> Floats:
    prices = np.frombuffer(price_bytes)
    hours = len(prices) + HOURS
    table = np.frombuffer(table_bytes).reshape(hours, -1)
    trends = (table - table.mean(axis=0)) * list(_TRENDS.values())
    # Each pair once, and then in place: this runs for every day of the history.
    pairs = np.zeros(hours * (hours - 1) // 2)
    for likeness, in_time in zip(_LIKENESSES, _covariances_in_time(hours), strict=True):
        columns = [list(_TRENDS).index(name) for name in likeness.apart_gw]
        apart = pdist(table[:, columns] / list(likeness.apart_gw.values()), "sqeuclidean")
        pairs += in_time * np.exp(-0.5 * apart)
    covariance = squareform(pairs, checks=False)
    np.fill_diagonal(covariance, 1 + sum(likeness.variance for likeness in _LIKENESSES))
    covariance += trends @ trends.T
    weights = solve_definite(covariance[:-HOURS, :-HOURS].T, prices - prices.mean())
    return np.maximum(prices.mean() + covariance[-HOURS:, :-HOURS] @ weights, prices.min())


@cache
def _covariances_in_time(hours: int) -> list[Floats]:
    """For each likeness, by pair of hours in the order of `pdist`."""
    earlier, later = np.triu_indices(hours, 1)
    lag = later - earlier
    on_the_clock = np.abs((lag + HOURS // 2) % HOURS - HOURS // 2)
    same_day = earlier // HOURS == later // HOURS
    return [
        each.variance
        * np.exp(-lag / HOURS / each.days - on_the_clock / each.hours)
        * np.where(same_day, 1, each.over_midnight)
        for each in _LIKENESSES
    ]
