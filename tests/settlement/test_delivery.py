"""Settlement of a daily bid that clears outside its planned range.

Unit A runs from 10 to 100 MW at 50 EUR/MWh, and an imbalance costs 30 EUR/MWh either way.
"""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from pytest import approx

from models.market.outcome import Outcome
from models.portfolio.plant import UnitState
from models.settlement.accounts import switching_cost_eur
from models.settlement.audit import audit_later
from models.settlement.daily.modes import best_modes
from models.settlement.real_day.corridor import corridor_of
from models.settlement.real_day.dispatch import Dispatcher
from models.settlement.settle import settle
from models.settlement.units import plant_checkers
from tests.bidding.cases import column, company_of, cycle, fan_of, unit
from tests.settlement.bids import bid_with, complex_order, daily, group_of, joined, later_with

IDLE = daily(bid_with([0] * 4, [[(200, 100)]] * 4), *[(0, 0)] * 4)
# It plans 60 MW, and offers 50 less and 40 more at its cost less and plus the penalty.
STEADY = daily(bid_with([1] * 4, [[(-500, 10), (20, 50), (80, 40)]] * 4), *[(60, 60)] * 4)
RUNNING = {"initial_hours": 5, "initial_mw": 60}


def day_of(bid, prices, keys=None, later=None, intraday=None, **tables):
    company = company_of(len(prices), **{"thermal": [unit(**(keys or {}))]} | tables)
    outcome = Outcome(np.array(prices, dtype=float), intraday)
    return settle(company, bid, outcome, fan_of(prices), later)


def output(day, unit="A"):
    return column(day.dispatch, "output_mw", unit)


def test_within_the_planned_range_nothing_changes():
    day, exact = (day_of(b, [60] * 4) for b in (STEADY, replace(STEADY, planned=IDLE.planned[:0])))
    assert day.lines.equals(exact.lines)
    assert (output(day), day.flags) == ([60] * 4, ())


@pytest.mark.parametrize(
    ("start_eur", "mw", "profit_eur"), [(17_999, 100, -2999), (18_001, 0, -3000)]
)
def test_a_unit_starts_for_a_step_if_that_beats_the_imbalance(start_eur, mw, profit_eur):
    day = day_of(IDLE, [40, 200, 40, 40], {"startup_cost": start_eur})
    assert (output(day), day.realized_profit_eur) == ([0, mw, 0, 0], approx(profit_eur))
    assert day.flags[0] == "In 1 of 4 periods, from 2: A sold more than its plan counted on."


def test_the_tax_weighs_on_that_choice():
    keys, tax = {"startup_cost": 16_000}, {"generation_tax": 0.1}
    assert output(day_of(IDLE, [40, 200, 40, 40], keys, charges=tax)) == [0] * 4


def test_a_late_start_carries_its_minimum_time_into_the_next_day():
    day = day_of(IDLE, [40, 40, 200, 60], {"min_up_hours": 4})
    assert output(day) == [0, 0, 100, 10]
    assert day.end_states["A"] == UnitState(1, 2, 10)


def test_the_day_ends_as_planned_where_that_delivers_as_much():
    day = day_of(IDLE, [40, 40, 200, 70], {"shutdown_cost": 500})
    assert (output(day), day.end_states["A"]) == ([0, 0, 100, 0], UnitState(0, 1, 0))


@pytest.mark.parametrize(
    ("keys", "mw"),
    [
        ({}, [100, 0, 100, 0]),
        ({"min_down_hours": 2}, [100, 10, 100, 0]),
        ({"max_starts_per_day": 1}, [100, 10, 100, 0]),
        ({"max_starts_per_day": 0}, [0, 0, 0, 0]),
        ({"startup_hours": 11}, [0, 0, 100, 0]),
        ({"commitment": [0, 0, 0, 0]}, [0, 0, 0, 0]),
        ({"startup_mw": 40, "ramp_up_mw": 30}, [40, 70, 100, 0]),
    ],
)
def test_it_delivers_only_within_its_limits(keys, mw):
    assert output(day_of(IDLE, [200, 40, 200, 40], keys)) == mw


def test_a_cycle_passes_through_its_first_mode():
    bid = daily(bid_with([0] * 4, [[(200, 100)]] * 4, unit="CC"), *[(0, 0)] * 4, unit="CC")
    day = day_of(bid, [40, 200, 40, 40], thermal=[], combined_cycle=[cycle()])
    assert output(day, "CC") == [10, 100, 10, 0]


def test_a_running_unit_follows_its_steps_as_far_as_its_ramps_allow():
    assert output(day_of(STEADY, [60, 90, 10, 60], RUNNING)) == [60, 100, 10, 60]
    slow = RUNNING | {"ramp_up_mw": 20, "ramp_down_mw": 20}
    assert output(day_of(STEADY, [60, 90, 60, 60], slow)) == [80, 100, 80, 60]
    assert output(day_of(STEADY, [40, 90, 40, 60], slow)) == [60, 80, 60, 60]


def test_it_seeks_no_imbalance_for_its_own_sake():
    """A deficit at 0 + 30 would be cheaper than running, and a surplus at 150 - 30 would pay."""
    assert output(day_of(STEADY, [0] * 4, RUNNING)) == [10] * 4
    assert output(day_of(IDLE, [150, 200, 150, 150])) == [0, 100, 0, 0]


def test_steps_beside_blocks_and_in_a_complex_order_are_delivered_too():
    beside = bid_with([0, 0], [[(200, 30)], [(200, 100)]], blocks=group_of((50, [70, 0])))
    inside = bid_with(
        [0, 0], [[(50, 70), (200, 30)], [(200, 100)]], complex_orders=complex_order(9, [10, 0])
    )
    for bid in (daily(beside, (0, 0), (0, 0)), daily(inside, (10, 70), (0, 0))):
        assert output(day_of(bid, [60, 200])) == [70, 100]
        assert output(day_of(bid, [200, 60])) == [100, 0]


@pytest.mark.parametrize(("limit_kg", "mw"), [(280, 100), (279, 60)])
@pytest.mark.parametrize("farms", [[], [{"id": "W", "capacity_mw": 100}]])
def test_no_extra_power_passes_an_emission_limit(limit_kg, mw, farms):
    plant, limits = unit(so2_kg_per_mwh=1, **RUNNING), {"so2_limit_kg": limit_kg}
    company = company_of(4, thermal=[plant], emissions=limits, wind=farms)
    prices = np.array([60.0, 80, 60, 60])
    calm = daily(bid_with([1] * 4, unit="W"), *[(0, 0)] * 4, unit="W")
    fan = fan_of(prices, wind=[[0] * 4], surplus_price=[prices - 40], deficit_price=[prices + 40])
    day = settle(company, joined(STEADY, *[calm] * len(farms)), Outcome(prices), fan)
    assert output(day) == [60, mw, 60, 60]
    assert any("to keep an emission limit" in flag for flag in day.flags) == (mw == 60)


def test_later_offers_may_buy_a_step_back_or_start_the_unit_for_it():
    prices, markets = np.array([200.0, 40, 40, 40]), {"intraday": True}
    company = company_of(4, thermal=[unit()], markets=markets)
    back = later_with(IDLE, buy=[(4000, 100)])
    started = replace(later_with(IDLE), schedule=bid_with([1, 0, 0, 0]).schedule)
    for later, mw in ((back, 0), (started, 100)):
        assert audit_later(company, IDLE, prices, later) == ()
        day = day_of(IDLE, prices, later=later, intraday=prices, markets=markets)
        assert (output(day), day.imbalance_mwh) == ([mw, 0, 0, 0], 0)
    unsold = audit_later(company, IDLE, np.full(4, 40.0), started)
    assert "schedule" in {violation.rule for violation in unsold}


def random_checker(rng):
    """Every limit lies on the search's grid, so its modes must be the very best."""
    keys = {
        "min_down_hours": int(rng.integers(0, 4)),
        "max_starts_per_day": [None, 1][rng.integers(2)],
        "initial_hours": float(rng.choice([-3, -1, 1, 3])),
    }
    times = [{"min_up_hours": int(n), "startup_cost": 50 * int(n)} for n in rng.integers(0, 3, 2)]
    if rng.random() < 0.3:
        keys["initial_mode"] = int(rng.integers(1, 3)) * (keys["initial_hours"] > 0)
        return plant_checkers(company_of(5, combined_cycle=[cycle("CC", *times, **keys)]))[0]
    keys |= {"max_mw": 30, "ramp_up_mw": 6, "ramp_down_mw": 8, "startup_mw": 15, "shutdown_mw": 12}
    keys |= times[0] | {"startup_cost": [20, 150, 300], "shutdown_cost": 30}
    keys |= {"initial_mw": 18} if keys["initial_hours"] > 0 else {}
    return plant_checkers(company_of(5, thermal=[unit(**keys)]))[0]


@pytest.mark.parametrize("seed", range(30))
def test_the_search_agrees_with_trying_every_schedule(seed):
    rng = np.random.default_rng(seed)
    checker, prices, no_band = random_checker(rng), rng.normal(50, 40, 5), np.zeros(5)

    def gain(period, mode, mw):
        return checker.gain(mode, mw, prices[period] * mw)

    def profit_eur(modes):
        if any(checker.check_modes(modes)) or not corridor_of(checker, modes, no_band, no_band > 0):
            return -np.inf
        mw = Dispatcher(checker, modes, no_band).plan(lambda t, mw: prices[t] * mw, no_band)
        starts_eur = switching_cost_eur(checker.plant, tuple(modes), 1)
        return sum(map(gain, range(5), modes, mw)) - starts_eur

    every_mode = range(len(checker.min_mw))
    best_eur = max(profit_eur(np.array(modes)) for modes in product(every_mode, repeat=5))
    assert profit_eur(best_modes(checker, gain, np.zeros((0, 5)), every_mode)) == approx(best_eur)
