"""Small companies and fans: written out by hand, or drawn from a seed."""

import numpy as np

from models.desk import solve_exact
from models.market.calendar import Horizon
from models.portfolio.company import company_on
from models.portfolio.portfolio import Portfolio
from models.scenarios.fan import Fan
from models.settlement.audit import audit


def unit(id="A", **keys):
    """10 to 100 MW at 50 EUR/MWh, off for a day, unless the keys say otherwise."""
    costs = {} if "segments" in keys else {"linear_cost": 50}
    return {"id": id, "min_mw": 10, "max_mw": 100, "initial_hours": -24} | costs | keys


def cycle(id="CC", gas=None, steam=None, **keys):
    modes = [
        {"min_mw": 10, "max_mw": 50, "linear_cost": 60} | (gas or {}),
        {"min_mw": 60, "max_mw": 100, "linear_cost": 40} | (steam or {}),
    ]
    return {"id": id, "initial_hours": -24, "mode": modes} | keys


def fan_of(*scenarios, probability=None, **series):
    count = len(scenarios)
    return Fan(
        np.array(probability or [1 / count] * count, dtype=float),
        np.array(scenarios, dtype=float),
        **{name: np.array(values) * 1.0 for name, values in series.items()},
    )


def company_over(horizon, states=None, **tables):
    return company_on(Portfolio.model_validate({"name": "test"} | tables), horizon, states)


def company_of(periods, day=None, states=None, **tables):
    return company_over(Horizon.of(day) if day else Horizon.undated(periods), states, **tables)


def solved(fan, **tables):
    """The exact solve, whose offers must pass the audit."""
    company = company_of(fan.periods, **tables)
    result = solve_exact(company, fan, gap=1e-7)
    assert audit(company, result.bid, fan).violations == ()
    return result


def column(frame, name, unit="A"):
    return frame.filter(unit=unit).sort("period")[name].to_list()


def steps(bid, unit="A", period=1, side="sell"):
    return bid.steps.filter(unit=unit, period=period, side=side).select("price", "mw").rows()


FEATURES = (
    "contracts",
    "generic",
    "cycle",
    "ramps",
    "segments",
    "cold_starts",
    "emissions",
    "risk",
    "markets",
    "wind",
)


def random_fan(rng, scenarios=4, periods=6):
    branch = np.arange(scenarios) // 2
    day_ahead = rng.normal(52, 14, (scenarios, 1)) + rng.normal(0, 22, (scenarios, periods))
    day_ahead = day_ahead.round(2)[branch]
    weights = rng.integers(1, 5, scenarios)
    return Fan(
        weights / weights.sum(),
        day_ahead,
        branch,
        reserve=rng.uniform(0, 30, day_ahead.shape).round(2)[branch],
        intraday=(day_ahead + rng.normal(0, 5, day_ahead.shape)).round(2),
        wind=rng.uniform(0, 1, day_ahead.shape).round(3),
        surplus_price=(day_ahead - rng.uniform(0, 25, day_ahead.shape)).round(2),
        deficit_price=(day_ahead + rng.uniform(0, 25, day_ahead.shape)).round(2),
    )


def _random_limits(rng):
    low = int(rng.integers(10, 50))
    return {
        "min_mw": low,
        "max_mw": low + int(rng.integers(200, 900)) / 10,
        "fixed_cost": int(rng.integers(0, 200)),
        "linear_cost": int(rng.integers(30, 60)),
        "quadratic_cost": float(rng.choice([0, 0.03, 0.15])),
        "startup_cost": int(rng.integers(0, 600)),
        "min_up_hours": int(rng.integers(0, 4)),
    }


def _random_thermal(rng, name, features):
    keys = _random_limits(rng) | {
        "id": name,
        "shutdown_cost": int(rng.integers(0, 100)),
        "min_down_hours": int(rng.integers(0, 4)),
        "initial_hours": int(rng.choice([-5, -1, 1, 5])),
    }
    low, high = keys["min_mw"], keys["max_mw"]
    if "ramps" in features and rng.random() < 0.7:
        keys |= {key: int(rng.integers(8, 50)) for key in ("ramp_up_mw", "ramp_down_mw")}
        keys |= {key: low + int(rng.integers(0, 19)) for key in ("startup_mw", "shutdown_mw")}
        keys |= {"initial_mw": low + int(rng.integers(0, 19))} if keys["initial_hours"] > 0 else {}
    if "segments" in features and rng.random() < 0.7:
        edges = [low + 6, low + 13, high]
        keys |= {"linear_cost": 0, "quadratic_cost": 0, "fixed_cost": 45 * low}
        keys["segments"] = [{"up_to_mw": mw, "cost": int(rng.integers(30, 70))} for mw in edges]
    if "cold_starts" in features:
        keys["startup_cost"] = sorted(rng.integers(0, 900, 4).tolist())
    if "emissions" in features:
        keys |= {"so2_kg_per_mwh": float(rng.choice([0, 0.5, 1])), "co2_t_per_mwh": 0.4}
    if "markets" in features:
        keys |= {"reserve_mw": 5, "reserve_max_ramp_mw": int(rng.integers(3, 60))}
        keys |= {"intraday_limit_mw": 12} if rng.random() < 0.5 else {}
    return keys


def random_tables(rng, features, periods=6):
    """A portfolio with those features. It may well be infeasible."""
    tables = {"thermal": [_random_thermal(rng, name, features) for name in "ABC"]}
    if "contracts" in features:
        mw = (rng.integers(0, 500, periods) / 10).tolist()
        tables["bilateral"] = [{"id": "b", "mw": mw, "price": 55}]
        tables["future"] = [{"id": "f", "mw": 15.5, "price": 50, "units": ["A", "B"]}]
    if "generic" in features:
        tables["generic_unit"] = {
            "vpp_mw": 30,
            "vpp_price": 45,
            "sale_price": 35,
            "sale_limit_mw": 12,
            "purchase_price": 70,
            "purchase_limit_mw": 15,
        }
    if "cycle" in features:
        mode = int(rng.integers(0, 3))
        state = {"initial_mode": mode, "initial_hours": 1 if mode else -1, "min_down_hours": 2}
        tables["combined_cycle"] = [cycle("CC", _random_limits(rng), _random_limits(rng), **state)]
    if "emissions" in features:
        tables["emissions"] = {
            "so2_limit_kg": int(rng.integers(30, 80)) * periods,
            "exceed_probability": float(rng.choice([0, 0.55])),
            "exceed_fraction": 0.2,
            "co2_price": 8,
            "co2_allowance_t": 100,
        }
    if "risk" in features:
        tables["risk"] = {"confidence": 0.7, "min_cvar": int(rng.integers(-3000, 3000))}
    if "markets" in features:
        tables["markets"] = {"reserve": True, "intraday": bool(rng.random() < 0.7)}
    if "wind" in features:
        tables["wind"] = [{"id": "W", "capacity_mw": 60, "curtailable": bool(rng.random() < 0.5)}]
    return tables
