"""Bilateral contracts and physical futures: each unit's share."""

from dataclasses import dataclass

import numpy as np

from models.arrays import Floats
from models.bidding.commitment import Commitment
from models.bidding.generic_unit import add_generic_unit
from models.bidding.ledger import Ledger
from models.bidding.linear import Linear, total
from models.bidding.pools import pools_of
from models.bidding.problem import Shares
from models.portfolio.plant import Plant

# A duty that takes more units than this loses little by being covered with parts of them.
_FEW_UNITS = 8


@dataclass(frozen=True, eq=False)
class Cover:
    """The model's side of `Shares`, pool by pool. `shortfall` is nothing unless it is minimised."""

    bilateral: dict[str, Linear]
    futures: dict[str, dict[str, Linear]]
    generic_bilateral: Linear
    vpp: Linear
    shortfall: Linear
    pools: dict[str, list[Plant]]

    def futures_of(self, plant: str) -> Linear:
        parts = [shares[plant] for shares in self.futures.values() if plant in shares]
        return total([np.zeros(self.vpp.shape), *parts])

    def load_of(self, plant: str) -> Linear:
        return self.bilateral[plant] + self.futures_of(plant)

    def shares(self, solution: Floats) -> Shares:
        def values(by_plant: dict[str, Linear]) -> dict[str, Floats]:
            return {plant: mw.value(solution).clip(0) for plant, mw in by_plant.items()}

        return Shares(
            values(self.bilateral),
            {future: values(by_plant) for future, by_plant in self.futures.items()},
            self.generic_bilateral.value(solution).clip(0),
            self.vpp.value(solution).round(6),
        )


def cover_contracts(ledger: Ledger) -> Cover:
    problem, program = ledger.problem, ledger.program
    company, fixed = problem.company, problem.shares
    nothing = Linear.of(np.zeros(company.horizon.periods))
    shortfalls, pools = [nothing], pools_of(problem)

    def split(kind: str, duty: Linear, plants: list[str]) -> dict[str, Linear]:
        shares = {p: program.variable(duty.shape) if p in pools else nothing for p in plants}
        elastic = problem.minimise == "shortfall"
        shortfalls.append(program.variable(duty.shape) if elastic else nothing)
        program.require(f"{kind}_cover", total([*shares.values(), shortfalls[-1]]).equals(duty))
        return shares

    generic, vpp = nothing, nothing
    if company.portfolio.generic_unit:
        generic, vpp = add_generic_unit(ledger, company.portfolio.generic_unit)
    bilateral = {plant.id: nothing for plant in company.plants}
    if fixed:
        bilateral = {plant: Linear.of(mw) for plant, mw in fixed.bilateral.items()}
    elif company.bilateral_mw.any():
        bilateral = split("bilateral", company.bilateral_mw - generic, list(bilateral))
    ledger.earn(company.bilateral_income_eur)
    futures = {}
    for future in company.futures:
        if fixed:
            futures[future.id] = {p: Linear.of(mw) for p, mw in fixed.futures[future.id].items()}
        else:
            futures[future.id] = split("future", nothing + future.mw, list(future.units))
        ledger.earn_hourly(future.mw * (future.price - problem.fan.day_ahead))
    return Cover(bilateral, futures, generic, vpp, total(shortfalls), pools)


def tighten_cover(ledger: Ledger, cover: Cover, commitments: dict[str, Commitment]) -> None:
    """Rows that change no plan, but stop the relaxation from covering with parts of units."""
    problem, program, company = ledger.problem, ledger.program, ledger.problem.company
    decided = problem.shares or problem.modes or problem.minimise
    if decided or not (company.has_contracts and company.plants):
        return
    for head, pool in cover.pools.items():
        shares: list[tuple[Linear, Floats | float]] = [
            (cover.bilateral[head], company.bilateral_mw)
        ]
        shares += [(cover.futures[f.id][head], f.mw) for f in company.futures if head in f.units]
        for share, duty in shares:
            small = (duty > 0) & (duty < np.max([plant.capacity_mw for plant in pool], axis=0))
            if small.any():
                rows = share <= duty * total(commitments[plant.id].on for plant in pool)
                program.require("share_needs_unit", rows[:, small])
    everyone = tuple(plant.id for plant in company.plants)
    for units in dict.fromkeys([everyone, *(future.units for future in company.futures)]):
        futures_mw = sum(f.mw for f in company.futures if set(f.units) <= set(units))
        alone = units == everyone and not company.portfolio.generic_unit
        duty = futures_mw + company.bilateral_mw * alone
        capacity = total(
            commitments[plant.id].weighted([np.minimum(mode.max_mw, duty) for mode in plant.modes])
            for plant in company.plants
            if plant.id in units
        )
        few_units = (duty > 0) & (
            duty < _FEW_UNITS * max(plant.rated_mw for plant in company.plants)
        )
        program.require("capacity_holds_contracts", (capacity >= duty)[:, few_units])
