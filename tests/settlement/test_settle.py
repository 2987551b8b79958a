from datetime import date

import numpy as np
import pytest
from pytest import approx

from models.market.outcome import Outcome
from models.portfolio.plant import UnitState
from models.settlement.settle import settle
from tests.bidding.cases import column, company_of, cycle, fan_of, unit
from tests.settlement.bids import bid_with, complex_order, group_of, joined

FULL = [(-500, 10), (50, 90)]


def settled(bid, prices, keys=None, rejected=(), real=None, **tables):
    company = company_of(len(prices), **{"thermal": [unit(**(keys or {}))]} | tables)
    prices = np.array(prices, dtype=float)
    expected = {"surplus_price": [prices - 20], "deficit_price": [prices + 20]}
    fan = fan_of(prices, wind=[np.full(len(prices), 0.5)], **expected)
    return settle(company, bid, Outcome(prices, **(real or {})), fan, rejected=rejected)


def by_source(day):
    return dict(day.lines.drop("unit").group_by("source").sum().rows())


def test_profit_by_source():
    contracts = {
        "bilateral": [{"id": "b", "mw": 20, "price": 70}],
        "future": [{"id": "f", "mw": 10, "price": 65}],
    }
    bid = bid_with([1, 1], [[(-500, 10), (50, 70)]] * 2, bilateral=20, future=10)
    day = settled(bid, [50, 49.99], {"startup_cost": 300, "fixed_cost": 7}, **contracts)
    assert column(day.dispatch, "output_mw") == [100, 30]
    assert by_source(day) == approx(
        {"market": 4499.9, "contracts": 2800 + 300.1, "running": -6514, "starts": -300}
    )
    assert day.realized_profit_eur == approx(786)
    assert (day.provisional, day.flags) == (False, ())


def test_the_end_state_counts_hours_from_before_the_day():
    keys = {"initial_hours": 5}
    assert settled(bid_with([1, 1], [FULL] * 2), [60, 40], keys).end_states == {
        "A": UnitState(1, 7, 10)
    }
    assert settled(bid_with([1, 0], [FULL]), [60, 40], keys).end_states == {"A": UnitState(0, 1, 0)}


def test_a_cycle_carries_its_mode():
    bid = bid_with([1, 2], [[(-500, 10)], [(-500, 60)]], unit="CC")
    day = settled(bid, [60, 60], thermal=[], combined_cycle=[cycle()])
    assert day.end_states == {"CC": UnitState(2, 1, 60)}


def test_a_rejected_must_run_step_is_a_surplus_at_the_stated_penalty():
    day = settled(bid_with([1], [[(0, 10)]]), [-5], strategy={"must_run_price": 0})
    assert column(day.dispatch, "output_mw") == [10]
    assert by_source(day)["imbalance"] == approx(10 * (-5 - 30))
    assert day.provisional


def test_a_program_beyond_the_ramp_pays_the_true_deficit_price():
    real = {"surplus_price": np.full(4, 10.0), "deficit_price": np.array([80.0, 80, 80, 120])}
    keys = {"ramp_up_mw": 30, "initial_hours": 5, "initial_mw": 10}
    day = settled(bid_with([1], [FULL]), [60], keys, real=real)
    assert column(day.dispatch, "output_mw") == [40]
    assert by_source(day)["imbalance"] == approx(-60 * 90)
    assert not day.provisional
    assert "A could not follow its program" in day.flags[0]


def test_what_the_after_market_cannot_hold_is_flagged_imbalance():
    limits = {"sale_limit_mw": 10, "purchase_price": 70, "purchase_limit_mw": 5}
    generic = {"vpp_mw": 30, "vpp_price": 25, "sale_price": 20} | limits
    bid = joined(bid_with([0]), bid_with([1], [[(20, 30)]], unit="generic", vpp=30))
    assert settled(bid, [20], generic_unit=generic).realized_profit_eur == approx(-150)
    day = settled(bid, [19], generic_unit=generic)
    assert by_source(day)["after_market"] == approx(200)
    assert by_source(day)["imbalance"] == approx(20 * (19 - 30))
    assert "left more uncleared than its contracts hold" in day.flags[0]


@pytest.mark.parametrize(("day", "eur"), [(date(2024, 11, 30), 0), (date(2024, 12, 1), -24 * 200)])
def test_farms_net_out_in_each_imbalance_period(day, eur):
    farms = [{"id": name, "capacity_mw": 100} for name in "VW"]
    bid = joined(*(bid_with([1] * 24, [[(0, 50)]] * 24, unit=name) for name in "VW"))
    wind = {"V": np.tile([0.7, 0.7, 0.5, 0.5], 24), "W": np.full(96, 0.4)}
    real = {"wind": wind, "surplus_price": np.full(96, 30.0), "deficit_price": np.full(96, 70.0)}
    result = settled(bid, [50] * 24, real=real, thermal=[], wind=farms, day=day)
    assert by_source(result)["imbalance"] == approx(eur)


def test_wind_that_was_not_sold_at_a_negative_price_is_curtailed():
    tables = {"thermal": [], "wind": [{"id": "W", "capacity_mw": 100}]}
    bid = bid_with([1], [[(0, 50)]], unit="W")
    day = settled(bid, [-5], real={"wind": {"W": np.array([0.6])}}, **tables)
    assert (column(day.dispatch, "output_mw", "W"), day.realized_profit_eur) == ([0], 0)
    assert settled(bid, [50], **tables).provisional


@pytest.mark.parametrize(
    ("prices", "block"),
    [
        ([59.99, 0], None),
        ([60, 0], 1),
        ([40, 100], 2),
        # Both are in the money, and the first has the larger surplus: 2,000 against 1,750.
        ([80, 40], 1),
        ([80, 46], 2),
    ],
)
def test_the_block_with_the_largest_surplus_clears(prices, block):
    day = settled(bid_with([0, 0], blocks=group_of((60, [100, 0]), (55, [100, 50]))), prices)
    assert day.accepted.select("accepted", "block").row(0) == (block is not None, block)


def test_a_block_is_judged_by_the_energy_weighted_price():
    bid = bid_with([0, 0], blocks=group_of((55, [100, 10])))
    assert not settled(bid, [50, 100]).accepted["accepted"][0]
    assert settled(bid, [60, 10]).accepted["accepted"][0]


def test_a_rejected_group_leaves_the_simple_offer():
    bid = bid_with([1], [[(-500, 10)]], blocks=group_of((50, [90])))
    assert column(settled(bid, [70]).dispatch, "output_mw") == [100]
    assert column(settled(bid, [70], rejected={"A"}).dispatch, "output_mw") == [10]


@pytest.mark.parametrize(("prices", "output"), [([60, 40], [100, 10]), ([60, 39.99], [0, 0])])
def test_a_complex_order_clears_whole_if_income_covers_its_fixed_term(prices, output):
    bid = bid_with([0, 0], [[(50, 100)]] * 2, complex_orders=complex_order(900, [10, 10]))
    assert column(settled(bid, prices).dispatch, "output_mw") == output
