"""The audit and the settlement read no limit that was derived for the model."""

import ast
from dataclasses import replace
from datetime import date, datetime
from pathlib import Path
from types import SimpleNamespace

import numpy as np

import models.settlement
from models.market.outcome import Outcome
from models.settlement.audit import audit, audit_later
from models.settlement.settle import settle
from tests.bidding.cases import company_of, cycle, fan_of, unit
from tests.settlement.bids import joined, later_with, recourse_of, running

OF_A_PLANT = ("id", "state", "shutdown_cost_eur", "kg_per_mwh", "co2_t_per_mwh", "co2_t_per_eur")
OF_A_MODE = ("cost", "fuel_cost", "startup_cost_eur")
KINDS = ("thermal", "cycle", "farm", "flexible", "storage", "generic")
MAY_IMPORT = ("arrays", "errors", "market", "portfolio", "scenarios.fan", "settlement")
MAY_IMPORT += tuple(f"units.{kind}.table." for kind in KINDS)
# The model rounds with this one.
MAY_NOT_IMPORT = ("market.ticks",)


def only(thing, names, **more):
    return SimpleNamespace(**{name: getattr(thing, name) for name in names}, **more)


def without_limits(company):
    """Its plants keep their state, costs and emissions. To read anything else raises."""
    plants = [
        only(plant, OF_A_PLANT, modes=[only(mode, OF_A_MODE) for mode in plant.modes])
        for plant in company.plants
    ]
    return replace(company, plants=plants, farms=[only(farm, ["id"]) for farm in company.farms])


def results(company, bid):
    prices = np.full(24, 60.0)
    series = {"surplus_price": [prices - 20], "deficit_price": [prices + 20], "reserve": [prices]}
    fan, later = fan_of(prices, wind=[[0.5] * 24], **series), later_with(bid, [(70, 5)], band=5)
    report = audit(company, bid, fan, planned_profit_eur=1e6)
    day = settle(company, bid, Outcome(prices, prices, wind={"W": np.zeros(24)}), fan, later)
    found = report.violations + audit_later(company, bid, prices, later)
    return {violation.rule for violation in found}, day.realized_profit_eur, day.flags


def test_the_results_need_none_of_the_models_limits():
    keys = {"ramp_down_mw": 20, "reserve_mw": 5, "reserve_max_ramp_mw": 30, "commitment": [1] * 24}
    span = {
        key: datetime.fromisoformat(f"2025-06-10 {t}:00") for key, t in (("from", 12), ("to", 13))
    }
    for farms in ([], [{"id": "W", "capacity_mw": 100}]):
        company = company_of(
            24,
            date(2025, 6, 10),
            thermal=[unit(initial_hours=5, initial_mw=90, **keys)],
            combined_cycle=[cycle(initial_mode=1, initial_hours=1)],
            wind=farms,
            outage=[{"unit": table["id"], "max_mw": 45} | span for table in [unit(), *farms]],
            markets={"reserve": True, "intraday": True},
            emissions={"so2_limit_kg": 1, "co2_price": 10},
        )
        mw = [90] * 12 + [10] * 12
        bid = joined(
            replace(running(*mw), recourse=recourse_of(mw)),
            running(*[20] * 24, unit="CC"),
            *(running(*[40] * 24, unit="W") for _ in farms),
        )
        found = results(without_limits(company), bid)
        assert found == results(company, bid)
        assert found[0] == {"ramp_down", "profit"}


def test_the_package_imports_nothing_of_the_model():
    imported = set()
    for path in Path(models.settlement.__file__).parent.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom):
                imported |= {f"{node.module}.{alias.name}" for alias in node.names}
            elif isinstance(node, ast.Import):
                imported |= {alias.name for alias in node.names}
    ours = {name.removeprefix("models.") for name in imported if name.startswith("models.")}
    assert "portfolio.company.Company" in ours
    assert {
        n for n in ours if not n.startswith(MAY_IMPORT) or n.startswith(MAY_NOT_IMPORT)
    } == set()
    assert {n for n in ours if n.startswith("portfolio.plant.")} <= {
        "portfolio.plant.Plant",
        "portfolio.plant.UnitState",
    }
