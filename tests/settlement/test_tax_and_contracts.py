"""The generation tax, hedges, bought contracts and starts, in the audit and in settlement."""

from dataclasses import replace
from datetime import date

import numpy as np
import polars as pl
import pytest
from pytest import approx

from models.market.outcome import Outcome
from models.portfolio.company import Hedge
from models.settlement.audit import audit
from models.settlement.settle import settle
from tests.bidding.cases import company_of, fan_of, unit
from tests.settlement.bids import bid_with, buying, joined, later_with, recourse_of, running

TAX = {"generation_tax": 0.1}


def bought(name, mw, max_price):
    return {"id": name, "mw": mw, "price": 70, "cover": "market", "max_price": max_price}


def settled(company, bid, price, later=None, **series):
    """The lines that are not 0, and the flags. The audit must find the same profit."""
    prices = np.full(company.horizon.periods, float(price))
    fan = fan_of(prices, **{name: [values] for name, values in series.items()})
    outcome = Outcome(prices, **{name: np.array(values) * 1.0 for name, values in series.items()})
    day, checked = settle(company, bid, outcome, fan, later), audit(company, bid, fan)
    assert checked.violations == ()
    assert checked.offer_profit_eur == approx(day.realized_profit_eur)
    lines = {(unit, source): eur for unit, source, eur in day.lines.rows() if round(eur, 6)}
    return lines, day.flags


def broken(company, bid):
    fan = fan_of([60] * company.horizon.periods)
    return {violation.rule for violation in audit(company, bid, fan).violations}


def test_the_tax_is_on_sales_and_bilaterals_but_not_on_futures_or_allowances():
    company = company_of(
        1,
        thermal=[unit()],
        charges=TAX,
        bilateral=[{"id": "b", "mw": 20, "price": 55}],
        future=[{"id": "f", "mw": 10, "price": 90}],
        emissions={"co2_price": 10, "co2_allowance_t": 5},
    )
    lines, _ = settled(company, bid_with([1], [[(-500, 80)]], bilateral=20, future=10), 60)
    assert lines["A", "tax"] == approx(-0.1 * (80 * 60 + 20 * 55))
    assert (None, "tax") not in lines


def test_a_negative_income_lowers_the_tax():
    lines, _ = settled(company_of(1, thermal=[unit()], charges=TAX), running(100), -20)
    assert lines["A", "tax"] == approx(200)


def test_intraday_and_reserve_income_is_taxed():
    markets = {"reserve": True, "intraday": True}
    company = company_of(1, thermal=[unit(reserve_mw=5)], charges=TAX, markets=markets)
    bid = replace(running(50), recourse=recourse_of([60], intraday=10, reserve=5))
    later = later_with(bid, sell=[(0, 10)], band=5)
    lines, _ = settled(company, bid, 60, later, intraday=[70], reserve=[8])
    assert lines["A", "tax"] == approx(-0.1 * (3000 + 700 + 40))


def test_the_tax_on_a_farms_imbalance_is_the_companys_and_leaves_the_generic_unit_out():
    farm, contract = {"id": "W", "capacity_mw": 100}, bought("b", 5, 50)
    company = company_of(1, wind=[farm], charges=TAX, bilateral=[contract])
    bid, prices = joined(running(30, unit="W"), buying(1, 5, (50, 5))), np.array([60.0])
    fan = fan_of(prices, wind=[[0.5]], surplus_price=[[40]], deficit_price=[[90]])
    outcome = Outcome(prices, None, None, prices - 20, prices + 30, {"W": np.array([0.5])})
    day = settle(company, bid, outcome, fan)
    assert day.lines.filter(source="tax").rows() == [("W", "tax", -180), (None, "tax", -80)]
    profit_eur = 1800 + 15 * 40 + 350 - 260
    assert day.realized_profit_eur == audit(company, bid, fan).offer_profit_eur == profit_eur


def test_the_generic_unit_pays_no_tax():
    generic = {"vpp_mw": 30, "vpp_price": 25, "sale_price": 20, "sale_limit_mw": 10}
    generic |= {"purchase_price": 70, "purchase_limit_mw": 5}
    contract = {"id": "b", "mw": 20, "price": 55}
    company = company_of(1, generic_unit=generic, charges=TAX, bilateral=[contract])
    lines, _ = settled(company, bid_with([1], [[(20, 10)]], "generic", 20, vpp=30), 60)
    assert sum(lines.values()) == approx(600 + 1100 - 750)


@pytest.mark.parametrize(("day", "eur"), [(date(2025, 6, 10), [-1008]), (date(2023, 6, 10), [])])
def test_spains_rate_follows_the_day_and_a_rate_of_zero_has_no_line(day, eur):
    company = company_of(24, day, thermal=[unit()], charges={"generation_tax": "ES"})
    prices = np.full(24, 60.0)
    lines = settle(company, running(*[10] * 24), Outcome(prices), fan_of(prices)).lines
    assert lines.filter(source="tax")["profit_eur"].to_list() == approx(eur)


def test_hedges_pay_the_difference_untaxed_and_oblige_no_unit():
    futures = [
        {"id": "sold", "mw": [10, 30], "price": 70, "settlement": "financial"},
        {"id": "bought", "mw": -5, "price": 64, "settlement": "financial"},
    ]
    company = company_of(2, thermal=[unit()], future=futures, charges=TAX)
    assert settled(company, bid_with([0, 0]), 60)[0] == {(None, "contracts"): 400 - 40}


BUYER = company_of(
    1,
    thermal=[unit()],
    charges=TAX,
    bilateral=[bought("a", 10, 500), bought("b", 5, 100), bought("c", 15, 100)],
)
PURCHASE = joined(bid_with([0]), buying(1, 30, (500, 10), (100, 20)))


def test_a_bought_contract_earns_its_price_and_pays_the_market():
    lines, flags = settled(BUYER, PURCHASE, 60)
    assert (lines, flags) == ({("generic", "market"): -1800, ("generic", "contracts"): 2100}, ())


def test_a_purchase_that_does_not_clear_is_imbalance():
    lines, flags = settled(BUYER, PURCHASE, 100, surplus_price=[90], deficit_price=[120])
    assert (lines["generic", "market"], lines[None, "imbalance"]) == (-1000, -2400)
    assert "a purchase for a contract did not clear" in flags[0]


@pytest.mark.parametrize(
    "wrong",
    [
        buying(1, 30, (500, 30)),
        buying(1, 30, (500, 10), (100, 19.9)),
        buying(1, 30, (500, 10), (100, 20), (1, 1)),
        buying(1, 29, (500, 10), (100, 20)),
    ],
)
def test_each_limit_has_its_own_purchase(wrong):
    assert broken(BUYER, joined(bid_with([0]), wrong)) == {"bought"}


def test_a_purchase_rounds_down_to_a_tenth_without_a_flag():
    company = company_of(1, thermal=[unit()], bilateral=[bought("a", 10.07, 500)])
    bid = joined(bid_with([0]), buying(1, 10.07, (500, 10)))
    lines, flags = settled(company, bid, 60, surplus_price=[50], deficit_price=[100])
    assert (lines[None, "imbalance"], flags) == (approx(-7), ())


def test_a_future_that_is_short_is_covered_as_far_as_it_is_due():
    whole = company_of(2, thermal=[unit()], future=[{"id": "f", "mw": 30, "price": 70}])
    hedge = Hedge("f", np.array([0.0, 10.0]), np.full(2, 70.0))
    short = replace(whole, futures=(replace(whole.futures[0], short_mw=(0, 10)),), hedges=(hedge,))
    full = bid_with([1, 1], [[(-500, 30)]] * 2, future=30)
    due = pl.Series([30.0, 20.0])
    bid = replace(
        full,
        schedule=full.schedule.with_columns(futures_mw=due),
        future_shares=full.future_shares.with_columns(mw=due),
    )
    assert broken(whole, bid) == broken(short, full) == {"future"}
    lines, _ = settled(short, bid, 60)
    assert (lines["A", "contracts"], lines[None, "contracts"]) == (500, 100)
    outcome = Outcome(np.full(2, 60.0), index_prices={"eua": 80})
    repriced = settle(short, bid, outcome, fan_of([60, 60]))
    assert repriced.realized_profit_eur == sum(lines.values())


def test_the_generic_units_share_stays_as_nominated():
    assert broken(replace(BUYER, nominated_mw=np.array([30.0])), PURCHASE) == set()
    assert broken(replace(BUYER, nominated_mw=np.array([25.0])), PURCHASE) == {"nomination"}


@pytest.mark.parametrize(
    ("keys", "mw", "rules"),
    [
        ({"max_starts_per_day": 1}, [10, 0, 10, 0], {"max_starts"}),
        ({"max_starts_per_day": 1, "initial_hours": 1}, [10, 0, 10, 0], set()),
        ({"startup_hours": 2}, [10, 0, 10, 0], {"startup_time"}),
        ({"startup_hours": 2}, [10, 0, 0, 10], set()),
        ({"startup_hours": 12}, [0, 10, 10, 10], {"startup_time"}),
        ({"startup_hours": 12}, [0, 0, 10, 10], set()),
        ({"startup_hours": 12, "initial_hours": 1}, [10, 10, 10, 10], set()),
    ],
)
def test_starts_are_counted_and_take_time(keys, mw, rules):
    assert broken(company_of(4, thermal=[unit(**keys)]), running(*mw)) == rules
