"""Bilateral contracts and physical futures: each unit's share."""

from dataclasses import dataclass

import numpy as np

from models.arrays import Floats
from models.bidding.generic_unit import add_generic_unit
from models.bidding.ledger import Ledger
from models.bidding.linear import Linear, total
from models.bidding.problem import Shares


@dataclass(frozen=True, eq=False)
class Cover:
    """The model's side of `Shares`. `shortfall` is nothing unless it is what is minimised."""

    bilateral: dict[str, Linear]
    futures: dict[str, dict[str, Linear]]
    generic_bilateral: Linear
    vpp: Linear
    shortfall: Linear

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
    shortfalls = [nothing]

    def split(kind: str, duty: Linear, plants: list[str]) -> dict[str, Linear]:
        shares = {plant: program.variable(f"{kind}_share", duty.shape) for plant in plants}
        elastic = problem.minimise == "shortfall"
        shortfalls.append(program.variable("shortfall", duty.shape) if elastic else nothing)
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
    return Cover(bilateral, futures, generic, vpp, total(shortfalls))
