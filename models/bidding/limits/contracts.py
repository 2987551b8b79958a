"""Bilateral contracts and physical futures (Heredia 2010, Corchero 2008).

Plants that may cover the same futures form a pool. Only the sum of their firm output matters, so
the model gives shares to pools, and these are dealt out to the plants afterwards.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from xarray import DataArray

from models.arrays import Floats
from models.planning.labelled import (
    Expression,
    add_variable,
    labelled,
    numbered,
    require,
    spread,
    sum_by,
    value_of,
)
from models.planning.ledger import Ledger
from models.planning.plan import Shares
from models.portfolio.company import Company
from models.portfolio.plant import Plant

# A duty that takes more units than this loses little by being covered with parts of them.
_FEW_UNITS = 8


@dataclass(frozen=True, eq=False)
class Cover:
    """`share_mw` is by contract, pool and period. Contract 1 is all the bilaterals together."""

    pools: list[list[Plant]]
    share_mw: Expression
    shortfall_mw: Expression | None


def hold_shares(ledger: Ledger, firm_mw: Expression, shares: Shares) -> None:
    """With the shares decided, each plant's firm output is at least its own."""
    unit = firm_mw.indexes["unit"]
    load_mw = labelled(np.array([shares.load_of(plant) for plant in unit]), unit, ledger.period)
    require(ledger.model, "firm_holds_shares", firm_mw >= load_mw, load_mw > 0)


def cover_contracts(
    ledger: Ledger, firm_mw: Expression | None, generic_mw: Expression | None, may_fall_short: bool
) -> Cover:
    """The pools' shares, and the generic unit's, add up to each contract's MW.

    A pool's shares add up to at most its plants' firm output.
    """
    company, model, period = ledger.problem.company, ledger.model, ledger.period
    pools, contract = _pools(company), numbered("contract", 1 + len(company.futures))
    pool, duty = numbered("pool", len(pools)), _duty_mw(company, contract, period)
    listed = [[any(p.id in f.units for p in plants) for plants in pools] for f in company.futures]
    may_cover = labelled([list(map(bool, pools)), *listed], contract, pool)
    share = add_variable(
        model, "share_mw", [contract, pool, *ledger.known, period], upper=duty * may_cover
    )
    covered, shortfall = share.sum("pool"), None
    if generic_mw is not None:
        covered += spread(generic_mw, contract) * labelled(contract == 1, contract)
        require(model, "generic_share", generic_mw >= 0)
    if may_fall_short:
        shortfall = add_variable(model, "shortfall_mw", [contract, period])
        covered += shortfall
    require(model, "contract_cover", covered == duty)
    if firm_mw is not None:
        require(model, "pool_holds_shares", share.sum("contract") <= _summed(firm_mw, pools, pool))
    return Cover(pools, share, shortfall)


def tighten_cover(ledger: Ledger, cover: Cover, on: Expression) -> None:
    """Rows that change no plan, but stop the relaxation from covering with parts of units.

    A pool's share is at most the contract's MW times the number of its plants that run. And
    Σ min(capacity, duty) × on ≥ duty, over any plants that must meet a duty among them.
    """
    company, model, period = ledger.problem.company, ledger.model, ledger.period
    contract, pool = (cover.share_mw.indexes[dim] for dim in ("contract", "pool"))
    duty, unit = _duty_mw(company, contract, period), on.indexes["unit"]
    largest = [np.max([plant.capacity_mw for plant in plants], axis=0) for plants in cover.pools]
    if (small := (duty > 0) & (duty < labelled(np.array(largest), pool, period))).any():
        running = spread(_summed(on, cover.pools, pool), contract)
        require(model, "share_needs_unit", cover.share_mw <= running * duty, small)
    sets = list(dict.fromkeys([tuple(unit), *(future.units for future in company.futures)]))
    own_mw = company.bilateral_mw * (not company.portfolio.generic_unit)
    due = [
        sum(f.due_mw for f in company.futures if set(f.units) <= set(units)) + own_mw * (not number)
        for number, units in enumerate(sets)
    ]
    unit_set = numbered("unit_set", len(sets))
    due_mw = labelled(np.array(due), unit_set, period)
    few = (due_mw > 0) & (due_mw < _FEW_UNITS * max(plant.rated_mw for plant in company.plants))
    if few.any():
        capacity = labelled(np.array([plant.capacity_mw for plant in company.plants]), unit, period)
        inside = labelled([[u in units for units in sets] for u in unit], unit, unit_set)
        counted = spread(on, unit_set) * (capacity * inside).clip(max=due_mw)
        require(model, "capacity_holds_contracts", counted.sum("unit") >= due_mw, few)


def deal_out(
    company: Company, cover: Cover, solution: Floats, fills_mw: Mapping[str, Floats]
) -> tuple[dict[str, Floats], dict[str, dict[str, Floats]]]:
    """Each plant's bilateral share, and its share of each future.

    `fills_mw` gives rising levels for each plant, shaped (level, period), that end at its firm
    output. Contracts fill the first level of all the pool's plants, cheapest first, then the next.
    """
    pool_mw = value_of(cover.share_mw, solution).transpose("pool", "contract", "period").to_numpy()
    dealt: list[dict[str, Floats]] = [{} for _ in range(pool_mw.shape[1])]
    for plants, by_contract in zip(filter(None, cover.pools), pool_mw.clip(0), strict=False):
        room = np.diff(np.stack([fills_mw[p.id] for p in plants], axis=1), axis=0, prepend=0)
        ends = room.reshape(-1, room.shape[2]).cumsum(axis=0).reshape(room.shape)
        for shares, mw, reached in zip(dealt, by_contract, by_contract.cumsum(axis=0), strict=True):
            parts = (np.minimum(ends, reached) - np.maximum(ends - room, reached - mw)).clip(0)
            shares |= dict(zip((plant.id for plant in plants), parts.sum(axis=0), strict=True))
    futures = zip(company.futures, dealt[1:], strict=True)
    return dealt[0], {f.id: {unit: shares[unit] for unit in f.units} for f, shares in futures}


def _pools(company: Company) -> list[list[Plant]]:
    """Each in merit order. A company without plants has one empty pool."""
    pools = defaultdict(list)
    for plant in sorted(company.plants, key=lambda plant: plant.full_load_cost):
        pools[tuple(plant.id in future.units for future in company.futures)].append(plant)
    return list(pools.values()) or [[]]


def _duty_mw(company: Company, contract: pd.Index, period: pd.Index) -> DataArray:
    rows = [
        company.bilateral_mw,
        *(np.full(len(period), future.due_mw) for future in company.futures),
    ]
    return labelled(np.array(rows), contract, period)


def _summed(mw: Expression, pools: Sequence[Sequence[Plant]], pool: pd.Index) -> Expression:
    return sum_by(mw, pool, [[plant.id for plant in plants] for plants in pools])
