"""The companies and fans that are timed. Without the reference data, fans are simulated."""

import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from ingest.fan_file import read_fan
from ingest.portfolio_file import read_portfolio
from models.portfolio.portfolio import Portfolio
from models.scenarios.fan import Fan

EXAMPLES = Path(__file__).parents[2] / "examples"


def reference_folder() -> Path | None:
    shared = os.environ.get("MIBEL_SHARED")
    return Path(shared) / "reference" if shared else None


def simulated_fan(
    scenarios: int, periods: int = 24, mean_price: float = 50, branches: int | None = None
) -> Fan:
    """A two-peaked day whose level and shape wander, with every series that a feature may need."""
    rng, hour = np.random.default_rng(0), np.arange(periods) * 24 / periods
    heads, shape = branches or scenarios, (scenarios, periods)
    profile = 1 - 0.14 * np.sin(hour * np.pi / 12) - 0.1 * np.sin(hour * np.pi / 6)
    wander = rng.normal(0, 0.2 / np.sqrt(periods), (heads, periods)).cumsum(axis=1)
    branch = np.arange(scenarios) % heads
    price = (mean_price * profile * rng.lognormal(0, 0.25, (heads, 1)) * (1 + wander))[branch]
    gusts = rng.normal(0, 0.2 / np.sqrt(periods), shape).cumsum(axis=1)
    return Fan(
        np.full(scenarios, 1 / scenarios),
        price.round(2),
        branch,
        reserve=rng.uniform(5, 25, (heads, periods)).round(2)[branch],
        intraday=(price + rng.normal(0, 3, shape)).round(2),
        wind=(rng.uniform(0.2, 0.6, (scenarios, 1)) + gusts).clip(0, 1),
        surplus_price=price - np.abs(price) * rng.uniform(0, 0.3, shape),
        deficit_price=price + np.abs(price) * rng.uniform(0, 0.3, shape),
        solar=np.sin((hour - 7) * np.pi / 12).clip(0) * rng.uniform(0.4, 0.9, (scenarios, 1)),
    )


@dataclass(frozen=True)
class PaperCase:
    """An example with some tables replaced, on a reference fan or a simulated one of its size."""

    example: str
    fan: str | None
    scenarios: int
    gap: float
    branches: int | None = None
    tables: dict[str, Any] = field(default_factory=dict)

    def load(self) -> tuple[Portfolio, Fan]:
        portfolio = read_portfolio(EXAMPLES / f"{self.example}.toml")
        portfolio = Portfolio.model_validate(
            portfolio.model_dump(by_alias=True, exclude_unset=True) | self.tables
        )
        if self.fan and (folder := reference_folder()):
            return portfolio, read_fan(folder / "fans" / f"{self.fan}.csv")
        return portfolio, simulated_fan(self.scenarios, branches=self.branches)


def _emission_at_risk(gamma: float, beta: float, gap: float) -> PaperCase:
    limits = {"so2_limit_kg": 3900, "nox_limit_kg": 17651}
    limits_at_risk = limits | {"exceed_probability": gamma, "exceed_fraction": beta}
    tables = {"emissions": limits_at_risk, "strategy": {"foresight": True}}
    return PaperCase("emissions", "2008-50", 50, gap, tables=tables)


PAPER_CASES = {
    "generic-unit": PaperCase("generic-unit", "2008-75", 75, 1e-4),
    "futures": PaperCase("futures", "2008-150", 150, 1e-4),
    "cear": _emission_at_risk(0.3, 0.15, 1e-3),
    "wind-thermal": PaperCase("wind-thermal", "2014-wind-10", 10, 1e-3),
    "multimarket": PaperCase("multimarket", "2008-tree-10x5", 50, 1e-3, branches=10),
    "cear-wide": _emission_at_risk(0.9, 1.1, 1e-2),
}


@dataclass(frozen=True)
class Fleet:
    """Made-up units of many sizes and costs, on a simulated fan. Contracts take 35 % of them."""

    units: int
    periods: int
    scenarios: int
    gap: float = 1e-3
    orders: str = "curves"
    contracts: bool = True
    quadratic: bool = True

    def load(self) -> tuple[Portfolio, Fan]:
        rng = np.random.default_rng(1)
        units = [self._unit(rng, number) for number in range(self.units)]
        tables: dict[str, Any] = {"thermal": units, "strategy": {"orders": self.orders}}
        if self.contracts:
            capacity_mw = sum(unit["max_mw"] for unit in units)
            tables["bilateral"] = [{"id": "B", "mw": round(0.25 * capacity_mw), "price": 55}]
            tables["future"] = [{"id": "F", "mw": round(0.1 * capacity_mw), "price": 52}]
        portfolio = Portfolio.model_validate({"name": "simulated fleet"} | tables)
        return portfolio, simulated_fan(self.scenarios, self.periods)

    def _unit(self, rng: np.random.Generator, number: int) -> dict[str, Any]:
        max_mw = int(rng.integers(100, 600))
        return {
            "id": f"U{number + 1}",
            "min_mw": round(max_mw * rng.uniform(0.3, 0.5)),
            "max_mw": max_mw,
            "fixed_cost": round(max_mw * rng.uniform(0.5, 2)),
            "linear_cost": round(rng.uniform(35, 60), 2),
            "quadratic_cost": round(rng.uniform(3, 8) / max_mw, 4) * self.quadratic,
            "startup_cost": round(max_mw * rng.uniform(2, 20)),
            "min_up_hours": int(rng.integers(2, 7)),
            "min_down_hours": int(rng.integers(2, 7)),
            "initial_hours": -8 if number % 3 == 2 else 8,
        }


@dataclass(frozen=True)
class StoreCase:
    """One of the reference cases of stores."""

    name: str
    gap: float = 1e-4

    def load(self) -> tuple[Portfolio, Fan]:
        case = (reference_folder() or Path()) / "storage" / self.name
        return read_portfolio(f"{case}.toml"), read_fan(f"{case}.csv")


@dataclass(frozen=True)
class Stores:
    """Made-up stores on a simulated fan. Of every ten, one is pumped and one a reservoir."""

    units: int
    gap: float = 1e-3

    def load(self) -> tuple[Portfolio, Fan]:
        rng = np.random.default_rng(1)
        tables = {"storage": [self._store(rng, number) for number in range(self.units)]}
        fan = simulated_fan(200, 96)
        return Portfolio.model_validate({"name": "simulated stores"} | tables), fan

    def _store(self, rng: np.random.Generator, number: int) -> dict[str, Any]:
        mw, efficiency = int(rng.integers(20, 200)), round(rng.uniform(0.9, 0.96), 2)
        hours = {0: 12, 1: 500}.get(number % 10, int(rng.integers(1, 5)))
        store = {"id": f"S{number + 1}", "charge_mw": mw, "discharge_mw": mw}
        store |= {"energy_mwh": hours * mw, "initial_mwh": hours * mw // 2}
        store |= {"charge_efficiency": efficiency, "discharge_efficiency": efficiency}
        pumped = {"min_charge_mw": mw, "min_discharge_mw": mw // 3}
        water = {"charge_mw": 0, "min_discharge_mw": mw // 4, "inflow_mw": 9, "water_value": 50}
        return store | {0: pumped, 1: water}.get(number % 10, {"wear_cost": 2, "max_cycles": 2})
