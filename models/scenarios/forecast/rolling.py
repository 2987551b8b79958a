"""Operations on arrays shaped (day, hour). None of them lets a day see a later one."""

from collections.abc import Iterable
from itertools import accumulate
from typing import Any

import numpy as np

from models.arrays import Floats, Ints
from models.scenarios.past.grid import HOURS

HOUR = np.arange(HOURS)


def lagged(values: Floats, days: int = 1) -> Floats:
    """The first days, which have no past, repeat the first."""
    return values[np.maximum(np.arange(len(values)) - days, 0)]


def trailing(values: Floats, half_life_days: float) -> Floats:
    """The exponentially weighted mean of the days before."""
    fading = 0.5 ** (1 / half_life_days)

    def faded_sums(terms: Iterable[Any]) -> Floats:
        # scipy.signal.lfilter does the same, but takes over a second to load.
        return np.array(list(accumulate(terms, lambda total, term: term + fading * total)))

    return lagged(faded_sums(values) / faded_sums([1.0] * len(values))[:, None])


def trailing_alike(values: Floats, kinds: Ints, half_life_days: float) -> Floats:
    """The same over the days of each day's own kind, and zero for the first of a kind."""
    means = np.zeros_like(values)
    for kind in np.unique(kinds):
        rows = np.flatnonzero(kinds == kind)
        means[rows[1:]] = trailing(values[rows], half_life_days)[1:]
    return means


def daily(values: Floats) -> Floats:
    return values.mean(axis=1, keepdims=True)


def shifted(values: Floats, hours: int) -> Floats:
    """The value that many hours later in the same day."""
    return values[:, (HOUR + hours).clip(0, HOURS - 1)]


def smoothed(values: Floats) -> Floats:
    return sum((3 - abs(hours)) * shifted(values, hours) for hours in range(-2, 3)) / np.array(9)
