"""Days that can be worked out by hand. The unit makes 50 to 100 MW at 60, and starts for 1,000."""

from dataclasses import replace
from datetime import date

import numpy as np
import pytest
from pydantic import ValidationError

from models.market.afternoon import SESSIONS, Played
from models.market.calendar import MADRID, Horizon
from models.portfolio.portfolio import Portfolio
from models.scenarios.fan import Fan
from tests.afternoon.days import (
    BATTERY,
    DAY,
    Day,
    company_for,
    hourly,
    lines,
    outage,
    output,
)
from tests.bidding.cases import steps, unit

UNIT = unit(min_mw=50, linear_cost=60, startup_cost=1000)
CHEAP, DEAR_FROM_8 = hourly(20), hourly(20, h8_24=100)


def test_a_unit_that_the_day_ahead_auction_left_off_starts_and_sells():
    day = Day.bid_on(company_for(thermal=[UNIT]), hourly(20), hourly(20, h8_24=61.9))
    assert day.standing.units["A"].programme_mw.sum() == 0
    offers = day.trade(prices=hourly(20, h8_24=65))
    # Its minimum goes at the expected price less the margin, the rest at its cost plus friction.
    assert steps(offers, "A", 9, "sell") == [(-38.1, 50), (60.5, 50)]
    settled = day.settled()
    assert lines(settled) == {"running": -96_000, "starts": -1000, "intraday_1": 1600 * 65}
    assert (settled.imbalance_mwh, settled.provisional, settled.flags) == (0, False, ())


def test_a_plan_that_was_right_trades_nothing_unless_the_price_passes_its_cost():
    day = Day.bid_on(company_for(thermal=[UNIT]), DEAR_FROM_8)
    offers = day.trade(prices=hourly(500, h8_23=60, h23_24=40))
    assert offers.steps.select("side", "price", "mw").unique().rows() == [("buy", 59.5, 50)]
    assert day.settled().trades.select("period", "mwh", "price").rows() == [(24, -50, 40)]
    assert day.settled().realized_profit_eur == 63_000 + 50 * 20


def test_a_trip_is_bought_back_and_a_cancelled_auction_leaves_it_as_imbalance():
    def tripped(**how):
        day = Day.bid_on(company_for(thermal=[UNIT]), DEAR_FROM_8)
        day.learn(outage=[outage("A", "00:00", "23:59")])
        day.trade(2, hourly(104), **how)
        return day.settled()

    assert lines(tripped()) == {"market": 160_000, "intraday_2": -1600 * 104}
    assert lines(tripped(cancelled=True)) == {"market": 160_000, "imbalance": -1600 * 130}
    assert not tripped(cancelled=True).provisional


def test_a_cancelled_auction_costs_nothing():
    day = Day.bid_on(company_for(thermal=[UNIT]), DEAR_FROM_8, hourly(20, h8_24=55))
    without = day.settled()
    assert day.trade(cancelled=True).steps.height
    assert lines(day.settled()) == lines(without)


def test_offers_without_a_result_count_only_if_they_were_in_time():
    day = Day.bid_on(company_for(thermal=[UNIT]), CHEAP, hourly(20, h8_24=61.9))
    offers = day.offers()
    for in_time, profit in ((True, 1600 * 1.9 - 1000), (False, 0)):
        day.played = [Played(SESSIONS[1], offers, in_time=in_time)]
        assert day.settled().realized_profit_eur == pytest.approx(profit)
        assert day.settled().provisional


@pytest.mark.parametrize("orders", ["blocks", "complex"])
def test_a_rejected_order_is_sold_in_the_first_auction(orders):
    company = company_for(DAY, thermal=[UNIT], strategy={"orders": orders})
    day = Day.bid_on(company, DEAR_FROM_8.repeat(4), rejected=frozenset("A"))
    assert day.settled().realized_profit_eur < 63_000
    day.trade()
    settled = day.settled()
    assert settled.realized_profit_eur == pytest.approx(63_000)
    assert settled.accepted["accepted"].to_list() == [False]


def test_a_ramp_that_the_curves_broke_is_mended():
    slow = UNIT | {"ramp_up_mw": 10, "ramp_down_mw": 10, "initial_hours": 9, "initial_mw": 50}
    day = Day.bid_on(
        company_for(thermal=[slow | {"commitment": [1] * 24}]), hourly(55), hourly(55, h8_9=400)
    )
    assert day.settled().imbalance_mwh > 0
    day.trade()
    assert day.settled().imbalance_mwh == 0
    assert output(day.settled())[3:14].tolist() == [50, 60, 70, 80, 90, 100, 90, 80, 70, 60, 50]


def test_a_bilateral_is_bought_in_and_the_tax_follows_the_income():
    contract = {"id": "c", "mw": 50, "price": 70}
    company = company_for(thermal=[UNIT], bilateral=[contract], charges={"generation_tax": 0.1})
    day = Day.bid_on(company, CHEAP)
    day.trade(prices=hourly(25))
    assert lines(day.settled()) == {"contracts": 84_000, "intraday_1": -30_000, "tax": -5400}


def test_the_limit_on_trades_holds_over_all_auctions():
    day = Day.bid_on(company_for(thermal=[UNIT | {"intraday_limit_mw": 30}]), DEAR_FROM_8)
    day.learn(outage=[outage("A", "00:00", "23:59")])
    day.trade(1)
    assert day.offers(2).steps.is_empty()
    assert day.settled().imbalance_mwh == 16 * 70


def test_an_emission_limit_keeps_the_best_hours():
    dirty = UNIT | {"so2_kg_per_mwh": 1, "startup_cost": 0}
    company = company_for(thermal=[dirty], emissions={"so2_limit_kg": 200})
    day = Day.bid_on(company, CHEAP)
    prices = hourly(20, h8_10=70, h18_20=90)
    day.trade(2, prices, expected=prices)
    assert output(day.settled()).tolist() == hourly(0, h18_20=100).tolist()


def test_a_slow_start_needs_its_notice():
    day = Day.bid_on(company_for(thermal=[UNIT | {"startup_hours": 6}]), CHEAP)
    # The results come at 22:20, so it can run from 04:20 on.
    assert day.offers(2, expected=hourly(100)).plan.filter(mode=1)["period"].min() == 6


def test_a_farm_trades_to_its_new_forecast_and_stops_below_zero():
    fan = Fan.certain(hourly(50)).with_imbalance_prices(30)
    fan = replace(fan, wind=hourly(0.5)[None, :])
    day = Day.bid_on(company_for(wind=[{"id": "W", "capacity_mw": 100}]), fan)
    wind = hourly(0.2, h12_24=0.9)
    offers = day.trade(wind=wind)
    assert steps(offers, "W", 1, "buy") == [(150, 30), (-0.5, 20)]
    assert steps(offers, "W", 13, "sell") == [(0.5, 40)]
    assert day.settled(wind={"W": wind}).imbalance_mwh == 0


def test_a_contract_whose_purchase_failed_is_bid_for_again():
    contract = {"id": "c", "mw": 10, "price": 70, "cover": "market", "max_price": 90}
    day = Day.bid_on(company_for(thermal=[UNIT], bilateral=[contract]), CHEAP, hourly(20, h3_4=95))
    offers = day.trade(prices=hourly(20, h3_4=80))
    assert offers.steps.filter(unit="generic").select("period", "side", "price", "mw").rows() == [
        (4, "buy", 90, 10)
    ]
    assert day.settled().imbalance_mwh == 0


def test_a_battery_moves_to_the_real_valley_and_peak():
    day = Day.bid_on(
        company_for(storage=[BATTERY | {"wear_cost": 1}]), hourly(50, h3_4=10, h19_20=90)
    )
    moved = hourly(50, h5_6=10, h21_22=90)
    day.trade(2, moved, expected=moved)
    settled = day.settled()
    assert output(settled, "B").tolist() == hourly(0, h5_6=-10, h21_22=10).tolist()
    assert lines(settled) == {"market": 800, "running": -10, "intraday_2": 800}


def test_a_half_cleared_battery_buys_what_it_has_sold():
    company = company_for(storage=[BATTERY | {"wear_cost": 5}])
    day = Day.bid_on(company, hourly(50, h3_4=10, h19_20=90))
    day.bid = replace(day.bid, steps=day.bid.steps.filter(side="sell"))
    assert day.settled().imbalance_mwh == 10
    day.trade()
    assert lines(day.settled()) == {"market": 900, "running": -50, "intraday_1": -100}


@pytest.mark.parametrize("rejected", [frozenset(), frozenset("B")])
def test_a_battery_with_blocks_is_planned_again_like_any_other(rejected):
    company = company_for(DAY, storage=[BATTERY | {"wear_cost": 5}], strategy={"orders": "blocks"})
    peaks = np.array([hourly(50, h3_4=10, h19_20=90), hourly(50, h3_4=10, h18_19=90)])
    day = Day.bid_on(company, Fan(np.full(2, 0.5), peaks.repeat(4, axis=1)), rejected=rejected)
    assert day.bid.blocks.height
    moved = hourly(50, h3_4=10, h21_22=90).repeat(4)
    day.trade(2, moved, expected=moved)
    settled = day.settled()
    assert settled.realized_profit_eur == pytest.approx(750 if rejected else 750 + 400)
    assert settled.accepted["accepted"].to_list() == [not rejected]


def test_a_battery_takes_the_sun_that_its_connection_cannot():
    link = {"id": "c", "units": ["S", "B"], "export_mw": 20, "import_mw": 0}
    farm, battery = {"id": "S", "capacity_mw": 40}, BATTERY | {"wear_cost": 5}
    fan = Fan.certain(hourly(50, h20_21=52)).with_imbalance_prices(30)
    company = company_for(solar=[farm], storage=[battery], connection=[link])
    day = Day.bid_on(company, replace(fan, solar=hourly(0, h13_14=0.5)[None, :]))
    sun = hourly(0, h13_14=1)
    day.trade(3, solar=sun)
    settled = day.settled(solar={"S": sun})
    assert output(settled, "B").tolist() == hourly(0, h13_14=-10, h20_21=10).tolist()
    assert (output(settled, "S")[13], settled.imbalance_mwh) == (30, 0)


def test_awarded_reserve_is_kept_free_at_any_price():
    day = Day.bid_on(
        company_for(thermal=[UNIT], storage=[BATTERY | {"wear_cost": 99}]), DEAR_FROM_8
    )
    bands = {"A": (hourly(0, h9_10=20), hourly(0, h9_10=10)), "B": (hourly(0, h9_10=4), hourly(0))}
    units = {u: replace(day.standing.units[u], up_mw=a, down_mw=b) for u, (a, b) in bands.items()}
    holding = replace(day.standing, units=units)
    offers = day.offers(2, standing=holding)
    assert steps(offers, "A", 10, "buy") == [(200, 20), (59.5, 20)]
    assert offers.plan.filter(unit="B")["most_mw"].head(9).sum() == -4


@pytest.mark.parametrize(
    ("change", "periods", "noon"), [(date(2026, 3, 29), 92, 45), (date(2025, 10, 26), 100, 53)]
)
def test_the_third_auction_trades_from_noon_on_both_clock_changes(change, periods, noon):
    step, horizon = SESSIONS[3], Horizon.of(change)
    assert f"{step.gate(change).astimezone(MADRID):%d %H:%M}" == f"{change:%d} 10:00"
    assert f"{horizon.starts_utc[noon - 1].astimezone(MADRID):%H:%M}" == "12:00"
    day = Day.bid_on(company_for(change, thermal=[UNIT]), np.full(periods, 100.0))
    day.learn(outage=[outage("A", "09:00", "23:59", change)])
    offers = day.trade(3, np.where(np.arange(periods) < noon - 1, np.nan, 110))
    assert offers.steps["period"].to_list() == list(range(noon, periods + 1))
    settled = day.settled()
    assert (lines(settled)["intraday_3"], settled.imbalance_mwh) == (-1200 * 110, 300)


@pytest.mark.parametrize(
    ("tables", "sessions", "paper"),
    [
        ({"markets": {"intraday": True}}, (), True),
        ({"markets": {"sessions": [3, 1]}}, (1, 3), False),
        ({"markets": {"intraday": True, "sessions": [2]}}, (2,), False),
        ({"markets": {"intraday": True}, "strategy": {"orders": "blocks"}}, (1,), False),
        ({"markets": {"intraday": True}, "storage": [BATTERY]}, (1,), False),
    ],
)
def test_a_file_keeps_the_papers_market_unless_it_asks_for_more(tables, sessions, paper):
    portfolio = Portfolio(name="p", thermal=[UNIT], **tables)
    assert (portfolio.sessions, portfolio.decides_after_auction) == (sessions, paper)
    assert Portfolio.model_validate(portfolio.model_dump()).markets.sessions == (
        portfolio.markets.sessions
    )


@pytest.mark.parametrize(
    "markets",
    [
        *({"sessions": wrong} for wrong in ([], [4], [1, 1], ["1"], 1)),
        {"sessions": [1], "intraday": False},
        {"sessions": [1], "reserve": True},
    ],
)
def test_unclear_sessions_are_refused(markets):
    with pytest.raises(ValidationError, match="sessions"):
        Portfolio(name="p", thermal=[UNIT], markets=markets)
