"""Exclusive groups and complex orders."""

from dataclasses import replace
from itertools import combinations, groupby, product

import numpy as np
import polars as pl
import pytest
from pytest import approx

from models.desk import bid_for_day
from models.market.outcome import Outcome
from models.settlement.audit import audit
from models.settlement.settle import settle
from tests.bidding.cases import (
    column,
    company_of,
    fan_of,
    random_fan,
    random_tables,
    solved,
    steps,
    unit,
)

BLOCKS, COMPLEX = {"orders": "blocks"}, {"orders": "complex"}
# Undoing is so dear that no step beyond the plan clears.
PLAN_ALONE = {"imbalance_penalty": 1000}


def blocks(bid):
    rows = bid.blocks.sort("block", "period").group_by("block", maintain_order=True)
    return sorted((part["price"][0], part["mw"].to_list()) for _, part in rows)


def test_each_block_is_priced_at_its_full_cost():
    thermal = [unit(startup_cost=300, shutdown_cost=100)]
    result = solved(fan_of([70, 0], [70, 70], [0, 0]), thermal=thermal, strategy=BLOCKS)
    assert blocks(result.bid) == [(51.5, [100, 100]), (54, [100, 0])]
    assert result.expected_profit_eur == approx((1600 + 3700) / 3)
    assert result.bid.steps.is_empty()


def test_what_must_run_goes_in_a_simple_offer_beside_the_group():
    thermal = [unit(initial_hours=1, min_up_hours=2)]
    future = [{"id": "f", "mw": 25, "price": 50}]
    fan = fan_of([70, 70], [0, 0])
    result = solved(fan, thermal=thermal, strategy=BLOCKS)
    assert (steps(result.bid), steps(result.bid, period=2)) == ([(-500, 10)], [])
    assert blocks(result.bid) == [(50, [90, 100])]
    assert blocks(solved(fan, thermal=thermal, strategy=BLOCKS, future=future).bid) == [
        (50, [75, 75])
    ]


def test_a_unit_may_override_the_kind_of_order():
    thermal = [unit("A"), unit("B", orders="curves"), unit("C", orders="complex")]
    bid = solved(fan_of([70], [0]), thermal=thermal, strategy=BLOCKS).bid
    assert (set(bid.blocks["unit"]), set(bid.complex_orders["unit"])) == ({"A"}, {"C"})
    assert set(bid.steps["unit"]) == {"B", "C"}


def test_a_complex_order_recovers_start_and_no_load_costs():
    thermal = [unit(startup_cost=300, fixed_cost=40)]
    result = solved(fan_of([70, 70], [0, 0]), thermal=thermal, strategy=COMPLEX)
    assert column(result.bid.complex_orders, "min_mw") == [10, 10]
    assert column(result.bid.complex_orders, "fixed_term_eur")[0] == approx(380, abs=1)
    assert result.expected_profit_eur == approx((4000 - 380) / 2)


def test_a_unit_that_must_run_cannot_risk_a_complex_order_and_the_bid_says_so():
    thermal = [unit(initial_hours=1, min_up_hours=2)]
    result = solved(fan_of([70, 70]), thermal=thermal, strategy=COMPLEX)
    assert result.bid.complex_orders.is_empty()
    assert "A is offered as curves" in result.notes[0]


def every_profit(prices):
    """Of each profile of a 100 MW unit that starts for 400 EUR and then runs two hours."""
    for on in product((0, 1), repeat=prices.shape[1]):
        runs = [(key, len(list(run))) for key, run in groupby(on)]
        if all(length >= 2 for key, length in runs[:-1] if key):
            yield 100 * (prices - 50) @ on - 400 * sum(key for key, _ in runs)


@pytest.mark.parametrize("scenarios", [8, 30])
@pytest.mark.parametrize("seed", range(3))
def test_the_group_is_the_best_that_enumeration_finds(seed, scenarios):
    fan = fan_of(*np.random.default_rng(seed).normal(52, 25, (scenarios, 5)).round(2))
    thermal = [unit(min_mw=100, startup_cost=400, min_up_hours=2)]
    groups = np.array(list(combinations(every_profit(fan.day_ahead), 5)))
    best_eur = groups.max(axis=1).clip(0).mean(axis=1).max()
    result = solved(fan, thermal=thermal, strategy=BLOCKS)
    assert result.expected_profit_eur == approx(best_eur)
    assert result.bound_eur >= best_eur - 1e-6


@pytest.mark.parametrize("orders", ["blocks", "complex"])
@pytest.mark.parametrize("seed", range(8))
def test_every_outcome_can_be_run_day_after_day(seed, orders):
    rng = np.random.default_rng(seed)
    features = ["ramps", "cycle", "segments", "cold_starts", *["contracts"] * (seed % 2)]
    tables, states = (
        random_tables(rng, features) | {"strategy": PLAN_ALONE | {"orders": orders}},
        None,
    )
    for _ in range(4):
        company, fan = company_of(6, states=states, **tables), random_fan(rng, 12)
        result = bid_for_day(company, fan)
        bid, curves = result.bid, [note.split()[0] for note in result.notes]
        assert audit(company, bid, fan).violations == ()
        assert orders == "complex" or not curves
        rejected = {name for name in ("A", "B", "C", "CC") if rng.random() < 0.3}
        day = settle(company, bid, Outcome(random_fan(rng).day_ahead[0]), fan, rejected=rejected)
        rows = day.dispatch.filter(~pl.col("unit").is_in(curves))
        assert rows["output_mw"].to_numpy() == approx(
            (rows["matched_mw"] + rows["bilateral_mw"]).to_numpy()
        )
        states = day.end_states


def test_on_a_sampled_fan_blocks_do_not_follow_chance_wiggles():
    # Every scenario is 55 ± 10, hour by hour. Its slow part stays above the cost of 50.
    signs = np.random.default_rng(0).choice([-1, 1], (5, 24))
    fan = fan_of(*55 + 10 * np.vstack([signs, -signs]))
    company = company_of(24, thermal=[unit()], strategy=BLOCKS | {"look_ahead": False})
    assert len(blocks(bid_for_day(company, fan).bid)) == 5
    result = bid_for_day(company, replace(fan, noise_hours=24))
    assert blocks(result.bid) == [(50, [100] * 24)]
    assert audit(company, result.bid, fan, result.expected_profit_eur).passed
