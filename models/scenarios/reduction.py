"""Fast forward selection (Heitsch and Römisch 2003): a few scenarios that stand for many."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

from models.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Reduction:
    """`kept` is in order of selection. `owner` gives, for each original scenario, the position in
    `kept` that took its probability. `distance` is the transport distance between the two fans."""

    kept: Ints
    probability: Floats
    owner: Ints
    distance: float


def fast_forward(points: Floats, probability: Floats, count: int) -> Reduction:
    """Keep up to `count` rows of `points`, each the one that most cuts the Euclidean distance left.

    Fewer are kept when those already equal every other row.
    """
    distance = cdist(points, points)
    to_kept = np.full(len(points), np.inf)
    kept: list[int] = []
    while len(kept) < count and to_kept.any():
        left = np.minimum(distance, to_kept) @ probability
        left[to_kept == 0] = np.inf
        # Two scenarios nearest to each other tie exactly; the last bits must not pick between them.
        kept.append(int(np.argmax(left <= left.min() * (1 + 1e-12))))
        to_kept = np.minimum(to_kept, distance[kept[-1]])
    owner = distance[kept].argmin(axis=0)
    moved = np.bincount(owner, probability, len(kept))
    return Reduction(np.array(kept), moved, owner, float(probability @ to_kept))
