"""Rounding to the market's ticks: tenths of a MW and cents."""

import numpy as np

from models.arrays import Floats, Ints

# Solver noise, in ticks.
_NOISE = 1e-4


def tick_up(mw: Floats | float) -> Floats:
    return np.ceil(np.multiply(mw, 10) - _NOISE) / 10 + 0.0


def tick_down(mw: Floats | float) -> Floats:
    return np.floor(np.multiply(mw, 10) + _NOISE) / 10


def nearest_tick(mw: Floats | float) -> Floats:
    """Halves always go up, so that a difference within a whole number of ticks stays within it."""
    return tick_down(np.add(mw, 0.05))


def cent_up(price: Floats | float) -> Floats:
    return np.ceil(np.multiply(price, 100) - _NOISE) / 100 + 0.0


def cents(prices: Floats) -> Ints:
    """The dearest offer price, in cents, that each price still clears."""
    return np.floor(prices * 100 + 1e-6).astype(np.int64)
