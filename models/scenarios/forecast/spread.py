"""From one forecast to many paths, by replaying the ranks of past days' errors.

An error is not added as it was. It is ranked among the outcomes of forecasts at its own level,
and that rank is read off the outcomes of forecasts at today's level. A path thus keeps the shape
of a real day's error, while prices near zero stay piled at and just below it.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri

from models.arrays import Floats, Ints, slow_part
from models.scenarios.forecast.rolling import daily, trailing

_KNOT_QUANTILES = np.array([0.01, 0.05, *np.linspace(0.1, 0.9, 9), 0.95, 0.99])
_KNOT_WIDTH = 0.15
_OUTCOME_HALF_LIFE_DAYS = 60
_UNREST_HALF_LIFE_DAYS = 4
_UNREST_TRUST = 0.5
# In units of the price scale: about one euro.
_AT_THE_FLOOR = 0.01
_LEAST_RANK = 0.001
_SHAPE_SLOTS = 8
_LEAST_MEAN_EUR = 20.0


@dataclass(frozen=True, eq=False)
class _Outcomes:
    """What came of the forecasts near one level, in rising order, with cumulative weights."""

    level: float
    values: Floats
    cumulative: Floats

    @classmethod
    def near(cls, level: float, forecast: Floats, actual: Floats, weight: Floats) -> "_Outcomes":
        values = _moved(actual, level - forecast).ravel()
        weight = (weight / (1 + ((forecast - level) / _KNOT_WIDTH) ** 2) ** 3).ravel()
        order = values.argsort(kind="stable")
        return cls(level, values[order], np.append(0, weight[order].cumsum() / weight.sum()))

    def rank(self, forecast: Floats, actual: Floats) -> Floats:
        values = _moved(actual, self.level - forecast)
        below, up_to = (self.values.searchsorted(values, side) for side in ("left", "right"))
        return (self.cumulative[below] + self.cumulative[up_to]) / 2

    def value(self, forecast: Floats, rank: Floats) -> Floats:
        return _moved(self.values[self.cumulative[1:-1].searchsorted(rank)], forecast - self.level)


def _moved(actual: Floats, shift: Floats) -> Floats:
    """An outcome had the forecast been higher by `shift`. Prices slow down towards zero, and
    those at or below it stay where they are."""
    return np.where(actual > _AT_THE_FLOOR, np.maximum(actual + shift, actual / 8), actual)


class ErrorModel:
    """Past forecasts and outcomes, shaped (day, slot) and divided by each day's price scale."""

    def __init__(self, forecast: Floats, actual: Floats, age_days: Ints) -> None:
        weight = 0.5 ** (age_days[:, None] / _OUTCOME_HALF_LIFE_DAYS)
        self._levels = np.unique(np.quantile(forecast, _KNOT_QUANTILES))
        self._knots = [_Outcomes.near(level, forecast, actual, weight) for level in self._levels]
        rank = np.zeros_like(forecast)
        for knot, share in zip(self._knots, self._shares(forecast), strict=True):
            near = share > 0
            rank[near] += share[near] * knot.rank(forecast[near], actual[near])
        surprise = ndtri(rank.clip(_LEAST_RANK, 1 - _LEAST_RANK))
        # Hard days come in spells. The row added here stands for the delivery day.
        variance = trailing(np.vstack([[1.0], daily(surprise**2), [0.0]]), _UNREST_HALF_LIFE_DAYS)
        unrest = np.sqrt(1 - _UNREST_TRUST + _UNREST_TRUST * variance[1:])
        self.surprises: Floats = surprise / unrest[:-1] * unrest[-1]

    def outcomes(self, forecast: Floats, surprises: Floats) -> Floats:
        """One day's forecast under each row of `surprises`, which are standard normal scores."""
        rank = ndtr(surprises).clip(_LEAST_RANK, 1 - _LEAST_RANK)
        shares = self._shares(forecast)
        return np.sum(
            [s * knot.value(forecast, rank) for knot, s in zip(self._knots, shares, strict=True)],
            axis=0,
        )

    def _shares(self, forecast: Floats) -> list[Floats]:
        """How much each knot counts: the two on either side of a forecast share it."""
        return [np.interp(forecast, self._levels, own) for own in np.eye(len(self._levels))]


def with_shape_of(forecast: Floats, paths: Floats, weight: Floats) -> Floats:
    """The paths, scaled so that over a few hours their mean rises and falls as the forecast does.

    The mean of a few hundred errors is rough, and a store would trade on that. Its slow part is
    kept, as the forecast's bias. Prices at or below zero stay where they are.
    """
    bias = np.average(paths, axis=0, weights=weight) - forecast
    rough = bias - slow_part(bias, _SHAPE_SLOTS)
    above_zero = np.average(paths.clip(0), axis=0, weights=weight)
    factor = (1 - rough / np.maximum(above_zero, _LEAST_MEAN_EUR)).clip(0.5, 1.5)
    return np.where(paths > 0, paths * factor, paths)
