"""A day with reserve: its award, the room that later auctions make for it, and what it earns."""

from dataclasses import replace
from datetime import date

import numpy as np
import pytest
from pydantic import ValidationError

from models.afternoon import audited_step
from models.market.afternoon import RESERVE, PlayedReserve
from models.portfolio.portfolio import Portfolio
from tests.afrr.cases import battery, plant, prices_of
from tests.afternoon.days import Day, company_for, hourly, lines, outage, output

AT_70 = hourly(70)


def day_of(prices=AT_70, sessions=(1, 2, 3), **tables):
    markets = {"afrr": True} | ({"sessions": list(sessions)} if sessions else {})
    return Day.bid_on(company_for(markets=markets, **{"thermal": [plant()]} | tables), prices)


def reserve(day, up, down, forecast=(24, 8), in_time=False, **series):
    """Prices are in EUR per MW and hour."""
    quarters, fan = 4 * day.company.horizon.hours, day.expecting(**series)
    expected = prices_of(*forecast, quarters)
    made = audited_step(RESERVE, day.company, day.standing, day.bid, fan, expected)
    assert made.violations == []
    day.played.append(PlayedReserve(made.offers, prices_of(up, down, quarters), in_time))


def reserve_lines(settled):
    return {source: eur for source, eur in lines(settled).items() if source.startswith("reserve")}


def test_the_second_auction_buys_back_what_the_award_needs():
    day = day_of()
    before = day.settled().realized_profit_eur
    reserve(day, up=24, down=8)
    day.trade(2, prices=hourly(70, h0_6=120))
    day.trade(3, prices=hourly(150))
    settled = day.settled()
    assert (output(settled) == 97).all()
    assert reserve_lines(settled) == {"reserve": 24 * 3 * (24 + 8)}
    # It forgoes 20 EUR/MWh on 3 MW, and pays 50 more than it expected for six hours.
    assert settled.realized_profit_eur == pytest.approx(before + 2304 - 1440 - 900)


def test_a_block_clears_at_its_price_and_not_below():
    day = day_of()
    # The margin of 20 and 0.20 for the chance of a lower price make 5.06 a quarter-hour.
    reserve(day, up=np.repeat(hourly(20.2, h0_2=20.24), 4), down=0)
    day.trade(2)
    assert output(day.settled()).tolist() == [97] * 2 + [100] * 22
    assert reserve_lines(day.settled()) == {"reserve": 121.44}


def test_a_plant_that_the_second_auction_would_stop_offers_nothing_there():
    day, fallen = day_of(), hourly(70, h12_24=20)
    reserve(day, up=1000, down=1000, prices=fallen)
    assert day.played[0].offers.blocks["period"].max() == 48
    day.trade(2, prices=fallen, expected=fallen)
    assert output(day.settled()).tolist() == [97] * 12 + [0] * 12


def test_hydro_offers_in_the_hours_in_which_the_second_auction_would_run_it():
    dam = battery(charge_mw=0, min_discharge_mw=4, energy_mwh=999, initial_mwh=500, water_value=50)
    day, moved = day_of(hourly(20, h0_6=70), thermal=[], storage=[dam]), hourly(20, h18_24=70)
    reserve(day, up=0, down=8, prices=moved)
    day.trade(2, prices=moved, expected=moved)
    assert output(day.settled(), "B").tolist() == [0] * 18 + [10] * 6
    assert reserve_lines(day.settled()) == {"reserve": 6 * 6 * 8}


def test_room_that_a_cancelled_auction_cannot_make_pays_one_and_a_half_times():
    day = day_of()
    reserve(day, up=24, down=0)
    day.trade(2, cancelled=True)
    settled = day.settled()
    assert reserve_lines(settled) == {"reserve": 1728, "reserve_shortfall": -2592}
    assert "up to 3.0 MW of the reserve awarded up was not held" in settled.flags[-1]


def test_another_unit_makes_up_for_one_that_trips():
    day = day_of(thermal=[plant(), plant("C", linear_cost=69, reserve_mw=2)])
    reserve(day, up=24, down=0)
    day.learn(outage=[outage("A", "22:00", "23:59")])
    day.trade(2)
    assert reserve_lines(day.settled())["reserve_shortfall"] == -1.5 * 24 * 3 * 2
    day.learn(thermal=[plant(), plant("C", linear_cost=69, reserve_mw=4)])
    spare = {"C": np.full(96, 90.0)}
    assert reserve_lines(day.settled(metered_mw=spare))["reserve_shortfall"] == -1.5 * 24 * 1 * 2


def test_without_the_second_auction_only_free_room_is_sold_and_it_is_taxed():
    day = day_of(sessions=(), charges={"generation_tax": 0.1})
    tax = lines(day.settled())["tax"]
    reserve(day, up=1000, down=8)
    assert reserve_lines(day.settled()) == {"reserve": 24 * 3 * 8}
    assert lines(day.settled())["tax"] == pytest.approx(tax - 57.6)


@pytest.mark.parametrize(("in_time", "eur"), [(True, 24 * 3 * 8), (False, 12 * 3 * 8)])
def test_the_forecast_stands_in_only_for_offers_that_may_have_been_sent(in_time, eur):
    day = day_of(sessions=())
    reserve(day, up=0, down=np.repeat(hourly(8, h0_12=np.nan), 4), in_time=in_time)
    assert reserve_lines(day.settled()) == {"reserve": eur}
    assert day.settled().provisional


def test_a_later_auction_keeps_the_band_clear_of_a_forbidden_zone():
    day = day_of(thermal=[plant(forbidden_zones=[[60, 90]])])
    reserve(day, up=0, down=8)
    day.trade(2, prices=hourly(30), expected=hourly(30))
    assert (output(day.settled()) == 93).all()
    assert "reserve_shortfall" not in lines(day.settled())


def test_a_plant_with_an_award_does_not_answer_the_wind():
    company = company_for(
        markets={"afrr": True}, thermal=[plant()], wind=[{"id": "W", "capacity_mw": 90}]
    )
    spreads = {"surplus_price": AT_70[None, :] - 60, "deficit_price": AT_70[None, :] + 60}
    day = Day.bid_on(company, replace(day_of().fan, wind=np.zeros((1, 24)), **spreads))
    gale = {"wind": {"W": np.ones(24)}}
    assert output(day.settled(**gale)).min() == 10
    reserve(day, up=0, down=8)
    assert output(day.settled(**gale)).min() == 100


@pytest.mark.parametrize("date_", [date(2025, 10, 26), date(2026, 3, 29)])
def test_a_store_holds_any_award_on_the_clock_changes(date_):
    losses = {"charge_efficiency": 0.94, "discharge_efficiency": 0.94, "initial_mwh": 0}
    markets, rng = {"afrr": True, "sessions": [2, 3]}, np.random.default_rng(date_.day)
    company = company_for(date_, markets=markets, storage=[battery(**losses)])
    periods = company.horizon.periods
    day = Day.bid_on(company, (60 - 40 * np.sin(np.arange(periods) / 8)).round(2))
    reserve(day, *rng.uniform(0, 40, (2, periods)), forecast=(20, 20))
    day.trade(2)
    day.trade(3)
    settled = day.settled()
    assert set(settled.afrr["direction"]) == {"up", "down"}
    assert list(reserve_lines(settled)) == ["reserve"]


def test_the_key_is_clear():
    def portfolio(markets, reserve_mw=3):
        return Portfolio(name="test", thermal=[plant(reserve_mw=reserve_mw)], markets=markets)

    steps = portfolio({"afrr": True, "intraday": True}).steps
    assert [step.name for step in steps] == ["intraday_1", "reserve"]
    assert portfolio({"reserve": True}).steps == ()
    with pytest.raises(ValidationError, match="keep one of them"):
        portfolio({"afrr": True, "reserve": True})
    with pytest.raises(ValidationError, match="no unit provides reserve"):
        portfolio({"afrr": True}, reserve_mw=0.5)
