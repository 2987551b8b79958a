"""The delivery day's wind: what a signal lets one expect, plus each past day's surprise."""

import numpy as np

from models.arrays import Floats
from models.scenarios.past.grid import SLOTS, SLOTS_PER_HOUR, bridged, whole_days

FEWEST_DAYS = 7
_FITTED_DAYS = 90
_MORNING = slice(6 * SLOTS_PER_HOUR, 10 * SLOTS_PER_HOUR)


def on_forecast(share: Floats, forecast: Floats) -> Floats | None:
    """None if the forecast lacks the delivery day, or has too few past days."""
    return _regressed(bridged(share), forecast, by_slot=False)


def without_forecast(share: Floats) -> tuple[Floats, str]:
    """The outlook, and what it rests on."""
    morning = np.roll(share[:, _MORNING].mean(axis=1, keepdims=True), 1, axis=0)
    outlook = _regressed(bridged(share), morning.repeat(SLOTS, axis=1), by_slot=True)
    if outlook is None:
        return bridged(share), "past days alone"
    return outlook, "the morning before the gate"


def as_it_was(share: Floats) -> Floats:
    return bridged(share)


def _regressed(share: Floats, signal: Floats, by_slot: bool) -> Floats | None:
    """Move each past day along a line fitted on the signal, from its signal to today's."""
    rows = np.flatnonzero(whole_days(share) & whole_days(signal))[-_FITTED_DAYS:]
    if len(rows) < FEWEST_DAYS or not whole_days(signal[-1]):
        return None
    axis = 0 if by_slot else None
    centred = signal[rows] - signal[rows].mean(axis=axis)
    variance = np.maximum((centred**2).mean(axis=axis), 1e-12)
    slope = np.maximum((centred * share[rows]).mean(axis=axis) / variance, 0)
    return (share + slope * (signal[-1] - signal)).clip(0, 1)
