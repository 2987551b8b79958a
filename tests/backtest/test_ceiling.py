from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import linprog

from models.ceiling.ceiling import ceiling_eur
from models.ceiling.days import PastDay
from models.ceiling.limits import limits_dropped
from models.errors import NoResultError
from models.market.calendar import Horizon, madrid_time
from models.portfolio.company import company_on
from models.portfolio.portfolio import Portfolio
from models.scenarios.fan import Fan

MONDAY = date(2025, 6, 2)
UNIT = {"id": "A", "min_mw": 100, "max_mw": 100, "linear_cost": 50, "initial_hours": -24}
STORE = {"id": "S", "charge_mw": 10, "discharge_mw": 10, "energy_mwh": 100, "initial_mwh": 0}


def past_days(prices, first=MONDAY, gas=None, **tables):
    """A price for each day, or a list of them."""
    portfolio, days = Portfolio(name="test", **tables), []
    for number, price in enumerate(prices):
        horizon = Horizon.of(first + timedelta(days=number))
        company = company_on(portfolio, horizon, None, gas and {"mibgas": gas[number]})
        days.append(PastDay(company, np.broadcast_to(price, horizon.periods).astype(float)))
    return days


def test_a_plant_runs_through_a_bad_day_to_save_a_start():
    days = past_days([60, 49, 60], thermal=[UNIT | {"startup_cost": 5000}])
    assert ceiling_eur(days) == {"A": approx([19_000, -2400, 24_000]), None: [0, 0, 0]}


def test_each_day_has_its_own_fuel_price_and_the_tax():
    tables = {
        "thermal": [UNIT | {"linear_cost": 0, "fuel": "gas", "heat_rate": 2}],
        "fuel_price": [{"fuel": "gas", "from": MONDAY, "index": "mibgas", "price": 0}],
        "charges": {"generation_tax": 0.1},
    }
    days = past_days([100, 100, 100], gas=[40, 46, 30], **tables)
    assert ceiling_eur(days)["A"] == approx([2400 * (90 - 80), 0, 2400 * (90 - 60)])


def test_a_plant_ramps_down_over_midnight_for_an_outage():
    ramped = {"max_mw": 300, "ramp_up_mw": 100, "ramp_down_mw": 100, "shutdown_mw": 100}
    running = {"initial_hours": 24, "initial_mw": 300}
    outage = {"unit": "A", "from": madrid_time(date(2025, 6, 3), 1), "to": date(2025, 6, 4)}
    days = past_days([60, 60], thermal=[UNIT | ramped | running], outage=[outage])
    assert ceiling_eur(days)["A"] == approx([10 * (23 * 300 + 200), 10 * 100])


def test_a_stated_state_begins_its_day():
    state = [{"unit": "A", "day": date(2025, 6, 3), "hours": -1}]
    unit = UNIT | {"startup_cost": 1000, "min_down_hours": 5}
    days = past_days([60, 60], thermal=[unit], state=state)
    assert ceiling_eur(days)["A"] == approx([23_000, 20 * 1000 - 1000])


def test_a_span_may_go_from_hours_to_quarter_hours_and_over_a_long_day():
    tables = {"thermal": [UNIT | {"startup_cost": 1000}], "storage": [STORE]}
    found = ceiling_eur(past_days([55, 60], date(2025, 9, 30), **tables))
    assert (found["A"], found["S"]) == (approx([11_000, 24_000]), approx([-5500, 6000]))
    assert ceiling_eur(past_days([60], date(2025, 10, 26), **tables))["A"] == approx([24_000])


def test_a_commitment_that_cannot_be_kept_has_no_ceiling():
    unit = UNIT | {"commitment": [1] * 23 + [0], "min_down_hours": 3}
    with pytest.raises(NoResultError, match="'A' cannot keep to its commitment"):
        ceiling_eur(past_days([60, 60], thermal=[unit]))


def test_a_reservoir_counts_its_change_of_level():
    dam = {"charge_mw": 0, "energy_mwh": 1000, "initial_mwh": 500, "inflow_mw": 1}
    days = past_days([30, 80], storage=[STORE | dam | {"water_value": 70}])
    assert ceiling_eur(days)["S"] == approx([24 * 70, 24 * 70 + 240 * (80 - 70)])


def test_a_farm_stops_where_its_contract_no_longer_pays():
    tables = {
        "wind": [{"id": "W", "capacity_mw": 20}],
        "ppa": [{"id": "p", "unit": "W", "share": 0.5, "price": 40, "floor": 0}],
    }
    days = [
        replace(day, farm_mw={"W": np.full(24, 10.0)})
        for day in past_days([60, -10, -30], **tables)
    ]
    assert ceiling_eur(days)["W"] == approx([240 * 50, 240 * 10, 0])


def test_contracts_earn_their_price_less_the_market():
    tables = {
        "thermal": [UNIT],
        "bilateral": [
            {"id": "own", "mw": 10, "price": 70},
            {"id": "bought", "mw": 2, "price": 45, "cover": "market"},
        ],
        "future": [
            {"id": "physical", "mw": 5, "price": 48},
            {"id": "hedge", "mw": -1, "price": 50, "settlement": "financial"},
        ],
        "charges": {"generation_tax": 0.1},
    }
    (day,) = past_days([40], **tables)
    assert ceiling_eur([day])[None] == approx([24 * (0.9 * 10 * 30 + 2 * 5 + 5 * 8 - 10)])
    assert limits_dropped(day.company.portfolio) == ["the duty to run for contracts"]


def test_the_generic_unit_takes_its_best_choice():
    generic = {"vpp_mw": 4, "vpp_price": 30, "sale_price": 20, "purchase_price": 60}
    tables = {
        "thermal": [UNIT],
        "bilateral": [{"id": "own", "mw": 10, "price": 70}],
        "generic_unit": generic | {"sale_limit_mw": 10, "purchase_limit_mw": 10},
    }
    cheap, dear = 10 * (70 - 10), 700 - 4 * 30 - 6 * 60
    assert ceiling_eur(past_days([10, 100], **tables))[None] == approx([24 * cheap, 24 * dear])


@pytest.mark.parametrize("seed", range(8))
def test_a_store_earns_what_a_linear_program_finds(seed):
    rng = np.random.default_rng(seed)
    inflow, water = rng.choice([0, 4]), rng.choice([0, 45])
    losses = {"charge_efficiency": 0.9, "discharge_efficiency": 0.8, "wear_cost": 3}
    store = STORE | losses | {"min_mwh": 5, "initial_mwh": 30, "inflow_mw": int(inflow)}
    store |= {"water_value": int(water)} if water else {}
    prices = rng.normal(40, 40, (3, 24)).round()
    days = past_days(prices, storage=[store], charges={"generation_tax": 0.07})
    # Charge, discharge and spill in each hour, and what each adds to the level by every hour.
    p, so_far = prices.ravel(), np.tri(72)
    level, free = np.hstack([0.9 * so_far, -so_far / 0.8, -so_far]), 30 + inflow * so_far.sum(1)
    eur = np.concatenate([-p, 0.93 * p - 3, 0 * p]) + water * level[-1]
    bounds = [(0, 10)] * 144 + [(0, inflow)] * 72
    best = linprog(-eur, np.vstack([level, -level]), [*(100 - free), *(free - 5)], bounds=bounds)
    assert sum(ceiling_eur(days)["S"]) == approx(water * inflow * 72 - best.fun)


@pytest.mark.parametrize("seed", range(3))
def test_on_one_day_a_plant_earns_what_the_exact_model_finds(seed):
    from models.desk import solve_exact

    ramps = {"ramp_up_mw": 70, "ramp_down_mw": 70, "startup_mw": 120, "shutdown_mw": 150}
    unit = UNIT | ramps | {"max_mw": 400, "min_up_hours": 3, "startup_cost": [500, 900, 2000]}
    prices = np.random.default_rng(seed).normal(55, 30, (1, 24)).round(2)
    (day,) = past_days(prices, thermal=[unit], charges={"generation_tax": 0.07})
    exact = solve_exact(day.company, Fan.certain(day.day_ahead), gap=0)
    assert ceiling_eur([day])["A"] == approx([exact.expected_profit_eur], abs=0.01)
