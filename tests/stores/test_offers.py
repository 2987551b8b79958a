"""A store's daily offers, and the audit's verdict on offers that it could not deliver."""

from dataclasses import replace
from datetime import date, datetime

import numpy as np
import polars as pl
import pytest

from models.desk import bid_for_day, fallback_bid
from models.errors import InfeasibleError
from models.market.calendar import MADRID, Horizon
from models.market.orders import STEPS
from models.market.outcome import Outcome
from models.settlement.audit import audit
from models.settlement.settle import settle
from tests.bidding.cases import fan_of
from tests.stores.cases import (
    battery,
    company_with,
    prices,
    random_store,
    reservoir,
    steps_of,
)

HOURLY_DAY = Horizon.of(date(2025, 6, 10))
NOTHING_AHEAD = np.zeros((7, 24))
FAN = fan_of(prices(h3=10, h20=100), prices(h3=20, h20=120), days_ahead=NOTHING_AHEAD)
LOSSY = battery(charge_efficiency=0.8, energy_mwh=8)


def audited(company, fan, make=bid_for_day):
    result = make(company, fan)
    report = audit(company, result.bid, fan, result.expected_profit_eur)
    assert (report.violations, report.remarks) == ((), ())
    return result, report


def test_limit_prices_lie_just_beyond_the_fan_and_all_capacity_is_offered():
    result, report = audited(company_with(LOSSY), FAN)
    assert steps_of(result.bid, "B", 3) == [("buy", 50.0, 10.0), ("sell", 150.01, 10.0)]
    assert steps_of(result.bid, "B", 20) == [("sell", 70.0, 8.0), ("sell", 150.01, 2.0)]
    assert report.collateral_eur == pytest.approx(50 * 10 * 1.21)


def test_purchases_fit_the_collateral():
    result, _ = audited(company_with(LOSSY, strategy={"max_collateral_eur": 303}), FAN)
    assert steps_of(result.bid, "B", 3)[0] == ("buy", 50.0, 5.0)
    assert result.notes == ()
    assert result.settings["look_ahead"] is True


@pytest.mark.parametrize("orders", ["curves", "blocks"])
def test_a_store_and_the_generic_unit_share_the_collateral(orders):
    """With blocks, the store is planned once the generic unit's share is decided."""
    dear = {"id": "A", "min_mw": 10, "max_mw": 20, "linear_cost": 500, "initial_hours": -5}
    generic = {"sale_price": 10, "sale_limit_mw": 0, "purchase_price": 50, "purchase_limit_mw": 9}
    company = company_with(
        LOSSY,
        thermal=[dear | {"orders": orders}],
        generic_unit=generic,
        bilateral=[{"id": "C", "mw": [1] + [0] * 23, "price": 40}],
        strategy={"max_collateral_eur": 364},
    )
    result, report = audited(company, FAN)
    assert steps_of(result.bid, "B", 3)[0] == ("buy", 50.0, 5.0)
    assert report.collateral_eur == pytest.approx((1 + 5) * 50 * 1.21)
    assert result.notes == ()


@pytest.mark.parametrize("orders", ["curves", "blocks"])
def test_what_a_store_earns_does_not_hide_why_a_day_is_infeasible(orders):
    plant = {"id": "A", "min_mw": 10, "max_mw": 100, "initial_hours": 5, "so2_kg_per_mwh": 1}
    company = company_with(
        LOSSY | {"orders": orders},
        thermal=[plant],
        bilateral=[{"id": "C", "mw": 50, "price": 40}],
        emissions={"so2_limit_kg": 1000},
    )
    fan = fan_of(prices(h3=10, h20=100), prices(h3=10, h21=120), days_ahead=NOTHING_AHEAD)
    with pytest.raises(InfeasibleError, match="emit at least 1,200 kg of SO2"):
        bid_for_day(company, fan)


@pytest.mark.parametrize("make", [bid_for_day, fallback_bid])
def test_a_reservoir_offers_its_capacity_at_its_water_value(make):
    store = reservoir(discharge_efficiency=0.8, wear_cost=0.5)
    result, _ = audited(company_with(store, charges={"generation_tax": 0.1}), FAN, make)
    assert result.bid.steps.select("price", "mw").unique().rows() == [(70.0, 10.0)]
    assert len(result.bid.steps) == 24


def test_a_reservoir_that_is_nearly_empty_offers_its_water_in_the_dearest_hour():
    result, _ = audited(company_with(reservoir(initial_mwh=10)), FAN)
    assert result.bid.steps.filter(price=50)["period"].to_list() == [20]


@pytest.mark.parametrize(("tomorrow", "level_mwh"), [(20, 0), (200, 8)])
def test_the_days_ahead_decide_the_final_level(tomorrow, level_mwh):
    company, fan = company_with(LOSSY), replace(FAN, days_ahead=NOTHING_AHEAD + tomorrow)
    settled = settle(company, audited(company, fan)[0].bid, Outcome(fan.day_ahead[0]), fan)
    assert settled.end_states["B"].level_mwh == pytest.approx(level_mwh)


def test_an_outage_takes_both_directions_away():
    at_two = datetime(2025, 6, 10, 2, tzinfo=MADRID)
    outage = {"unit": "B", "from": at_two, "to": at_two.replace(hour=3)}
    result, _ = audited(company_with(LOSSY, horizon=HOURLY_DAY, outage=[outage]), FAN)
    assert steps_of(result.bid, "B", 3) == []


def test_blocks_let_the_auction_choose_the_hour_of_sale():
    fan = fan_of(prices(h3=10, h20=120), prices(h3=10, h21=100), days_ahead=NOTHING_AHEAD)
    company = company_with(LOSSY | {"orders": "blocks"}, horizon=HOURLY_DAY)
    result, _ = audited(company, fan)
    assert result.expected_profit_eur == pytest.approx(8 * 110 - 100)
    assert result.bid.blocks.filter(pl.col("mw") > 0)["period"].to_list() == [20, 21]
    taken = settle(company, result.bid, Outcome(prices(h3=10, h21=90)), fan)
    assert (taken.accepted["block"].to_list(), taken.realized_profit_eur) == ([2], 8 * 90 - 100)
    rejected = settle(company, result.bid, Outcome(prices(h3=10)), fan, rejected={"B"})
    assert rejected.end_states["B"].level_mwh == pytest.approx(8)


def test_a_farm_offers_what_charges_its_battery_at_any_price_and_no_more_than_the_grid_takes():
    link = {"id": "C", "units": ["S", "B"], "export_mw": 6, "import_mw": 0}
    company = company_with(battery(), solar=[{"id": "S", "capacity_mw": 20}], connection=[link])
    day = prices(h12=-5, h19=100, h20=100)
    fan = fan_of(day, solar=prices(0, h12=1)[None, :], days_ahead=NOTHING_AHEAD)
    result, _ = audited(company, fan)
    assert steps_of(result.bid, "S", 12) == [("sell", -35.0, 10.0), ("sell", 0.0, 6.0)]
    assert result.expected_profit_eur == pytest.approx(10 * 100)


@pytest.mark.parametrize("seed", range(8))
def test_random_stores_deliver_whatever_clears_within_the_fans_range(seed):
    rng = np.random.default_rng(seed)
    stores = [random_store(rng) | {"id": name} for name in "AB"]
    strategy = {"orders": "blocks" if seed % 2 else "curves"}
    company = company_with(*stores, horizon=HOURLY_DAY, strategy=strategy)
    days = (40 + 35 * np.sin(np.arange(24) / 2) + rng.normal(0, 12, (8, 24))).round(2)
    result, _ = audited(company, fan := fan_of(*days))
    for real in (days.min(axis=0), days.max(axis=0), rng.permuted(days, axis=0)[0]):
        assert settle(company, result.bid, Outcome(real), fan).imbalance_mwh == 0


BUYS, SELLS = (3, "buy", 50, 10), (20, "sell", 70, 8)
LINK = {"id": "C", "units": ["B"], "export_mw": 10, "import_mw": 10}
DAMAGED_STORES = [
    (None, [BUYS, SELLS], {}, {}),
    ("level", [SELLS], {}, {}),
    # The purchase fails in the second scenario.
    ("level", [(3, "buy", 15, 10), SELLS], {}, {}),
    ("level", [BUYS, (4, "buy", 50, 1), SELLS], {}, {}),
    ("capacity", [(3, "buy", 5, 10.1)], {}, {}),
    ("capacity", [(3, "sell", 500, 10.1)], {}, {}),
    ("both_ways", [(3, "buy", 5, 1), (3, "sell", 4, 1)], {"initial_mwh": 4}, {}),
    ("min_flow", [BUYS, SELLS], {"min_discharge_mw": 9}, {}),
    ("cycles", [BUYS, SELLS], {"max_cycles": 0.9}, {}),
    ("connection", [BUYS, SELLS], {}, {"export_mw": 7}),
    ("connection", [BUYS], {}, {"import_mw": 9}),
]


@pytest.mark.parametrize(("rule", "steps", "keys", "link"), DAMAGED_STORES)
def test_the_audit_names_the_limit(rule, steps, keys, link):
    company = company_with(LOSSY | keys, connection=[LINK | link])
    idle = fallback_bid(company, FAN).bid
    rows = [("B", period, side, 1, price, mw) for period, side, price, mw in steps]
    bid = replace(idle, steps=pl.DataFrame(rows, STEPS, orient="row"), planned=idle.planned.clear())
    assert {found.rule for found in audit(company, bid, FAN).violations} == {rule} - {None}


def test_a_daily_bid_must_offer_all_of_a_store():
    company = company_with(LOSSY)
    bid = fallback_bid(company, FAN).bid
    short = replace(bid, steps=bid.steps.filter(pl.col("period") != 5))
    assert [(v.rule, v.period) for v in audit(company, short, FAN).violations] == [
        ("offered_in_full", 5)
    ]
