"""The shape of a mode's running cost, and the best output at a price."""

from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise

import numpy as np

from models.arrays import Bools, Floats, Ints
from models.portfolio.plant import Mode, Plant


@dataclass(frozen=True)
class CostSegment:
    """A range of allowed output with one marginal cost, the quadratic term apart."""

    low_mw: float
    high_mw: float
    slope: float


@lru_cache(maxsize=4096)
def cost_segments(mode: Mode) -> list[CostSegment]:
    """From the minimum to the rated power, leaving out the forbidden zones."""
    cost = mode.cost
    limits = [mode.min_mw, *(edge for zone in mode.forbidden_mw for edge in zone), mode.rated_mw]
    found = []
    for low, high in zip(limits[::2], limits[1::2], strict=True):
        for a, b in pairwise([low, *(e for e in cost.edges_mw if low < e < high), high]):
            index = int(np.searchsorted(cost.edges_mw[1:-1], a, side="right"))
            found.append(
                CostSegment(a, b, cost.linear + (cost.slopes[index] if cost.slopes else 0))
            )
    return found


def convex_pieces(mode: Mode) -> list[list[CostSegment]]:
    """Runs of adjoining segments whose marginal cost never falls. Each needs one binary."""
    pieces: list[list[CostSegment]] = []
    for segment in cost_segments(mode):
        last = pieces[-1][-1] if pieces else None
        if last and last.high_mw == segment.low_mw and last.slope <= segment.slope:
            pieces[-1].append(segment)
        else:
            pieces.append([segment])
    return pieces


def is_convex(mode: Mode) -> bool:
    return len(convex_pieces(mode)) == 1


def best_output(
    mode: Mode, price: Floats, floor_mw: Floats | float = 0.0, ceiling_mw: Floats | float = np.inf
) -> Floats:
    """The most profitable output between floor and ceiling, for prices shaped (..., period).

    At a price equal to the marginal cost the unit produces, as its offer would clear.
    """
    cap_mw = np.maximum(np.minimum(mode.max_mw, ceiling_mw), mode.min_mw)
    floor_mw = np.minimum(floor_mw, cap_mw)
    parts, quadratic = cost_segments(mode), mode.cost.quadratic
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


def running_cost_eur(plant: Plant, modes: Ints, mw: Floats, period_hours: float) -> Floats:
    """In each period, for modes and outputs that broadcast together."""
    costs = (mode.cost(mw) * (modes == number) for number, mode in enumerate(plant.modes, 1))
    return period_hours * sum(costs, np.zeros(1))


def follow_prices(
    plant: Plant, modes: Ints, floor_mw: Floats, ceiling_mw: Floats | float, prices: Floats
) -> tuple[Floats, Floats]:
    """The best output by scenario and period, and by scenario the sum of its margins an hour."""
    output, margin = np.zeros(prices.shape), np.zeros(len(prices))
    for number, mode in enumerate(plant.modes, 1):
        if (running := modes == number).any():
            mw = best_output(mode, prices, floor_mw, ceiling_mw)
            mw *= running
            margin += np.einsum("st,st->s", prices, mw) - _summed_cost(mode, mw, running)
            output += mw
    return output, margin


def _summed_cost(mode: Mode, mw: Floats, running: Bools) -> Floats:
    """Avoids temporaries as large as the fan, which would be most of a large fan's solve."""
    cost = mode.cost
    if cost.slopes:
        return cost(mw) @ running
    squares = np.einsum("st,st->s", mw, mw)
    return cost.fixed * running.sum() + cost.linear * (mw @ running) + cost.quadratic * squares
