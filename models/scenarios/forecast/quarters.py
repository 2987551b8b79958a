"""From hourly forecasts to quarter-hours."""

import numpy as np

from models.arrays import Floats
from models.scenarios.forecast.rolling import HOUR, trailing
from models.scenarios.grid import SLOTS, SLOTS_PER_HOUR, by_hour, by_slot

_PATTERN_HALF_LIFE_DAYS = 10


def by_quarter(forecast: Floats, prices: Floats, scale: Floats) -> Floats:
    """Each hour keeps its mean. Within it, the price slopes towards the neighbouring hours and
    repeats the steps that recent days showed. Days traded by the hour stay flat."""
    centres = (np.arange(SLOTS) + 0.5) / SLOTS_PER_HOUR - 0.5
    floored = np.maximum(forecast, 0)
    slope = _within_hour(np.array([np.interp(centres, HOUR, day) for day in floored]))
    lively = by_slot((floored / scale / 0.25).clip(0, 1))
    real = _within_hour(prices)
    quarterly = np.append((np.abs(real[:-1]) > 1e-6).any(axis=1), True)
    detail = np.zeros_like(prices)
    rows = np.flatnonzero(quarterly)
    detail[rows] = slope[rows]
    # Zero stands before the first day, so the pattern of one or two days counts only in part.
    seen = np.vstack([np.zeros(SLOTS), ((real - slope) * lively)[rows]])
    detail[rows] += lively[rows] * trailing(seen, _PATTERN_HALF_LIFE_DAYS)[1:]
    return by_slot(forecast) + _within_hour(detail)


def _within_hour(slots: Floats) -> Floats:
    return slots - by_slot(by_hour(slots))
