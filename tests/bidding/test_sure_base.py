"""Blocks on a sure base, with steps that follow the price."""

from itertools import product

import numpy as np
import pytest
from pytest import approx

from models.errors import InfeasibleError
from models.market.outcome import Outcome
from models.sequence import audited_bid
from models.settlement.settle import settle
from tests.bidding.cases import company_of, fan_of, random_fan, random_tables, steps, unit

PLAIN = {"orders": "blocks", "look_ahead": False}
SURE = PLAIN | {"sure_base": True}
# The unit runs all three hours at any of these prices. Five blocks cannot hold all eight profiles.
WAVERING = fan_of(*product([49, 70], repeat=3))
STEADY = unit(initial_hours=5, shutdown_cost=1000)


def passing(fan, strategy, **tables):
    company = company_of(fan.periods, strategy=strategy, **tables)
    made = audited_bid(company, fan)
    assert (made.report.violations, made.fallback_reason) == ((), None)
    return company, made


def test_where_the_unit_surely_runs_its_steps_follow_the_price():
    # Each hour earns 100 × 20 or loses 10 × 1, with equal chances.
    company, made = passing(WAVERING, SURE, thermal=[STEADY])
    bid = made.result.bid
    assert [steps(bid, period=n) for n in (1, 2, 3)] == [[(0, 10), (50, 90)]] * 3
    assert bid.blocks.is_empty()
    assert made.result.expected_profit_eur == approx(3 * 995)
    assert made.report.collateral_eur == 0
    real = Outcome(np.array([45.0, 90, 50]))
    assert settle(company, bid, real, WAVERING).realized_profit_eur == approx(-50 + 4000)


def test_without_the_key_the_unit_commits_itself_to_nothing():
    made = passing(WAVERING, PLAIN, thermal=[STEADY])[1]
    assert made.result.bid.planned["most_mw"].to_list() == [0, 0, 0]
    assert made.result.expected_profit_eur < 3 * 995


DIPPING = fan_of(*product([49, 70], [-1, 70], [49, 70]))


def test_the_base_needs_collateral_only_where_the_fan_goes_below_zero():
    made = passing(DIPPING, SURE, thermal=[STEADY | {"startup_cost": 5000}])[1]
    assert [steps(made.result.bid, period=n)[0] for n in (1, 2, 3)] == [(0, 10), (-31, 10), (0, 10)]
    assert made.report.collateral_eur == approx(10 * 31 * 1.21)


@pytest.mark.parametrize(
    "keys", [{"max_collateral_eur": 0}, {"must_run_price": 0}, {"must_run_price": 57}]
)
def test_a_base_that_might_not_clear_is_not_offered(keys):
    thermal = [STEADY | {"startup_cost": 5000}]
    sure, plain = (passing(DIPPING, s | keys, thermal=thermal)[1].result for s in (SURE, PLAIN))
    assert sure.bid.steps.equals(plain.bid.steps) and sure.bid.blocks.equals(plain.bid.blocks)


def test_a_base_that_the_real_price_leaves_unsold_is_flagged():
    company, made = passing(WAVERING, SURE, thermal=[STEADY])
    settled = settle(company, made.result.bid, Outcome(np.array([70.0, -5, 70])), WAVERING)
    assert "from 2: A sold less than its plan counted on" in settled.flags[0]


def test_blocks_keep_the_hours_that_are_in_doubt():
    fan = fan_of(*product([49, 70], [49, 70], [70, 80], [-400, 60]))
    bid = passing(fan, SURE, thermal=[unit(initial_hours=5, startup_cost=1000)])[1].result.bid
    assert steps(bid, period=1) == [(0, 10), (50, 90)]
    assert bid.blocks.select("price", "mw").rows() == [(50, 0), (50, 0), (50, 0), (50, 100)]


def test_a_unit_with_ramps_keeps_its_plain_group():
    ramped = STEADY | {"ramp_up_mw": 30, "initial_mw": 50}
    sure, plain = (passing(WAVERING, s, thermal=[ramped])[1].result.bid for s in (SURE, PLAIN))
    assert sure.steps.equals(plain.steps) and sure.blocks.equals(plain.blocks)


@pytest.mark.parametrize(
    ("seed", "features", "more"),
    [
        (0, ("cold_starts",), {}),
        (1, ("segments",), {"look_ahead": True}),
        (2, ("contracts", "cycle"), {}),
        (3, ("contracts", "segments"), {"must_run_price": 0}),
        (4, (), {"price_impact": 20}),
    ],
)
def test_drawn_companies_pass_the_audit_and_earn_more(seed, features, more):
    rng = np.random.default_rng(seed)
    fan = random_fan(rng, scenarios=60)
    fan = fan_of(*fan.day_ahead + 20)
    while True:
        tables = random_tables(rng, features) | {"charges": {"generation_tax": 0.07}}
        try:
            sure, plain = (passing(fan, each | more, **tables)[1] for each in (SURE, PLAIN))
        except InfeasibleError:
            continue
        break
    assert sure.result.expected_profit_eur == approx(sure.report.offer_profit_eur, abs=2)
    assert sure.report.offer_profit_eur > plain.report.offer_profit_eur
