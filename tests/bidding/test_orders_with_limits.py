"""Blocks and complex orders under emission limits and CVaR, and beside wind."""

import numpy as np
import pytest
from pytest import approx

from models.desk import bid_for_day
from models.market.outcome import Outcome
from models.settlement.audit import audit
from models.settlement.settle import settle
from tests.bidding.cases import (
    FEATURES,
    company_of,
    fan_of,
    random_fan,
    random_tables,
    solved,
    steps,
    unit,
)

KINDS = ["blocks", "complex"]


@pytest.mark.parametrize("orders", KINDS)
def test_a_hard_limit_holds_whichever_orders_clear(orders):
    """Each scenario has one good hour, and prices with two are not in the fan."""
    thermal = [unit(name, min_mw=100, so2_kg_per_mwh=1) for name in "AB"]
    tables = {
        "thermal": thermal,
        "emissions": {"so2_limit_kg": 100},
        "strategy": {"orders": orders},
    }
    fan = fan_of([70, 0], [0, 60])
    result = solved(fan, **tables)
    assert result.expected_profit_eur == approx({"blocks": 1500, "complex": 1000}[orders])
    day = settle(company_of(2, **tables), result.bid, Outcome(np.array([500.0, 500.0])), fan)
    assert day.emissions["so2_kg"] == 100


def test_blocks_use_all_of_a_limit_on_one_scenario():
    tables = {"thermal": [unit(so2_kg_per_mwh=1)], "emissions": {"so2_limit_kg": 120}}
    result = solved(fan_of([60, 70]), **tables, strategy={"orders": "blocks"})
    assert (result.expected_profit_eur, result.proven) == (approx(20 * 10 + 100 * 20), True)


@pytest.mark.parametrize("orders", KINDS)
def test_an_order_meets_a_cvar_floor_that_curves_meet_only_by_staying_off(orders):
    tables = {"thermal": [unit()], "risk": {"confidence": 0.5, "min_cvar": 0}}
    assert solved(fan_of([40], [60]), **tables).expected_profit_eur == 0
    result = solved(fan_of([40], [60]), **tables, strategy={"orders": orders})
    assert (result.expected_profit_eur, result.cvar_eur) == approx((500, 0))


def test_a_risk_weight_chooses_the_order_for_the_worst_scenario():
    thermal = [unit(min_mw=100, orders="complex")]
    fan = fan_of([60, -100], [60, 90])
    assert solved(fan, thermal=thermal).scenario_profit_eur == approx([0, 5000])
    careful = solved(fan, thermal=thermal, risk={"confidence": 0.5, "weight": 0.9})
    assert careful.scenario_profit_eur == approx([1000, 1000])


@pytest.mark.parametrize("orders", KINDS)
def test_wind_offers_beside_a_conditional_order(orders):
    prices = {"surplus_price": [[40], [40]], "deficit_price": [[90], [90]]}
    fan = fan_of([60], [60], wind=[[0.2], [0.8]], **prices)
    tables = {"thermal": [unit()], "wind": [{"id": "W", "capacity_mw": 100}]}
    result = solved(fan, **tables, strategy={"orders": orders})
    assert steps(result.bid, "W") == [(0, 20)]
    assert result.expected_profit_eur == approx(1000 + 20 * 60 + 60 * 40 / 2)


@pytest.mark.parametrize("seed", range(6))
def test_all_of_it_together_passes_the_audit(seed):
    rng = np.random.default_rng([7, seed])
    tables = random_tables(rng, ["emissions", "wind", "ramps", *["contracts"] * (seed % 2)])
    tables["emissions"]["so2_limit_kg"] *= 2
    tables |= {
        "risk": {"confidence": 0.7, "weight": 0.3},
        "strategy": {"orders": KINDS[seed == 2]},
    }
    tables["thermal"][2]["orders"] = "curves"
    company, fan = company_of(6, **tables), random_fan(rng, 12)
    result = bid_for_day(company, fan)
    assert audit(company, result.bid, fan, result.expected_profit_eur).violations == ()
    assert result.foresight_eur is not None, "some unit has a conditional order"


def test_orders_that_break_a_limit_once_rounded_are_chosen_again():
    rng = np.random.default_rng(22)
    tables = random_tables(rng, tuple(rng.choice(FEATURES, 3, replace=False)))
    company, fan = company_of(6, **tables, strategy={"orders": "complex"}), random_fan(rng)
    assert audit(company, bid_for_day(company, fan).bid, fan).violations == ()
