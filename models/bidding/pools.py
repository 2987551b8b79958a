"""Plants that carry contracts together.

Among plants without scenarios that may cover the same futures, only the sum of their floors
matters. The model books their shares on the first of them, and they are dealt out afterwards.
"""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from models.arrays import Floats, Ints
from models.bidding.problem import Problem, Shares
from models.portfolio.plant import Plant


def pools_of(problem: Problem) -> dict[str, list[Plant]]:
    """Every plant is in one pool, cheapest first, and a pool is named after its first plant."""
    pools: dict[object, list[Plant]] = defaultdict(list)
    for plant in problem.company.plants:
        alone = problem.shares or problem.needs_scenarios(plant)
        futures = tuple(plant.id in future.units for future in problem.company.futures)
        pools[plant.id if alone else futures].append(plant)
    ranked = (sorted(pool, key=lambda plant: plant.full_load_cost) for pool in pools.values())
    return {pool[0].id: pool for pool in ranked}


def deal_out(
    shares: Shares, pool: list[Plant], modes: Mapping[str, Ints], floor_mw: Mapping[str, Floats]
) -> Shares:
    """Contracts first fill the minimums, which run anyway, and then the rest of the floors."""
    head, ids = pool[0].id, [plant.id for plant in pool]
    least = np.array([np.choose(modes[p.id][0], [0, *(m.min_mw for m in p.modes)]) for p in pool])
    room = np.vstack([least, (np.array([floor_mw[unit] for unit in ids]) - least).clip(0)])
    ends, dealt = room.cumsum(axis=0), np.zeros(least.shape[1])

    def dealt_among_pool(by_plant: Mapping[str, Floats]) -> dict[str, Floats]:
        if head not in by_plant:
            return dict(by_plant)
        reached = dealt + by_plant[head]
        parts = (np.minimum(ends, reached) - np.maximum(ends - room, dealt)).clip(0)
        dealt[:] = reached
        return {**by_plant, **dict(zip(ids, parts[: len(ids)] + parts[len(ids) :], strict=True))}

    bilateral = dealt_among_pool(shares.bilateral)
    futures = {future: dealt_among_pool(parts) for future, parts in shares.futures.items()}
    return replace(shares, bilateral=bilateral, futures=futures)
