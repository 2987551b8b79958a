"""The rules of a daily bid. Unit A runs from 10 to 100 MW at 50 EUR/MWh, unless said otherwise."""

from dataclasses import replace
from datetime import date, datetime

import pytest
from pytest import approx

from models.settlement.audit import audit
from tests.bidding.cases import company_of, cycle, fan_of
from tests.settlement.bids import bid_with, buying, complex_order, daily, group_of, joined
from tests.settlement.test_audit import broken, report

CONTRACT = [{"id": "b", "mw": 4, "price": 55}]
FUTURE = [{"id": "f", "mw": 30, "price": 50}]


def hour(curve, least, most, mode=1, **more):
    return daily(bid_with([mode], [curve], **more), (least, most), unit=more.get("unit", "A"))


def test_only_a_daily_bid_must_offer_a_unit_that_is_off():
    assert broken(bid_with([0])) == set()
    assert broken(hour([], 0, 0, mode=0)) == {"offered_in_full"}
    assert broken(hour([(200, 99.9)], 0, 0, mode=0)) == {"offered_in_full"}
    assert broken(hour([(200, 100)], 0, 0, mode=0)) == set()


@pytest.mark.parametrize(
    ("rest", "rules"), [(29.9, {"offered_in_full"}), (30, set()), (30.1, {"capacity"})]
)
def test_a_group_counts_with_its_largest_block(rest, rules):
    blocks = group_of((50, [40]), (55, [70]))
    assert broken(hour([(200, rest)], 0, 0, mode=0, blocks=blocks)) == rules


def test_a_share_between_ticks_leaves_hundredths_that_cannot_be_offered():
    contract = [{"id": "b", "mw": 33.33, "price": 55}]
    assert broken(hour([(50, 66.6)], 0, 66.6, bilateral=33.33), bilateral=contract) == set()
    short = hour([(50, 66.5)], 0, 66.5, bilateral=33.33)
    assert broken(short, bilateral=contract) == {"offered_in_full"}


def test_a_cycle_offers_its_largest_mode_that_an_outage_leaves():
    def outage(first, last, max_mw):
        span = {"from": datetime(2025, 6, 10, first), "to": datetime(2025, 6, 10, last)}  # noqa: DTZ001
        return {"unit": "CC", "max_mw": max_mw} | span

    company = company_of(
        24, date(2025, 6, 10), combined_cycle=[cycle()], outage=[outage(0, 1, 55), outage(1, 2, 9)]
    )

    def rules(first_mw):
        curves = [[(200, first_mw)], [], *[[(200, 100)]] * 22]
        bid = daily(bid_with([0] * 24, curves, unit="CC"), *[(0, 0)] * 24, unit="CC")
        return {violation.rule for violation in audit(company, bid, fan_of([60] * 24)).violations}

    assert (rules(50), rules(49.9)) == (set(), {"offered_in_full"})


@pytest.mark.parametrize(("mw", "passes"), [(49.9, True), (49.8, False)])
def test_a_farm_offers_what_it_expects_to_produce(mw, passes):
    company = company_of(1, wind=[{"id": "W", "capacity_mw": 100}])
    fan = fan_of([60], [60], probability=[0.75, 0.25], wind=[[0.4], [0.8]])
    assert audit(company, hour([(0, mw)], 0, mw, unit="W"), fan).passed == passes


def test_limits_and_profit_are_those_of_the_planned_range():
    keys = {"startup_mw": 40, "so2_kg_per_mwh": 1}
    curve, limit = [(-500, 10), (20, 20), (50, 10), (80, 60)], {"so2_limit_kg": 40}
    checked = report(hour(curve, 30, 40), keys, prices=(10, 100), emissions=limit)
    assert checked.passed
    assert checked.scenario_profit_eur == approx([30 * -40, 40 * 50])
    too_wide = broken(hour(curve, 30, 40.1), keys, prices=(10, 100), emissions=limit)
    assert too_wide == {"startup_mw", "emission_limit"}


def test_the_least_of_the_range_must_reach_the_minimum():
    assert broken(hour([(20, 100)], 10, 100)) == set()
    assert broken(hour([(20, 100)], 9.9, 100)) == {"min_mw"}


def test_a_complex_order_is_clipped_only_if_it_clears():
    order = complex_order(100, [10, 0])
    bid = bid_with([0, 0], [[(50, 40), (90, 60)], [(200, 100)]], complex_orders=order)
    checked = report(daily(bid, (10, 40), (0, 0)), prices=(40, 300))
    assert checked.passed
    assert checked.scenario_profit_eur == approx([0, 40 * 250])
    assert "planned" in broken(daily(bid, (0, 9.9), (0, 0)))


SEGMENTS = {"segments": [{"up_to_mw": 40, "cost": 30}, {"up_to_mw": 100, "cost": 70}]}


@pytest.mark.parametrize(
    ("keys", "tables", "least_price"),
    [
        ({}, {}, 50),
        ({}, {"charges": {"generation_tax": 0.2}}, 62.5),
        ({"quadratic_cost": 0.1}, {}, 58),
        ({"co2_t_per_mwh": 0.5}, {"emissions": {"co2_price": 80}}, 90),
        (SEGMENTS, {}, 70),
    ],
)
def test_a_step_beyond_the_plan_asks_at_least_its_cost(keys, tables, least_price):
    for price, rules in ((least_price, set()), (least_price - 0.01, {"below_cost"})):
        assert broken(hour([(0, 40), (price, 60)], 10, 40), keys, **tables) == rules


def test_a_step_that_lies_partly_beyond_the_plan_counts_too():
    assert broken(hour([(49, 40.1), (60, 59.9)], 10, 40)) == {"below_cost"}


def test_a_unit_dearer_than_the_ceiling_offers_at_the_ceiling():
    assert broken(hour([(4000, 100)], 0, 0, mode=0), {"linear_cost": 4500}) == set()


@pytest.mark.parametrize(
    ("must_run", "shares", "tables"),
    [
        (10, {}, {}),
        (6, {"bilateral": 4}, {"bilateral": CONTRACT}),
        (30, {"future": 30}, {"future": FUTURE}),
    ],
)
def test_only_what_must_run_goes_at_the_floor(must_run, shares, tables):
    room = 100 - shares.get("bilateral", 0)
    for mw, rules in ((must_run, set()), (must_run + 0.1, {"floor_price"})):
        bid = hour([(-500, mw), (50, room - mw)], mw, room, **shares)
        assert broken(bid, **tables) == rules


@pytest.mark.parametrize(
    ("price", "lowest_of_fan", "must_run_price", "passes"),
    [
        (-100, 60, -500, True),
        (-100.01, 60, -500, False),
        (-150.01, -150, -500, True),
        (-150.02, -150, -500, False),
        (-20, 60, -20, False),
        (-19.99, 60, -20, True),
    ],
)
def test_which_prices_count_as_the_floor(price, lowest_of_fan, must_run_price, passes):
    bid, strategy = hour([(-500, 10), (price, 90)], 10, 100), {"must_run_price": must_run_price}
    assert report(bid, prices=(lowest_of_fan, 70), strategy=strategy).passed == passes


def test_under_a_collateral_limit_futures_may_ask_up_to_zero():
    def rules(price, **strategy):
        bid = hour([(price, 30), (50, 70)], 30, 100, future=30)
        return broken(bid, future=FUTURE, strategy=strategy)

    assert rules(-100) == {"must_run"}
    assert rules(-100, max_collateral_eur=3630) == rules(0, max_collateral_eur=0) == set()
    assert rules(-100.01, max_collateral_eur=3630) == {"collateral"}
    assert rules(0.01, max_collateral_eur=3630) == {"must_run"}


def test_collateral_covers_the_dearest_clearing_of_a_purchase():
    contracts = [
        {"id": name, "mw": mw, "price": 60, "cover": "market", "max_price": limit}
        for name, mw, limit in (("a", 10, 500), ("b", 30, 200))
    ]
    bid = joined(bid_with([0, 0]), buying(2, 40, (500, 10), (200, 30)))
    assert report(bid, bilateral=contracts).collateral_eur == approx(2 * 200 * 40 * 1.21)


def test_futures_need_collateral_as_an_offer_of_their_own():
    bid = bid_with([1], [[(-500, 30), (-100, 50)]], future=30)
    assert report(bid, future=FUTURE).collateral_eur == approx((500 * 30 + 100 * 50) * 1.21)


def test_a_group_needs_collateral_for_its_dearest_block_and_a_complex_order_for_its_steps():
    blocks = group_of((-10, [100, 100]), (-30, [50, 0]), (20, [100, 100]))
    assert report(bid_with([0, 0], blocks=blocks)).collateral_eur == approx(10 * 200 * 1.21)
    bid = replace(bid_with([0], [[(-20, 10), (5, 90)]]), complex_orders=complex_order(900, [10]))
    assert report(bid).collateral_eur == approx(20 * 10 * 1.21)
