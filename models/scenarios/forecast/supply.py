"""The supply curve of the last few days, read off at the next day's residual demand.

Fuel prices, reservoirs and outages all move the curve slowly, so this follows them unseen.
"""

import numpy as np

from models.arrays import Floats
from models.scenarios.forecast.rolling import HOUR

_DAYS_BACK = 14
_OTHER_HOURS_WEIGHT = 0.02
_USUAL_SLOPE_EUR_PER_GW = 4.0


def supply_price(
    residual_gw: Floats, prices: Floats, half_life_days: float, width_gw: float, width_hours: float
) -> Floats:
    """For each hour, a line through the earlier days' hours that are near it in residual demand,
    time of day and date. The first day has no past and gets its own prices."""
    by_hour = np.exp(-0.5 * ((HOUR[:, None] - HOUR) / width_hours) ** 2) + _OTHER_HOURS_WEIGHT
    age = np.arange(_DAYS_BACK, 0, -1)
    nearness = np.hstack([by_hour * 0.5 ** (days / half_life_days) for days in age])
    estimate = prices.copy()
    for day in range(1, len(prices)):
        past = slice(max(0, day - _DAYS_BACK), day)
        price, gap = prices[past].ravel(), residual_gw[past].ravel() - residual_gw[day][:, None]
        weight = nearness[:, -len(price) :] / (1 + (gap / width_gw) ** 2) ** 2
        weight /= weight.sum(axis=1, keepdims=True)
        lever = weight * gap
        mean_gap, mean_price = lever.sum(axis=1), weight @ price
        covariance = lever @ price - mean_gap * mean_price
        variance = (lever * gap).sum(axis=1) - mean_gap**2
        slope = (covariance + _USUAL_SLOPE_EUR_PER_GW) / (variance + 1)
        estimate[day] = np.maximum(mean_price - slope * mean_gap, price.min())
    return estimate
