"""Thermal units and combined cycles, on days small enough to solve by hand."""

from datetime import date, datetime

import numpy as np
import pytest
from pytest import approx

from models.desk import bid_for_day, solve_exact
from models.settlement.audit import audit
from tests.bidding.cases import column, company_of, cycle, fan_of, solved, steps, unit


def profit(prices, **keys):
    return solved(fan_of(prices), thermal=[unit(**keys)]).expected_profit_eur


def modes(prices, **keys):
    result = solved(fan_of(prices), combined_cycle=[cycle(**keys)])
    return column(result.bid.schedule, "mode", "CC"), result.expected_profit_eur


def test_quadratic_costs_set_output_where_marginal_cost_meets_the_price():
    assert profit([60], quadratic_cost=0.1, fixed_cost=20) == approx(10 * 50 - 0.1 * 50**2 - 20)


def test_a_quarter_hour_earns_a_quarter():
    assert profit([60] * 96) == approx(24 * 1000)


def test_a_start_must_pay_for_itself():
    assert profit([60, 0], startup_cost=900, shutdown_cost=50) == approx(50)
    assert profit([60, 0], startup_cost=1001) == 0


def test_the_minimum_up_time_is_exactly_that_long_and_cut_short_by_midnight():
    assert profit([60, 40, 40, 40], min_up_hours=3) == approx(1000 - 200)
    assert profit([40, 40, 40, 60], min_up_hours=3) == approx(1000)


def test_the_minimum_down_time_keeps_a_unit_running_through_a_dip():
    assert profit([60, 40, 40, 60], min_down_hours=2) == approx(2000)
    assert profit([60, 40, 40, 60], min_down_hours=3) == approx(1800)


def test_minimum_times_carry_over_from_the_day_before():
    assert profit([40, 40, 40], min_up_hours=3, initial_hours=1) == approx(-200)
    assert profit([60, 60, 60], min_down_hours=3, initial_hours=-1) == approx(1000)


@pytest.mark.parametrize(("hours_off", "cost"), [(1, 100), (2, 200), (3, 400), (9, 400)])
def test_start_costs_rise_with_time_off(hours_off, cost):
    costs = {"startup_cost": [100, 200, 400]}
    assert profit([60], initial_hours=-hours_off, **costs) == approx(1000 - cost)
    dip = [60, *[-500] * hours_off, 60]
    assert profit(dip, initial_hours=1, **costs) == approx(2000 - cost)


def test_ramps_and_start_and_stop_limits():
    ramps = {"ramp_up_mw": 30, "ramp_down_mw": 25, "startup_mw": 20, "shutdown_mw": 15}
    assert profit([60, 60, 60], **ramps) == approx(10 * (20 + 50 + 80))
    assert profit([60, 60, 60, 60, -5000], **ramps) == approx(10 * (20 + 50 + 40 + 15))
    assert profit([40, 40, 40], initial_hours=1, initial_mw=60, **ramps) == approx(-10 * (35 + 10))


def test_segments_fill_in_order_even_if_a_later_one_is_cheaper():
    segments = [{"up_to_mw": 50, "cost": 70}, {"up_to_mw": 100, "cost": 30}]
    assert profit([47], segments=segments) == approx(470)
    assert profit([50], segments=segments) == approx(5000 - 40 * 70 - 50 * 30)
    result = solved(fan_of([50]), thermal=[unit(segments=segments)])
    assert steps(result.bid) == [(-500, 10), (47.78, 90)]


def test_output_stays_out_of_a_forbidden_zone():
    keys = {"quadratic_cost": 0.1, "forbidden_zones": [[30, 60]]}
    assert profit([60], **keys) == approx(600 - 360)


def test_a_given_commitment_is_followed():
    assert profit([60, 40], commitment=[0, 1]) == approx(-100)


def test_an_outage_cuts_the_minimum_time_and_a_derating_the_offer():
    def at(hour):
        return datetime.fromisoformat(f"2025-06-10 {hour:02}:00")

    outages = [
        {"unit": "A", "from": at(1), "to": at(2)},
        {"unit": "A", "from": at(5), "to": at(6), "max_mw": 40},
    ]
    thermal = [unit(min_up_hours=8, initial_hours=1, ramp_down_mw=5, shutdown_mw=10)]
    company = company_of(24, date(2025, 6, 10), thermal=thermal, outage=outages)
    fan = fan_of([60] * 24)
    result = solve_exact(company, fan)
    assert audit(company, result.bid, fan).passed
    assert result.expected_profit_eur == approx(10 * (10 + 55 + 50 + 45 + 40 + 18 * 100))


def test_a_cycle_cannot_start_straight_into_steam():
    assert modes([50, 50]) == ([1, 2], approx(-100 + 1000))


def test_a_cycle_cannot_stop_straight_from_steam():
    assert modes([0, 0], initial_mode=2, initial_hours=5) == ([1, 0], approx(-600))


def test_a_cycle_pays_for_going_up_and_not_for_going_down():
    starts = {"gas": {"startup_cost": 7}, "steam": {"startup_cost": 20}}
    assert modes([60, 70, 0, 0], **starts) == ([1, 2, 1, 0], approx(3000 - 600 - 27))


def test_each_mode_has_its_minimum_time():
    assert modes([50] * 3, gas={"min_up_hours": 2})[0] == [1, 1, 2]
    running = {"initial_mode": 2, "initial_hours": 1}
    assert modes([0] * 4, steam={"min_up_hours": 3}, **running)[0] == [2, 2, 1, 0]
    assert modes([0] * 4, gas={"min_up_hours": 2}, **running)[0] == [1, 1, 0, 0]


def test_the_minimum_down_time_belongs_to_the_plant():
    assert modes([70] * 3, min_down_hours=2, initial_hours=-1)[0] == [0, 1, 2]


def test_an_offer_follows_marginal_cost_beyond_the_fans_prices():
    result = solved(fan_of([61], [62]), thermal=[unit(quadratic_cost=0.1)])
    price, mw = np.array(steps(result.bid)).T
    assert (len(mw), price[0], mw[0], mw.sum()) == (25, -500, 10, approx(100))
    middle_mw = (mw.cumsum() - mw / 2)[1:]
    assert price[1:] == approx(50 + 0.2 * middle_mw, abs=0.011)


def test_the_must_run_price_is_the_days_floor_unless_set():
    fan, day = fan_of([60] * 96), date(2026, 6, 1)
    assert steps(bid_for_day(company_of(96, day, thermal=[unit()]), fan).bid)[0] == (-600, 10)
    result = solved(fan_of([60]), thermal=[unit()], strategy={"must_run_price": 0})
    assert (steps(result.bid), result.notes) == ([(0, 10), (50, 90)], ())


def test_a_must_run_price_that_may_not_clear_is_pointed_out():
    result = solved(fan_of([90], [-1]), thermal=[unit()], strategy={"must_run_price": 0})
    assert "may not clear in 1 periods, with a chance of up to 50%" in result.notes[0]


def test_a_unit_does_not_stop_at_midnight_to_start_again_in_the_morning():
    thermal = [unit(startup_cost=500, initial_hours=5)]
    company, fan = company_of(24, thermal=thermal), fan_of([60] * 22 + [45] * 2)
    assert column(solve_exact(company, fan).bid.schedule, "on")[-2:] == [0, 0]
    daily = bid_for_day(company, fan)
    assert column(daily.bid.schedule, "on")[-2:] == [1, 1]
    assert daily.expected_profit_eur == approx(22_000 - 100)
