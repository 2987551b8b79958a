"""What each plant costs on a day, for the terminal, the store and the report alike."""

from typing import Any

from models.market.rules import MW_TICK
from models.portfolio.company import Company
from models.portfolio.plant import Mode, Plant


def costs_of(company: Company) -> list[dict[str, Any]]:
    """A row for each plant and mode, with fuel and CO2. Marginal costs are at the minimum and at
    full load, and start-up costs run from hot to cold."""
    return [
        _costs(plant, number, company.tax_rate)
        for plant in company.plants
        for number in range(1, len(plant.modes) + 1)
    ]


def _costs(plant: Plant, number: int, tax_rate: float) -> dict[str, Any]:
    mode = plant.modes[number - 1]
    marginal = [_slope(mode, mode.min_mw), _slope(mode, mode.rated_mw - MW_TICK)]
    return {
        "unit": plant.id,
        "mode": number,
        "marginal_cost": [round(cost, 2) for cost in marginal],
        "marginal_cost_with_tax": [round(cost / (1 - tax_rate), 2) for cost in marginal],
        "full_load_cost": round(float(mode.cost(mode.rated_mw)) / mode.rated_mw, 2),
        "startup_cost": list(mode.startup_costs_eur),
        "initial_mode": plant.state.mode,
        "initial_hours": plant.state.hours,
        "initial_mw": plant.state.mw,
    }


def _slope(mode: Mode, mw: float) -> float:
    return float(mode.cost(mw + MW_TICK) - mode.cost(mw)) / MW_TICK
