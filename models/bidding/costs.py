"""The shape of a mode's running cost, and the best output at a price."""

from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise

import numpy as np

from models.arrays import Floats
from models.portfolio.plant import Mode


@dataclass(frozen=True)
class Stretch:
    """A range of allowed output with one marginal cost, the quadratic term apart."""

    low_mw: float
    high_mw: float
    slope: float


@lru_cache(maxsize=4096)
def stretches(mode: Mode) -> list[Stretch]:
    cost = mode.cost
    limits = [mode.min_mw, *(edge for zone in mode.forbidden_mw for edge in zone), mode.rated_mw]
    found = []
    for low, high in zip(limits[::2], limits[1::2], strict=True):
        for a, b in pairwise([low, *(e for e in cost.edges_mw if low < e < high), high]):
            segment = int(np.searchsorted(cost.edges_mw[1:-1], a, side="right"))
            found.append(Stretch(a, b, cost.linear + (cost.slopes[segment] if cost.slopes else 0)))
    return found


def convex_pieces(mode: Mode) -> list[list[Stretch]]:
    """Runs of adjoining stretches whose marginal cost never falls. Each needs one binary."""
    pieces: list[list[Stretch]] = []
    for stretch in stretches(mode):
        last = pieces[-1][-1] if pieces else None
        if last and last.high_mw == stretch.low_mw and last.slope <= stretch.slope:
            pieces[-1].append(stretch)
        else:
            pieces.append([stretch])
    return pieces


def is_convex(mode: Mode) -> bool:
    return len(convex_pieces(mode)) == 1


def marginal_cost(mode: Mode, mw: Floats) -> Floats:
    """EUR/MWh of the next MW."""
    parts = stretches(mode)
    which = np.searchsorted([part.high_mw for part in parts[:-1]], mw + 1e-9)
    return np.array([part.slope for part in parts])[which] + 2 * mode.cost.quadratic * mw


def best_output(mode: Mode, price: Floats, floor_mw: Floats | float = 0.0) -> Floats:
    """The most profitable output from the floor up, for prices shaped (..., period).

    At a price equal to the marginal cost the unit produces, as its offer would clear.
    """
    cap_mw = np.maximum(mode.max_mw, mode.min_mw)
    floor_mw = np.minimum(floor_mw, cap_mw)
    parts, quadratic = stretches(mode), mode.cost.quadratic
    best, best_margin = np.zeros(1), np.full(1, -np.inf)
    for part in parts:
        low, high = np.maximum(part.low_mw, floor_mw), np.minimum(part.high_mw, cap_mw)
        if quadratic:
            mw = price - part.slope
            mw /= 2 * quadratic
            np.minimum(np.maximum(mw, low, out=mw), high, out=mw)
        else:
            mw = np.where(price >= part.slope, high, low)
        if len(parts) == 1:
            return mw
        margin = np.where(low <= high + 1e-9, price * mw - mode.cost(mw), -np.inf)
        best = np.where(margin >= best_margin - 1e-9, mw, best)
        best_margin = np.maximum(margin, best_margin)
    return best
