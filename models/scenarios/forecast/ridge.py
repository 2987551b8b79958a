"""A ridge regression on all of the history, refitted day by day."""

import numpy as np
from scipy.linalg.lapack import dposv

from models.arrays import Floats
from models.scenarios.forecast.features import Features
from models.scenarios.forecast.rolling import HOUR
from models.scenarios.past.grid import HOURS

# The first day's features are made of its own prices, so nothing learns from it.
FIRST_DAY = 1
_RIDGE_PENALTY = 30.0
_RIDGE_HALF_LIFE_DAYS = 150
_OUTLIER_SHARE = 0.08
_LEVELS = (0, 0.1, 0.25, 0.45, 0.7, 0.9, 1.1, 1.4)


def ridge_forecast(features: Features, prices: Floats) -> Floats:
    """Each day's forecast from a fit on the days before it only, so its errors are honest."""
    target = (prices - features.anchor) / features.scale
    fitted = fitted_day_by_day(_design(features), target, _RIDGE_PENALTY, _OUTLIER_SHARE)
    # How far prices go below zero is left to the spread, which knows how they pile up there.
    return np.maximum(features.anchor + features.scale * fitted, np.minimum(features.anchor, 0))


def fitted_day_by_day(design: Floats, target: Floats, penalty: float, outlier: float) -> Floats:
    """`design` is by day, time and signal. Errors beyond `outlier` count less than their square."""
    size = design.shape[-1]
    gram, moment, ridge = np.zeros((size, size)), np.zeros(size), penalty * np.eye(size)
    fading, fitted = 0.5 ** (1 / _RIDGE_HALF_LIFE_DAYS), np.zeros_like(target)
    for day in range(FIRST_DAY, len(target)):
        rows = design[day]
        fitted[day] = rows @ solve_definite(gram + ridge, moment)
        # Huber's weights, so that a spike does not bend the next weeks' forecasts.
        weighted = rows.T / np.maximum(1, np.abs(target[day] - fitted[day]) / outlier)
        gram, moment = fading * gram + weighted @ rows, fading * moment + weighted @ target[day]
    return fitted


def solve_definite(matrix: Floats, right: Floats) -> Floats:
    """x with matrix @ x = right, for a positive definite matrix. scipy.linalg.solve spends longer
    on its checks than on matrices this small."""
    _, solution, failed_at = dposv(matrix, right)
    if failed_at or not np.isfinite(solution).all():
        raise np.linalg.LinAlgError("the matrix is not finite and positive definite")
    return solution


def _design(features: Features) -> Floats:
    """Each signal three times: it acts less near zero, and otherwise at peaks and at noon."""
    signals = features.signals
    days_seen = np.maximum(signals.any(axis=1).sum(axis=0), 1)
    size = np.sqrt((signals**2).mean(axis=1).sum(axis=0) / days_seen)
    signals = signals / np.maximum(size, 1e-6)
    level = (features.anchor / features.scale)[..., None]
    off_the_floor = (level / 0.25).clip(0.1, 1)
    peak = ((level - 0.5) / 0.4).clip(0, 1.5)
    noon = off_the_floor * np.cos((HOUR[:, None] - 13.5) * 2 * np.pi / HOURS)
    # Its own intercept for each level of the anchor.
    levels = [np.interp(level, _LEVELS, own) for own in np.eye(len(_LEVELS))]
    return np.concatenate(
        [signals * off_the_floor, signals * peak / 2, signals * noon / 2, *levels], axis=-1
    )
