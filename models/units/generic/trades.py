"""What the generic unit may trade, and what its trades earn. It pays no generation tax."""

from collections import defaultdict

import numpy as np

from models.arrays import Floats
from models.market.rules import VAT
from models.market.ticks import tick_down
from models.planning.plan import Offer, Shares
from models.planning.problem import Problem
from models.portfolio.company import Company
from models.scenarios.fan import Fan
from models.units.generic.table import GENERIC_UNIT_ID, GenericUnit


def trade_limits_mw(unit: GenericUnit, fan: Fan) -> tuple[Floats, Floats]:
    """The largest sale and purchase: an after-market contract must hold what may not clear."""
    sale_may_fail = fan.day_ahead.min(axis=0) < unit.sale_price
    purchase_may_fail = fan.day_ahead.max(axis=0) >= unit.purchase_price
    return (
        np.where(sale_may_fail, min(unit.sale_limit_mw, unit.vpp_mw), unit.vpp_mw),
        np.where(purchase_may_fail, unit.purchase_limit_mw, np.inf),
    )


def margins_per_mwh(problem: Problem, unit: GenericUnit) -> tuple[Floats, Floats, Floats]:
    """Of the virtual power plant, a sale and a purchase, each over the day-ahead price.

    What does not clear goes to the after-market contract at the unit's own price. A MWh of its
    bilateral share also saves the tax on what that contract pays over the market.
    """
    company, price = problem.company, problem.fan.day_ahead
    saved = problem.tax_rate * (company.bilateral_price - price)
    return (
        problem.untaxed(price - unit.vpp_price + saved),
        problem.untaxed((unit.sale_price - price).clip(0) - saved),
        problem.untaxed((price - unit.purchase_price).clip(0) + saved),
    )


def profit_eur(problem: Problem, unit: GenericUnit, shares: Shares) -> Floats:
    """By scenario, with its bilateral share valued at the day-ahead price."""
    spare_mw = shares.vpp - shares.generic_bilateral
    volumes_mw = (shares.vpp, spare_mw.clip(0), (-spare_mw).clip(0))
    margins = zip(margins_per_mwh(problem, unit), volumes_mw, strict=True)
    return problem.period_hours * np.sum([margin @ mw for margin, mw in margins], axis=0)


def bought_contracts_eur(problem: Problem) -> Floats:
    """By scenario. Where a purchase does not clear, the contract is delivered as a deficit."""
    fan, eur = problem.fan, np.zeros(problem.fan.scenarios)
    penalty = problem.company.portfolio.strategy.imbalance_penalty
    deficit_price = fan.day_ahead + penalty if fan.deficit_price is None else fan.deficit_price
    for contract in problem.company.bought:
        paid = np.where(fan.day_ahead < contract.max_price, fan.day_ahead, deficit_price)
        eur += problem.period_hours * (contract.price - paid) @ contract.mw
    return problem.untaxed(eur)


def collateral_per_mw(company: Company, price: float) -> float:
    """What a purchase of one MW in one period ties up, at most."""
    return max(0.0, price) * company.horizon.period_hours * (1 + VAT)


def collateral_left_eur(company: Company, shares: Shares | None = None) -> float:
    """Of `max_collateral_eur`, after the contracts that are bought and those shares' purchases."""
    limit_eur = company.portfolio.strategy.max_collateral_eur
    bought_eur = sum(collateral_per_mw(company, c.max_price) * c.mw.sum() for c in company.bought)
    if shares and (unit := company.portfolio.generic_unit):
        bought_mw = tick_down(shares.generic_bilateral - shares.vpp).clip(0)
        bought_eur += collateral_per_mw(company, unit.purchase_price) * bought_mw.sum()
    return np.inf if limit_eur is None else limit_eur - bought_eur


def offers(company: Company, shares: Shares) -> list[Offer]:
    """Its balance in each period, or else the contracts that it buys."""
    sides: dict[str, dict[float, Floats]] = {"sell": {}, "buy": defaultdict(lambda: np.zeros(1))}
    if unit := company.portfolio.generic_unit:
        spare_mw = shares.vpp - shares.generic_bilateral
        sides["sell"][unit.sale_price], sides["buy"][unit.purchase_price] = spare_mw, -spare_mw
    for contract in company.bought:
        sides["buy"][contract.max_price] = sides["buy"][contract.max_price] + contract.mw
    found = []
    for side, by_price in sides.items():
        dearest_first = [(p, tick_down(by_price[p])) for p in sorted(by_price, reverse=True)]
        for period in range(company.horizon.periods):
            if steps := [(p, float(mw[period])) for p, mw in dearest_first if mw[period] > 0]:
                found.append((GENERIC_UNIT_ID, period, side, steps))
    return found
