"""Daily bids for a price that they move. A slope of 10 is 1 EUR/MWh for 100 MW."""

import numpy as np
import pytest

from models.bidding.daily import daily_problem
from models.bidding.impact import with_impact
from models.desk import bid_for_day, fallback_bid, solve_exact
from models.market.outcome import Outcome
from models.sequence import audited_bid
from models.settlement.auction import Auction
from models.settlement.audit import audit
from models.settlement.book import Book
from models.settlement.impact import as_cleared
from models.settlement.settle import settle
from tests.bidding.cases import company_of, fan_of, unit
from tests.stores.cases import battery, prices, reservoir


def sloped(periods, orders="blocks", **tables):
    strategy = {"orders": orders, "look_ahead": False, "price_impact": 10}
    return company_of(periods, strategy=strategy, **tables)


def passing(company, fan):
    made = audited_bid(company, fan)
    assert (made.report.violations, made.fallback_reason) == ((), None)
    return made


def blocks_of(result):
    return result.bid.blocks.select("unit", "price", "mw").rows()


def test_a_block_is_sized_for_welfare_and_priced_at_cost():
    # Marginal cost 50 + 0.02 × MW meets the price 62 - 0.01 × MW at 400 MW. A price taker would
    # offer 600, and 300 would earn the company most.
    company = sloped(1, thermal=[unit(max_mw=1000, quadratic_cost=0.01)])
    made = passing(company, fan_of([62]))
    assert blocks_of(made.result) == [("A", 54, 400)]
    assert made.result.expected_profit_eur == pytest.approx(400 * (58 - 54))
    assert made.result.cvar_eur == pytest.approx(1600) == made.report.offer_profit_eur
    assert (made.result.proven, made.result.bound_eur) == (False, None)
    assert made.result.notes[-1].endswith("Without it, these offers expect 3,200 EUR.")


def test_a_block_counts_on_what_the_cheaper_units_sell():
    # B takes the price to 59, and A then meets it at 300 MW.
    units = [unit(max_mw=1000, quadratic_cost=0.01), unit("B", max_mw=300, linear_cost=20)]
    made = passing(sloped(1, thermal=units), fan_of([62]))
    assert blocks_of(made.result) == [("A", 53, 300), ("B", 20, 300)]
    assert made.result.expected_profit_eur == pytest.approx(300 * (56 - 53) + 300 * (56 - 20))


def test_a_complex_order_leaves_out_an_hour_that_its_minimum_would_spoil():
    company = sloped(2, "complex", thermal=[unit(min_mw=400, max_mw=400)])
    made = passing(company, fan_of([70, 51]))
    assert made.result.bid.complex_orders["min_mw"].to_list() == [400, 0]
    assert made.result.expected_profit_eur == pytest.approx(400 * (66 - 50))


def test_a_store_trades_until_the_moved_prices_meet():
    # 400 MW bring both hours to 44. The other hours are at 44 already.
    store = battery(charge_mw=1000, discharge_mw=1000, energy_mwh=1000)
    made = passing(sloped(24, "curves", storage=[store]), fan_of(prices(44, h3=40, h20=48)))
    planned_mw = made.result.bid.planned.sort("period")["most_mw"].to_numpy()
    assert planned_mw == pytest.approx(prices(0, h3=-400, h20=400))
    assert made.result.expected_profit_eur == pytest.approx(0, abs=1e-6)


def test_water_is_offered_in_full_at_its_value_and_the_auction_sizes_it():
    water = reservoir(discharge_mw=1000, energy_mwh=10**5, initial_mwh=5 * 10**4)
    made = passing(sloped(2, storage=[water]), fan_of([54, 70]))
    assert made.result.bid.steps.select("price", "mw").rows() == [(50, 1000)] * 2
    assert made.result.expected_profit_eur == pytest.approx(400 * 0 + 1000 * (60 - 50))


def test_the_audit_refuses_a_promise_that_ignores_the_slope():
    company, fan = sloped(1, thermal=[unit(max_mw=400)]), fan_of([60])
    bid = bid_for_day(company, fan).bid
    assert audit(company, bid, fan, 400 * 6).passed
    assert [found.rule for found in audit(company, bid, fan, 400 * 10).violations] == ["profit"]


def test_a_cvar_that_holds_only_at_unmoved_prices_is_remarked_on():
    company = sloped(1, thermal=[unit(max_mw=400)], risk={"min_cvar": 3000})
    assert "CVaR is 2,400.00 EUR" in passing(company, fan_of([60])).report.remarks[0]


def test_fallback_offers_count_the_slope_and_an_exact_solve_does_not():
    company = sloped(1, "curves", thermal=[unit(max_mw=400, initial_hours=24)])
    assert fallback_bid(company, fan_of([60])).expected_profit_eur == pytest.approx(400 * 6)
    exact = solve_exact(company, fan_of([60]))
    assert audit(company, exact.bid, fan_of([60])).offer_profit_eur == 400 * 10


@pytest.mark.parametrize("orders", ["curves", "blocks", "complex"])
def test_each_scenario_expects_what_settling_it_gives(orders):
    costs = {"min_mw": 100, "max_mw": 400, "startup_cost": 900, "min_up_hours": 2}
    units = [unit(name, linear_cost=cost, **costs) for name, cost in (("A", 50), ("B", 53))]
    store = battery(id="S", charge_mw=200, discharge_mw=200, energy_mwh=200)
    company = sloped(6, orders, thermal=units, storage=[store], charges={"generation_tax": 0.07})
    fan = fan_of(*np.random.default_rng(0).normal(60, 5, (12, 6)).round(2))
    result = passing(company, fan).result
    auction = Auction(Book(result.bid, 6, 1.0), 10)
    for day_ahead, expected_eur in zip(fan.day_ahead, result.scenario_profit_eur, strict=True):
        cleared = auction.clear(day_ahead)
        day = settle(company, as_cleared(result.bid, cleared), Outcome(cleared.prices), fan)
        assert day.realized_profit_eur == pytest.approx(expected_eur, abs=10)


def test_a_unit_is_not_kept_on_for_prices_that_the_company_will_lower_tomorrow():
    # Tomorrow is at 58, or at 48 once B has sold: nothing that A would want to be running for.
    units = [unit(startup_cost=5000), unit("B", max_mw=1000, linear_cost=20)]
    company = sloped(24, thermal=units).with_settings("strategy", look_ahead=True)
    problem = daily_problem(company, fan_of([58] * 24))
    assert problem.policy.end_values["A"][1][-1] == pytest.approx(5000)
    assert with_impact(problem).policy.end_values["A"][1][-1] == pytest.approx(0)
