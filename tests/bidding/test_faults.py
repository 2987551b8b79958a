"""Plans that once lost money while they were called optimal. Each number can be checked by hand."""

from datetime import date, datetime

import numpy as np
import pytest
from pytest import approx

from models import desk
from models.bidding.solve import solve
from models.bidding.solver.search import Search
from models.desk import bid_for_day, fallback_bid, information_values, later_offers, solve_exact
from models.errors import NoResultError, SolverError
from models.market.outcome import Outcome
from models.planning.deadline import Deadline
from models.settlement.audit import audit, audit_later
from models.settlement.settle import settle
from tests.bidding.cases import column, company_of, cycle, fan_of, solved, unit

GAS = unit(min_mw=170, max_mw=400, linear_cost=80, startup_cost=18000, min_down_hours=4)
DAY, NEXT_DAY = date(2025, 6, 10), date(2025, 6, 11)
KINDS = ["curves", "blocks", "complex"]


def at(hour, day=DAY):
    return datetime.fromisoformat(f"{day} {hour:02}:00")


def outage(begins, ends, max_mw=0):
    return {"unit": "A", "from": begins, "to": ends, "max_mw": max_mw}


def play(day, prices, states=None, solve=bid_for_day, **tables):
    """Bid on prices that then come true, and settle."""
    company, fan = company_of(24, day, states, **tables), fan_of(prices)
    result = solve(company, fan)
    assert audit(company, result.bid, fan, result.expected_profit_eur).violations == ()
    return result, settle(company, result.bid, Outcome(fan.day_ahead[0]), fan)


def output(day):
    return column(day.dispatch, "output_mw")


@pytest.mark.parametrize("high_hours", [range(10), range(8, 18)], ids=["before", "after"])
def test_blocks_run_on_whichever_side_of_a_contract_pays(high_hours):
    """Ten hours at 140, of which two carry 170 MW at 100."""
    contract = [{"id": "b", "mw": [170 * (8 <= hour < 10) for hour in range(24)], "price": 100}]
    fan = fan_of([140 * (hour in high_hours) for hour in range(24)])
    tables = {"thermal": [GAS | {"min_up_hours": 8}], "bilateral": contract}
    result = solved(fan, **tables, strategy={"orders": "blocks"})
    assert (result.expected_profit_eur, result.bound_eur) == approx((208_400, 208_400))
    assert result.proven


def test_the_bound_of_blocks_holds_for_any_base():
    """No base suits both scenarios, but each alone would earn 208,400."""
    contract = [{"id": "b", "mw": [170 * (8 <= hour < 10) for hour in range(24)], "price": 100}]
    fan = fan_of([140] * 10 + [0] * 14, [0] * 8 + [140] * 10 + [0] * 6)
    tables = {"thermal": [GAS | {"min_up_hours": 8}], "bilateral": contract}
    result = solved(fan, **tables, strategy={"orders": "blocks"})
    assert result.expected_profit_eur == approx((208_400 + 126_800) / 2)
    assert (result.bound_eur, result.foresight_eur) == approx((208_400, 40_800))
    assert not result.proven


@pytest.mark.parametrize("solve", [bid_for_day, solve_exact])
@pytest.mark.parametrize("orders", KINDS)
def test_limits_between_ticks_let_a_unit_start_and_stop(orders, solve):
    between = GAS | {"min_mw": 170.25, "startup_mw": 170.25, "shutdown_mw": 170.25}
    tables = {"thermal": [between], "strategy": {"orders": orders}}
    started = play(DAY, [150] * 24, solve=solve, **tables)[1]
    assert output(started) == [170.25, *[400] * 23]
    tables["thermal"] = [between | {"initial_hours": 24, "initial_mw": 170.25}]
    assert play(DAY, [0] * 24, solve=solve, **tables)[0].expected_profit_eur == 0


@pytest.mark.parametrize("orders", KINDS)
@pytest.mark.parametrize(
    "limits",
    [
        {"min_mw": 170.25, "max_mw": 170.25},
        {"min_mw": 170.25, "startup_mw": 170.25, "ramp_up_mw": 40},
    ],
)
def test_a_unit_runs_where_no_tick_lies_between_its_minimum_and_its_capacity(orders, limits):
    tables = {"thermal": [GAS | limits], "strategy": {"orders": orders}}
    day = play(DAY, [150] * 24, outage=[outage(at(0), at(2), 170.25)], **tables)[1]
    assert output(day)[:2] == [170.25, 170.25]


@pytest.mark.parametrize("solve", [bid_for_day, fallback_bid])
@pytest.mark.parametrize("orders", KINDS)
def test_the_day_ends_ready_for_tomorrows_contract(orders, solve):
    """Off at midnight for less than six hours, the unit could not deliver."""
    thermal = [GAS | {"min_down_hours": 6, "initial_hours": 24}]
    future = [{"id": "f", "mw": 200, "price": 90, "from": NEXT_DAY}]
    tables = {"thermal": thermal, "future": future, "strategy": {"orders": orders}}
    prices = [40] * 7 + [120] * 15 + [40] * 2
    today = play(DAY, prices, solve=solve, **tables)[1]
    assert output(today)[-2:] == [170, 170]
    assert output(play(NEXT_DAY, prices, today.end_states, **tables)[1])[0] == 200


@pytest.mark.parametrize("orders", ["curves", "blocks"])
def test_a_slow_unit_starts_today_to_climb_to_tomorrows_contract(orders):
    thermal = [GAS | {"startup_mw": 170, "ramp_up_mw": 50}]
    mw = [0, 370, *[0] * 22]
    contract = [{"id": "b", "mw": mw, "price": 90, "from": NEXT_DAY}]
    today = play(DAY, [0] * 24, thermal=thermal, bilateral=contract, strategy={"orders": orders})[1]
    assert output(today)[-4:] == [0, 170, 220, 270]


def test_only_the_cheaper_unit_stays_ready():
    thermal = [GAS | {"startup_mw": 170}, GAS | {"id": "B", "linear_cost": 90, "startup_mw": 170}]
    future = [{"id": "f", "mw": 380, "price": 90, "from": NEXT_DAY}]
    today = play(DAY, [0] * 24, thermal=thermal, future=future)[1]
    assert [today.end_states[name].mode for name in "AB"] == [1, 0]


@pytest.mark.parametrize("orders", KINDS)
def test_the_day_ends_ready_for_tomorrows_outage(orders):
    thermal = [GAS | {"ramp_down_mw": 50, "shutdown_mw": 170}]
    tables = {"thermal": thermal, "outage": [outage(at(2, NEXT_DAY), at(9, NEXT_DAY))]}
    today = play(DAY, [150] * 24, **tables, strategy={"orders": orders})[1]
    assert output(today)[-4:] == [400, 370, 320, 270]
    result, tomorrow = play(NEXT_DAY, [150] * 24, today.end_states, **tables)
    assert (output(tomorrow)[:3], result.notes, tomorrow.flags) == ([220, 170, 0], (), ())


def test_no_start_so_late_that_tomorrows_outage_cuts_its_minimum_time():
    thermal = [GAS | {"min_up_hours": 4, "startup_cost": 0}]
    stop = [outage(at(1, NEXT_DAY), at(9, NEXT_DAY))]
    today = play(DAY, [70] * 23 + [150], thermal=thermal, outage=stop)[1]
    assert output(today)[-4:] == [0, 170, 170, 400]


def test_todays_contract_comes_before_tomorrows_outage_and_the_bid_says_so():
    thermal = [GAS | {"ramp_down_mw": 50, "shutdown_mw": 170}]
    future = [{"id": "f", "mw": 400, "price": 90, "to": DAY}]
    result = play(
        DAY, [0] * 24, thermal=thermal, future=future, outage=[outage(NEXT_DAY, NEXT_DAY)]
    )[0]
    assert "These offers ignore that day" in result.notes[-1]


SLOW = GAS | {"ramp_up_mw": 20, "ramp_down_mw": 20, "initial_hours": 24, "initial_mw": 400}


@pytest.mark.parametrize("orders", ["curves", "blocks"])
def test_a_small_derating_lifts_no_ramp(orders):
    tables = {"thermal": [SLOW | {"commitment": [1] * 24}], "outage": [outage(at(12), at(13), 399)]}
    day = play(
        DAY, [150] * 12 + [0] * 12, solve=solve_exact, **tables, strategy={"orders": orders}
    )[1]
    assert np.diff(output(day)).min() == approx(-20)


@pytest.mark.parametrize("orders", ["curves", "blocks"])
def test_planned_maintenance_is_approached_within_the_limits(orders):
    thermal = [SLOW | {"ramp_down_mw": 100, "shutdown_mw": 170}]
    tables = {"thermal": thermal, "outage": [outage(at(5), at(9))], "strategy": {"orders": orders}}
    result, day = play(DAY, [150] * 24, **tables)
    assert (output(day)[:6], result.notes) == ([400, 400, 370, 270, 170, 0], ())


@pytest.mark.parametrize("orders", ["curves", "blocks"])
def test_a_unit_trips_only_if_it_must_comes_down_first_and_the_bid_says_so(orders):
    thermal = [SLOW | {"shutdown_mw": 170}]
    tables = {"thermal": thermal, "outage": [outage(at(2), at(9))], "strategy": {"orders": orders}}
    result, day = play(DAY, [150] * 24, **tables)
    assert output(day)[:3] == [380, 360, 0]
    assert result.notes[0].startswith("A trips in period 3")


def test_a_cycle_leaves_steam_in_time_for_its_outage():
    plant = cycle("A", gas={"min_up_hours": 2}, initial_mode=2, initial_hours=9)
    day = play(DAY, [150] * 24, combined_cycle=[plant], outage=[outage(at(3), at(9))])[1]
    assert column(day.dispatch, "mode")[:4] == [2, 1, 1, 0]


def reserve_day():
    """Each of two scenarios can be followed, but not the first's prices and then the second's."""
    running = {"reserve_mw": 10, "initial_hours": 5, "commitment": [1, 1]}
    thermal = [unit("A", ramp_up_mw=5, ramp_down_mw=5, **running), unit("B", **running)]
    company = company_of(2, thermal=thermal, markets={"reserve": True})
    fan = fan_of([10, 10], [90, 90], reserve=[[50, 50], [50, 50]])
    return company, bid_for_day(company, fan).bid, np.array([10.0, 90.0])


def test_one_unit_that_cannot_follow_its_program_does_not_cost_the_others_their_reserve():
    company, bid, prices = reserve_day()
    later = later_offers(company, bid, prices, fan_of(prices, reserve=[[50, 50]]))
    assert later.reserve.select("unit", "period", "mw").rows() == [("B", 1, 10), ("B", 2, 10)]
    assert later.notes[0].startswith("A cannot follow what the auction matched")
    assert audit_later(company, bid, prices, later) == ()


def test_no_plan_for_the_later_markets_is_an_error(monkeypatch):
    company, bid, prices = reserve_day()
    monkeypatch.setattr(Search, "find_plan", lambda *_: None)
    monkeypatch.setattr(Search, "prove", lambda *_: None)
    with pytest.raises(NoResultError):
        later_offers(company, bid, prices, fan_of(prices, reserve=[[50, 50]]))


def test_later_offers_keep_the_limits_beside_a_share_between_ticks():
    thermal = [unit(reserve_mw=10, initial_hours=5, commitment=[1])]
    tables = {"thermal": thermal, "bilateral": [{"id": "b", "mw": 33.37, "price": 50}]}
    company = company_of(1, **tables, markets={"reserve": True, "intraday": True})
    fan = fan_of([52], [52], branch=[0, 0], intraday=[[44], [60]], reserve=[[30], [30]])
    bid, prices = bid_for_day(company, fan).bid, np.array([52.0])
    later = later_offers(company, bid, prices, fan)
    assert (audit_later(company, bid, prices, later), later.reserve["mw"].to_list()) == ((), [10])


def test_a_search_that_stops_early_with_time_left_is_no_proof(monkeypatch):
    """The relaxation runs a tenth of the dear unit for its last 10 MW; a plan runs all of it."""
    monkeypatch.setattr(Search, "prove", lambda *_: None)
    thermal = [unit("A"), unit("B", min_mw=100, linear_cost=90)]
    company = company_of(1, thermal=thermal, future=[{"id": "f", "mw": 110, "price": 50}])
    result = solve_exact(company, fan_of([0]))
    assert (result.status, result.proven) == ("time_limit", False)
    assert (result.expected_profit_eur, result.bound_eur) == approx((-4000, -400))
    assert information_values(company, fan_of([0]), result) == {"vss_eur": None, "evpi_eur": None}


def test_the_block_search_keeps_its_deadline_and_still_offers():
    fan = fan_of(*np.random.default_rng(0).normal(55, 20, (30, 6)).round(2))
    company = company_of(6, thermal=[unit()], strategy={"orders": "blocks"})
    hurried = solve_exact(company, fan, time_limit_seconds=1e-6)
    assert (hurried.status, hurried.bid.blocks["block"].max()) == ("time_limit", 1)
    assert audit(company, hurried.bid, fan).passed
    assert solve_exact(company, fan).bid.blocks["block"].max() == 5


def test_a_plan_with_curves_is_kept_if_the_blocks_run_out_of_time(monkeypatch):
    def in_time_only_for_curves(problem, *arguments):
        if problem.decided.orders:
            raise SolverError("no time")
        return solve(problem, *arguments)

    monkeypatch.setattr("models.bidding.with_orders.solve", in_time_only_for_curves)
    future = [{"id": "f", "mw": 25, "price": 50}]
    result = solved(fan_of([70]), thermal=[unit()], future=future, strategy={"orders": "blocks"})
    assert (result.status, result.expected_profit_eur) == ("time_limit", approx(2000 - 500))
    assert result.notes == ("A is offered as curves: there was no time for blocks orders.",)


def test_every_step_of_a_bid_draws_on_one_clock(monkeypatch):
    ends, optimise = [], Search.relax
    monkeypatch.setattr(Search, "relax", lambda s, at: (ends.append(at), optimise(s, at)))
    thermal = [unit("A", orders="blocks"), unit("B", ramp_up_mw=10)]
    tables = {"thermal": thermal, "future": [{"id": "f", "mw": 25, "price": 50}]}
    desk.bid_for_day(company_of(2, **tables, strategy={"time_limit_seconds": 60}), fan_of([70, 70]))
    assert len(ends) >= 2 and len({end.began for end in ends}) == 1
    assert max(end.seconds for end in ends) < 60
    assert Deadline(60).last_resort().seconds == 60


@pytest.mark.parametrize("solve", [bid_for_day, solve_exact])
def test_a_cvar_floor_that_rounding_misses_is_mended(solve):
    """A loses 100.40 in the worst scenario at its minimum, but 101 at the tick above it."""
    thermal = [unit("A", min_mw=10.04, max_mw=100.04), unit("B", linear_cost=0, max_mw=10)]
    fan, risk = fan_of([40], [70]), {"confidence": 0.5, "min_cvar": 400 - 100.44}
    company = company_of(1, thermal=thermal, risk=risk, strategy={"look_ahead": False})
    result = solve(company, fan)
    report = audit(company, result.bid, fan, result.expected_profit_eur)
    assert report.violations == ()
    assert report.scenario_profit_eur == approx([400, 700])
