"""Stores on a day of 24 hours, and a plain model of them that shares nothing with the product."""

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

from models.market.calendar import Horizon
from tests.bidding.cases import company_over


def battery(**keys):
    return {
        "id": "B",
        "charge_mw": 10,
        "discharge_mw": 10,
        "energy_mwh": 10,
        "initial_mwh": 0,
    } | keys


def reservoir(**keys):
    water = {"id": "R", "charge_mw": 0, "energy_mwh": 1000, "initial_mwh": 500, "water_value": 50}
    return battery(**water | keys)


def company_with(*stores, horizon=None, **tables):
    return company_over(horizon or Horizon.undated(24), storage=list(stores), **tables)


def prices(others=40.0, **at):
    """`h3=10` is a price of 10 in the third hour."""
    day = np.full(24, float(others))
    for hour, price in at.items():
        day[int(hour[1:]) - 1] = price
    return day


def steps_of(bid, unit, period):
    return bid.steps.filter(unit=unit, period=period).select("side", "price", "mw").rows()


def plain_profit_eur(store, day_ahead, tax_rate=0.0):
    """Equally likely scenarios. Every scenario and hour has its own binaries."""
    scenarios, hours = day_ahead.shape
    column = np.arange(6 * scenarios * hours).reshape(6, scenarios, hours)
    charge, discharge, charging, discharging, spill, level = column
    into, out = store.get("charge_efficiency", 1), store.get("discharge_efficiency", 1)
    inflow, water, first = store.get("inflow_mw", 0), store.get("water_value"), store["initial_mwh"]
    rows = []

    def hold(terms, low, high):
        row = np.zeros(column.size)
        for place, factor in terms:
            row[place] += factor
        rows.append((row, low, high))

    for s, t in np.ndindex(scenarios, hours):
        for flow, runs, side in (
            (charge, charging, "charge"),
            (discharge, discharging, "discharge"),
        ):
            hold([(flow[s, t], 1), (runs[s, t], -store[f"{side}_mw"])], -np.inf, 0)
            hold([(flow[s, t], 1), (runs[s, t], -store.get(f"min_{side}_mw", 0))], 0, np.inf)
        hold([(charging[s, t], 1), (discharging[s, t], 1)], 0, 1)
        flows = [(charge[s, t], -into), (discharge[s, t], 1 / out), (spill[s, t], 1)]
        arrives = inflow + first * (t == 0)
        hold([(level[s, t], 1), (level[s, t - 1], -(t > 0)), *flows], arrives, arrives)
        for dearer in np.flatnonzero(day_ahead[:, t] >= day_ahead[s, t]):
            more = [(discharge[dearer, t], 1), (charge[dearer, t], -1)]
            hold([*more, (discharge[s, t], -1), (charge[s, t], 1)], 0, np.inf)
    for s in range(scenarios):
        hold([(discharge[s], 1 / out)], 0, store.get("max_cycles", np.inf) * store["energy_mwh"])
        hold([(level[s, -1], 1)], first if water is None else 0, np.inf)
    gain, low, high = np.zeros((3, *column.shape))
    gain[0], gain[1] = -day_ahead, day_ahead * (1 - tax_rate) - store.get("wear_cost", 0)
    gain[5, :, -1], low[5] = water or 0, store.get("min_mwh", 0)
    high += np.reshape([np.inf, np.inf, 1, 1, inflow, store["energy_mwh"]], (6, 1, 1))
    found = milp(
        -gain.ravel() / scenarios,
        constraints=LinearConstraint(*map(np.array, zip(*rows, strict=True))),
        integrality=np.isin(column.ravel(), [charging, discharging]),
        bounds=Bounds(low.ravel(), high.ravel()),
        options={"mip_rel_gap": 1e-7},
    )
    return -found.fun - (water or 0) * first


def random_store(rng):
    charge_mw, discharge_mw = int(rng.choice([0, 8, 10, 10])), int(rng.integers(5, 12))
    energy_mwh = int(rng.integers(8, 40))
    store = battery(
        charge_mw=charge_mw,
        discharge_mw=discharge_mw,
        energy_mwh=energy_mwh,
        min_mwh=int(rng.choice([0, 2])),
        initial_mwh=int(rng.integers(2, energy_mwh + 1)),
        charge_efficiency=float(rng.choice([1, 0.94, 0.8])),
        discharge_efficiency=float(rng.choice([1, 0.9])),
    )
    optional = {
        "min_charge_mw": int(rng.choice([charge_mw, charge_mw // 2])),
        "min_discharge_mw": 3,
        "inflow_mw": 2,
        "wear_cost": 4,
        "max_cycles": 1,
        "water_value": int(rng.integers(10, 60)),
    }
    return store | {key: value for key, value in optional.items() if rng.random() < 0.35}
