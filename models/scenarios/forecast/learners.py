"""The two learners: a ridge regression that walks forward, and boosted trees."""

import numpy as np
from scipy.linalg import solve
from threadpoolctl import threadpool_limits

from models.arrays import Floats
from models.scenarios.forecast.features import Features
from models.scenarios.forecast.rolling import HOUR
from models.scenarios.grid import HOURS

# The first day's features are made of its own prices, so nothing learns from it.
FIRST_DAY = 1
_RIDGE_PENALTY = 50.0
_RIDGE_HALF_LIFE_DAYS = 180
_OUTLIER_SHARE = 0.06
_TREE_HALF_LIFE_DAYS = 120


def walk_forward(features: Features, prices: Floats) -> Floats:
    """Each day's forecast from a fit on the days before it only, so its errors are honest."""
    design, target = _design(features), (prices - features.anchor) / features.scale
    size = design.shape[-1]
    gram, moment, penalty = np.zeros((size, size)), np.zeros(size), _RIDGE_PENALTY * np.eye(size)
    fading, fitted = 0.5 ** (1 / _RIDGE_HALF_LIFE_DAYS), np.zeros_like(target)
    for day in range(FIRST_DAY, len(target)):
        rows = design[day]
        fitted[day] = rows @ solve(gram + penalty, moment, assume_a="pos")
        # Huber's weights, so that a spike does not bend the next weeks' forecasts.
        weighted = rows.T / np.maximum(1, np.abs(target[day] - fitted[day]) / _OUTLIER_SHARE)
        gram, moment = fading * gram + weighted @ rows, fading * moment + weighted @ target[day]
    return features.anchor + features.scale * fitted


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
    return np.concatenate(
        [signals * off_the_floor, signals * peak / 2, signals * noon / 2], axis=-1
    )


def boosted(features: Features, prices: Floats, seed: int) -> Floats:
    """The delivery day's forecast by trees fitted on all the days before."""
    # scikit-learn takes a second to load, which the other generators need not wait for.
    from sklearn.ensemble import HistGradientBoostingRegressor

    table = np.concatenate([features.signals, features.context], axis=-1)
    target = ((prices - features.anchor) / features.scale)[FIRST_DAY:-1]
    weight = 0.5 ** (np.arange(len(target))[::-1] / _TREE_HALF_LIFE_DAYS)
    trees = HistGradientBoostingRegressor(
        max_iter=120,
        learning_rate=0.06,
        max_leaf_nodes=16,
        min_samples_leaf=40,
        max_features=0.3,
        max_bins=63,
        early_stopping=False,
        random_state=seed % 2**32,
    )
    with threadpool_limits(1):
        trees.fit(np.concatenate(table[FIRST_DAY:-1]), target.ravel(), weight.repeat(HOURS))
        return features.anchor[-1] + features.scale[-1] * trees.predict(table[-1])
