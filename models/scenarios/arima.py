"""Simulated paths of a seasonal ARIMA model of hourly prices, after Corchero and Heredia (2008).

The prices are differenced by the day, then regressed on the two hours before, and on the same three
hours of each of the last seven days and of two and three weeks ago. With no moving-average terms
least squares fits it at once. There is no logarithm, since prices go below zero.
"""

import warnings

import numpy as np

from models.arrays import Floats
from models.portfolio.settings import Scenarios
from models.scenarios.forecast.quarters import by_quarter
from models.scenarios.past.grid import HOURS, by_hour, by_slot, whole_days
from models.scenarios.past.known import Known
from models.scenarios.paths import CannotGenerateError, Paths, replayed

FEWEST_DAYS = 42
_FITTED_DAYS = 182
_SHOCK_DAYS = 84
_PATHS = 600
_LAGS = sorted(
    hour + HOURS * day
    for hour in (0, 1, 2)
    for day in (0, 1, 2, 3, 4, 5, 6, 7, 14, 21)
    if hour + day
)


def arima_paths(known: Known, settings: Scenarios, count: int) -> Paths:
    """Each path is driven by the shocks of one past day, in their order, blended with another's."""
    # It takes over a second to load, which the other generators need not wait for.
    from scipy.signal import lfilter

    prices, notes = _unbroken(known)
    hourly = by_hour(prices)
    change, polynomial, shocks = _fit(np.diff(hourly, axis=0).ravel())
    shocks = shocks[len(shocks) % HOURS :].reshape(-1, HOURS)[-_SHOCK_DAYS:]
    draws, source = replayed(shocks - shocks.mean(axis=0), max(count, _PATHS), settings.seed)
    days = np.vstack([hourly, hourly[-1] + change])
    scale = np.maximum(days.max(axis=1, keepdims=True), 1)
    mean = by_quarter(days, np.vstack([prices, by_slot(days[-1])]), scale)[-1]
    paths = mean + by_slot(lfilter([1.0], polynomial, draws, axis=1))
    # A linear model does not know that prices stop near zero.
    paths = np.maximum(paths, min(0.0, prices[-_SHOCK_DAYS:].min()))
    return Paths(paths, np.ones(len(paths)), known.today - len(shocks) + source, "arima", notes)


def _unbroken(known: Known) -> tuple[Floats, tuple[str, ...]]:
    """The last half year up to the eve of delivery, with missing days filled from earlier ones."""
    rows = known.priced[known.priced >= known.today - _FITTED_DAYS]
    if len(rows) < FEWEST_DAYS:
        raise CannotGenerateError(
            f"it takes {FEWEST_DAYS} recent days with prices, and the history has {len(rows)}"
        )
    if rows[-1] != known.today - 1:
        raise CannotGenerateError(f"it takes the prices of {known.days[-2]}, the day before")
    prices = known.prices[rows[0] : known.today].copy()
    holes = np.flatnonzero(~whole_days(prices))
    for row in holes:
        prices[row] = prices[row - 7 if row >= 7 else row - 1]
    note = f"Days missing from the ARIMA model's history repeat earlier ones: {len(holes)} in all."
    return prices, (note,) if len(holes) else ()


def _fit(changes: Floats) -> tuple[Floats, Floats, Floats]:
    """The next day's expected changes, the first day of the lag polynomial, and past shocks."""
    # statsmodels takes over a second to load, which the other generators need not wait for.
    from statsmodels.tsa.ar_model import AutoReg

    with warnings.catch_warnings():
        # Prices that repeat exactly make the lags collinear; any of the equal fits will do.
        warnings.simplefilter("ignore")
        model = AutoReg(changes, _LAGS, trend="n").fit()
    polynomial = np.zeros(max(_LAGS) + 1)
    polynomial[0], polynomial[_LAGS] = 1, -model.params
    return model.forecast(HOURS), polynomial[:HOURS], model.resid
