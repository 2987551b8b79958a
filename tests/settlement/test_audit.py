from datetime import date

import polars as pl
import pytest
from pytest import approx

from models.settlement.audit import audit
from tests.bidding.cases import company_of, cycle, fan_of, unit
from tests.settlement.bids import bid_with, complex_order, group_of, joined

FULL = [(-500, 10), (50, 90)]
RUNNING = {"initial_hours": 1, "initial_mw": 10}


def report(bid, keys=None, prices=(60,), **tables):
    periods = bid.schedule["period"].max()
    company = company_of(periods, **{"thermal": [unit(**(keys or {}))]} | tables)
    return audit(company, bid, fan_of(*([price] * periods for price in prices)))


def broken(*arguments, **tables):
    return {violation.rule for violation in report(*arguments, **tables).violations}


def test_a_valid_bid_passes_with_its_profit_and_collateral():
    checked = report(bid_with([1], [[(-500, 10), (-100, 50), (50, 40)]]), prices=(40, 60))
    assert checked.passed
    assert checked.scenario_profit_eur == approx([-600, 1000])
    assert checked.collateral_eur == approx(100 * 60 * 1.21)


@pytest.mark.parametrize(
    ("curve", "rule"),
    [
        ([(-500, 10), (50, 40), (50, 50)], "step_prices"),
        ([(-500, 10), (60, 40), (50, 50)], "step_prices"),
        ([(-500, 10), *((price, 1) for price in range(25))], "step_count"),
        ([(-500, 10), (50.005, 90)], "price_tick"),
        ([(-500, 10), (50, 89.95)], "mw_tick"),
        ([(-500, 10), (50, 0)], "step_size"),
        ([(-500.01, 10)], "price_limits"),
        ([(-500, 10), (4000.01, 10)], "price_limits"),
        ([(-500, 10), (float("nan"), 10)], "complete"),
        ([(-500, 10), (3000, 90.1)], "capacity"),
        ([(-500, 9.9), (0, 90)], "min_mw"),
    ],
)
def test_the_rules_of_a_curve(curve, rule):
    assert rule in broken(bid_with([1], [curve]))


@pytest.mark.parametrize(
    ("modes", "keys", "rule"),
    [
        ([1, 0], {"min_up_hours": 2}, "min_up"),
        ([0, 0], {"min_up_hours": 2, **RUNNING}, "min_up"),
        ([1, 0, 1], {"min_down_hours": 2}, "min_down"),
        ([1], {"min_down_hours": 25}, "min_down"),
        ([1], {"startup_mw": 99}, "startup_mw"),
        ([1, 0], {"shutdown_mw": 99}, "shutdown_mw"),
        ([1], {"ramp_up_mw": 89, **RUNNING}, "ramp_up"),
        ([1], {"ramp_down_mw": 89, "initial_hours": 1, "initial_mw": 100}, "ramp_down"),
        ([1], {"commitment": [0]}, "commitment"),
    ],
)
def test_what_a_unit_cannot_do(modes, keys, rule):
    bid = bid_with(modes, [FULL * mode for mode in modes])
    assert broken(bid) == set()
    assert broken(bid, keys) == {rule}


def test_a_forbidden_zone():
    bid = bid_with([1], [[(-500, 10), (50, 40), (70, 50)]])
    assert broken(bid, {"forbidden_zones": [[40, 60]]}) == {"forbidden_zone"}


@pytest.mark.parametrize(("modes", "valid"), [([1, 2, 1], True), ([2], False), ([1, 2, 0], False)])
def test_a_cycle_moves_one_mode_at_a_time(modes, valid):
    curves = [[[], [(-500, 10)], [(-500, 60)]][mode] for mode in modes]
    bid = bid_with(modes, curves, unit="CC")
    assert report(bid, thermal=[], combined_cycle=[cycle()]).passed == valid


def test_contracts_must_be_covered_exactly_and_futures_must_be_sure_to_clear():
    bilateral, future = [{"id": "b", "mw": 20, "price": 1}], [{"id": "f", "mw": 20, "price": 1}]
    assert broken(bid_with([1], bilateral=20), bilateral=bilateral) == set()
    assert broken(bid_with([1], bilateral=19.9), bilateral=bilateral) == {"bilateral"}
    assert broken(bid_with([1], [[(-500, 20)]], future=19.9), future=future) == {"future"}
    assert broken(bid_with([1], [FULL], future=20), future=future) == {"must_run"}
    assert "capacity" in broken(bid_with([1], [FULL], bilateral=20), bilateral=bilateral)


@pytest.mark.parametrize(
    ("emissions", "rules"),
    [
        ({"so2_limit_kg": 100}, set()),
        ({"so2_limit_kg": 99.9}, {"emission_limit"}),
        ({"so2_limit_kg": 80, "exceed_probability": 0.5, "exceed_fraction": 0.25}, set()),
        ({"so2_limit_kg": 80, "exceed_probability": 0.4, "exceed_fraction": 1}, {"emission_limit"}),
        ({"so2_limit_kg": 80, "exceed_probability": 0.5, "exceed_fraction": 0.2}, {"exceed_mean"}),
    ],
)
def test_emission_limits_hold_across_the_fan(emissions, rules):
    assert (
        broken(bid_with([1], [FULL]), {"so2_kg_per_mwh": 1}, (40, 60), emissions=emissions) == rules
    )


def test_the_cvar_floor():
    bid = bid_with([1], [FULL])
    assert broken(bid, None, (40, 60), risk={"confidence": 0.5, "min_cvar": -100}) == set()
    assert broken(bid, None, (40, 60), risk={"confidence": 0.5, "min_cvar": -99}) == {"min_cvar"}


def test_every_block_is_checked_even_if_the_fan_never_takes_it():
    bid = bid_with([0, 0], blocks=group_of((50, [100, 100]), (999, [100, 0])))
    assert broken(bid) == set()
    assert broken(bid, {"min_up_hours": 2}) == {"min_up"}


def test_the_outcome_in_which_no_block_clears_is_checked():
    bid = bid_with([0], blocks=group_of((0, [100])))
    assert broken(bid, {"min_up_hours": 2, **RUNNING}) == {"min_up"}


def test_the_rules_of_a_group():
    assert "block_count" in broken(bid_with([0], blocks=group_of(*[(50, [100])] * 6)))
    assert "capacity" in broken(bid_with([1], [[(-500, 10)]], blocks=group_of((50, [90.1]))))
    both = {"blocks": group_of((50, [100])), "complex_orders": complex_order(0, [10])}
    assert "unit" in broken(bid_with([0], [FULL], **both))


def test_no_blocks_before_the_market_took_them():
    bid = bid_with([0] * 24, blocks=group_of((50, [100] * 24)))
    assert broken(bid, day=date(2025, 3, 19)) == set()
    assert broken(bid, day=date(2025, 3, 18)) == {"order_type"}


@pytest.mark.parametrize(("limit_kg", "rules"), [(350, set()), (349.9, {"emission_limit"})])
def test_a_hard_emission_limit_holds_whichever_orders_clear(limit_kg, rules):
    """A's largest block has 150 MWh, C's order 120, and B sells 80 in the dearer scenario."""
    order = complex_order(99_999, [10, 10]).with_columns(unit=pl.lit("C"))
    bid = joined(
        bid_with([0, 0], blocks=group_of((50, [100, 0]), (999, [100, 50]))),
        bid_with([1, 1], [[(-500, 10), (50, 30), (999, 60)]] * 2, unit="B"),
        bid_with([0, 0], [[(50, 60)]] * 2, unit="C", complex_orders=order),
    )
    company = company_of(2, thermal=[unit(name, so2_kg_per_mwh=1) for name in "ABC"])
    company = company.with_settings("emissions", so2_limit_kg=limit_kg)
    found = audit(company, bid, fan_of([40, 40], [60, 60])).violations
    assert {violation.rule for violation in found} == rules


def test_a_per_scenario_commitment_does_not_excuse_a_unit_without_plans():
    company = company_of(2, thermal=[unit(min_up_hours=2)])
    company = company.with_settings("strategy", commitment="per_scenario")
    found = audit(company, bid_with([1, 0], [FULL]), fan_of([60, 60])).violations
    assert [violation.rule for violation in found] == ["min_up"]
