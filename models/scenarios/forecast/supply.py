"""The supply curve of the last few days, read off at the next day's residual demand.

Fuel prices, reservoirs and outages all move the curve slowly, so this follows them unseen.
"""

from functools import cache, lru_cache

import numpy as np

from models.arrays import Floats
from models.scenarios.forecast.rolling import HOUR
from models.scenarios.past.grid import HOURS

_DAYS_BACK = 14
_OTHER_HOURS_WEIGHT = 0.02
_USUAL_SLOPE_EUR_PER_GW = 4.0


def supply_price(
    residual_gw: Floats, prices: Floats, half_life_days: float, width_gw: float, width_hours: float
) -> Floats:
    """For each hour, a line through the earlier days' hours that are near it in residual demand,
    time of day and date. The first day has no past and gets its own prices."""
    estimate = prices.copy()
    for day in range(1, len(prices)):
        first = max(0, day - _DAYS_BACK)
        days = residual_gw[first : day + 1].tobytes(), prices[first:day].tobytes()
        estimate[day] = _next_day(*days, half_life_days, width_gw, width_hours)
    return estimate


# A backtest asks for the same past days again every day, and arrays cannot be keys.
@lru_cache(maxsize=4096)
def _next_day(
    residual_bytes: bytes,
    price_bytes: bytes,
    half_life_days: float,
    width_gw: float,
    width_hours: float,
) -> Floats:
    residual_gw, price = np.frombuffer(residual_bytes), np.frombuffer(price_bytes)
    gap = residual_gw[:-HOURS] - residual_gw[-HOURS:, None]
    nearness = _nearness_in_time(half_life_days, width_hours)[:, -len(price) :]
    weight = nearness / (1 + (gap / width_gw) ** 2) ** 2
    weight /= weight.sum(axis=1, keepdims=True)
    lever = weight * gap
    mean_gap, mean_price = lever.sum(axis=1), weight @ price
    covariance = lever @ price - mean_gap * mean_price
    variance = (lever * gap).sum(axis=1) - mean_gap**2
    slope = (covariance + _USUAL_SLOPE_EUR_PER_GW) / (variance + 1)
    return np.maximum(mean_price - slope * mean_gap, price.min())


@cache
def _nearness_in_time(half_life_days: float, width_hours: float) -> Floats:
    by_hour = np.exp(-0.5 * ((HOUR[:, None] - HOUR) / width_hours) ** 2) + _OTHER_HOURS_WEIGHT
    age = np.arange(_DAYS_BACK, 0, -1)
    return np.hstack([by_hour * 0.5 ** (days / half_life_days) for days in age])
