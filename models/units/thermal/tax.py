"""The generation tax, as dearer costs.

With a tax at rate r on income, profit = (1 - r) × (income - cost / (1 - r)). So the best plan is
that of an untaxed plant whose costs are grossed up, and its offers break even at those costs.
"""

from dataclasses import replace

from models.portfolio.company import Company
from models.portfolio.plant import CostCurve, Mode, Plant


def grossed_up(company: Company) -> Company:
    if not company.tax_rate:
        return company
    factor = 1 / (1 - company.tax_rate)
    return replace(company, plants=tuple(_plant(plant, factor) for plant in company.plants))


def _plant(plant: Plant, factor: float) -> Plant:
    modes = tuple(_mode(mode, factor) for mode in plant.modes)
    return replace(plant, modes=modes, shutdown_cost_eur=factor * plant.shutdown_cost_eur)


def _mode(mode: Mode, factor: float) -> Mode:
    cost, starts = mode.cost, tuple(factor * eur for eur in mode.startup_costs_eur)
    terms = (factor * cost.fixed, factor * cost.linear, factor * cost.quadratic)
    slopes = tuple(factor * slope for slope in cost.slopes)
    return replace(mode, cost=CostCurve(*terms, cost.edges_mw, slopes), startup_costs_eur=starts)
