"""A Gaussian process over the last days' hours: prices are alike where the weather and hour are.

It knows nothing older than those days, so it follows a new regime before the regression does.
"""

from functools import cache, lru_cache

import numpy as np
from scipy.spatial.distance import pdist, squareform

from models.arrays import Floats, Ints
from models.scenarios.forecast.ridge import solve_definite
from models.scenarios.forecast.rolling import daily, smoothed
from models.scenarios.grid import HOURS
from models.scenarios.known import WORKING_DAY

_DAYS_BACK = 12
# Some of the sun is curtailed or stored, so it displaces less than wind does.
_SUN_SHARE = 0.8
_NEARNESS_COLUMNS = 4


def process_forecast(ree_gw: Floats, kinds: Ints, prices: Floats) -> Floats:
    """Each day's forecast from the days before it. The first has none and gets its own prices."""
    demand, wind, solar = ree_gw
    residual = demand - wind - _SUN_SHARE * solar
    # Each is divided by the change, in GW, over which prices stop being alike...
    nearness = [residual / 6, daily(residual) / 8, wind / 8, solar / 40]
    # ...and these by the change expected to move the price by one of the process's units.
    trends = [residual / 10, daily(residual) / 50, wind / 12, solar / 30]
    trends += [(residual - smoothed(residual)) / 30, (kinds != WORKING_DAY)[:, None] / 20]
    table = np.stack(np.broadcast_arrays(*nearness, *trends), axis=-1)
    forecast = prices.copy()
    for day in range(1, len(prices)):
        first = max(0, day - _DAYS_BACK)
        forecast[day] = _next_day(table[first : day + 1].tobytes(), prices[first:day].tobytes())
    return forecast


# A backtest asks for the same past days again every day, and arrays cannot be keys.
@lru_cache(maxsize=2048)
def _next_day(table_bytes: bytes, price_bytes: bytes) -> Floats:
    prices = np.frombuffer(price_bytes)
    hours = len(prices) + HOURS
    table = np.frombuffer(table_bytes).reshape(hours, -1)
    place, trends = np.hsplit(table - table.mean(axis=0), [_NEARNESS_COLUMNS])
    in_like_weather, in_any_weather = (part[:hours, :hours] for part in _covariances_in_time())
    # Each pair once, and then in place: this runs for every day of the history.
    covariance = squareform(np.exp(-0.5 * pdist(place, "sqeuclidean")), checks=False)
    np.fill_diagonal(covariance, 1)
    covariance *= in_like_weather
    covariance += in_any_weather
    covariance += trends @ trends.T
    weights = solve_definite(covariance[:-HOURS, :-HOURS].T, prices - prices.mean())
    return np.maximum(prices.mean() + covariance[-HOURS:, :-HOURS] @ weights, prices.min())


@cache
def _covariances_in_time() -> tuple[Floats, Floats]:
    hour = np.arange((_DAYS_BACK + 1) * HOURS)
    lag = hour[:, None] - hour

    def fading(days: float) -> Floats:
        return np.exp(-np.abs(lag) / HOURS / days)

    time_of_day = np.exp(-np.abs((lag + HOURS // 2) % HOURS - HOURS // 2) / 7.5)
    same_day = hour[:, None] // HOURS == hour // HOURS
    return (
        0.5 * fading(100) + 0.06 * time_of_day * fading(3) + 0.1 * fading(1.2) + 0.06 * fading(0.1),
        0.02 * time_of_day * fading(8) + 0.08 * fading(5) + 0.008 * same_day + 0.02 * (lag == 0),
    )
