"""The delivery day's sun: what the last weeks let one expect, plus each past day's surprise.

A day of June has sun at hours when one of January has none. So every day is compared with what
its own last weeks promised, and its surprise is scaled to the delivery day's light.
"""

from collections.abc import Sequence
from datetime import date, datetime, time, timedelta

import numpy as np

from models.arrays import Floats
from models.market.calendar import MADRID
from models.scenarios.farms.wind import FEWEST_DAYS
from models.scenarios.past.grid import SLOT_MINUTES, bridged, whole_days

_RECENT_DAYS = 14
# Of the day's peak. Where the forecast is this small, its ratio to output is mostly noise.
_DUSK_SHARE = 0.02
_MOST_SCALE = 2.0


def summer_time_slots(days: Sequence[date]) -> list[int]:
    """How far the clock is ahead of winter time at each day's noon. The sun does not follow it."""
    ahead = (datetime.combine(day, time(12), MADRID).dst() or timedelta() for day in days)
    return [each // timedelta(minutes=SLOT_MINUTES) for each in ahead]


def on_forecast(share: Floats, forecast: Floats) -> Floats | None:
    """Expects the forecast times its recent ratio to output at that time of day.

    None if the forecast lacks the delivery day, or has too few past days.
    """
    share = bridged(share)
    paired = whole_days(share) & whole_days(forecast)
    if paired.sum() < FEWEST_DAYS or not whole_days(forecast[-1]):
        return None
    share = np.where(paired[:, None], share, np.nan)
    produced, promised = _recent_mean(share), _recent_mean(forecast + 0 * share)
    if not promised[-1].any():
        return None
    tiny = np.finfo(float).eps
    ratio = (produced + _dusk(produced)) / np.maximum(promised + _dusk(promised), tiny)
    return _with_surprises(share, (forecast * ratio).clip(0, 1), produced)


def without_forecast(share: Floats) -> tuple[Floats, str]:
    """The outlook, and what it rests on."""
    return as_it_was(share), "the last two weeks"


def as_it_was(share: Floats) -> Floats:
    """Each past day as bright or as dull as it was for its season, in the delivery day's."""
    share = bridged(share)
    usual = _recent_mean(share)
    return _with_surprises(share, usual, usual)


def _dusk(grid: Floats) -> Floats:
    return _DUSK_SHARE * grid.max(axis=1, keepdims=True)


def _recent_mean(grid: Floats) -> Floats:
    """For each day, over the last whole days before it. The first days share the first weeks."""
    rows = np.flatnonzero(whole_days(grid))
    count = min(_RECENT_DAYS, len(rows))
    means = np.lib.stride_tricks.sliding_window_view(grid[rows], count, axis=0).mean(axis=-1)
    # At a day's gate, the last whole day is the one before yesterday.
    known = rows.searchsorted(np.arange(len(grid)) - 1)
    return means[(known - count).clip(0)]


def _with_surprises(share: Floats, expected: Floats, usual: Floats) -> Floats:
    """A surprise grows with the light that is usual at its time, and the dark has none."""
    scale = np.minimum(usual[-1] / np.maximum(usual, 1e-6), _MOST_SCALE) * (expected[-1] > 0)
    surprise = (share - expected) * scale
    return (expected[-1] + surprise - surprise[whole_days(surprise)].mean(axis=0)).clip(0, 1)
