"""Reserve, intraday and wind, by hand."""

import numpy as np
import pytest
from pytest import approx

from models.desk import bid_for_day, later_offers
from models.errors import InputError
from models.market.outcome import Outcome
from models.settlement.audit import audit_later
from models.settlement.settle import settle
from tests.bidding.cases import column, company_of, fan_of, solved, steps, unit

BOTH = {"reserve": True, "intraday": True}
RUNNING = {"initial_hours": 5, "initial_mw": 90, "min_up_hours": 24}
FARM = {"id": "W", "capacity_mw": 100}


def test_reserve_keeps_output_inside_both_limits():
    tables = {"thermal": [unit(reserve_mw=10, **RUNNING)], "markets": {"reserve": True}}
    result = solved(fan_of([60, 60, 40], reserve=[[11, 9, 11]]), **tables)
    assert column(result.bid.recourse, "output_mw") == [90, 100, 20]
    assert result.expected_profit_eur == approx(900 + 110 + 1000 - 200 + 110)


@pytest.mark.parametrize("limit", [{}, {"intraday_limit_mw": 80}], ids=["chains", "binaries"])
def test_a_held_band_slows_the_unit(limit):
    thermal = [unit(reserve_mw=10, reserve_max_ramp_mw=5, **RUNNING, **limit)]
    fan = fan_of([60, 49], reserve=[[20, 20]], intraday=[[60, 49]])
    result = solved(fan, thermal=thermal, markets=BOTH)
    assert column(result.bid.recourse, "output_mw") == approx([90, 85])
    assert result.expected_profit_eur == approx(900 - 85 + 400)


def test_a_branch_shares_its_offer_and_each_scenario_trades_within_the_limit():
    fan = fan_of([52], [52], branch=[0, 0], intraday=[[40], [64]])
    result = solved(fan, thermal=[unit(intraday_limit_mw=20)], markets={"intraday": True})
    assert steps(result.bid)[:2] == [(-500, 10), (50, 70)]
    assert result.bid.recourse.sort("scenario")["intraday_mw"].to_list() == approx([-20, 20])
    assert result.expected_profit_eur == approx(160 + (200 + 280) / 2)


def test_a_fan_without_the_series_is_refused():
    with pytest.raises(InputError, match=r"\[markets\] reserve, but the fan has no reserve"):
        solved(fan_of([60]), thermal=[unit()], markets=BOTH)


def test_settlement_clears_the_stored_later_offers_without_hindsight():
    thermal = [unit(reserve_mw=10, **RUNNING)]
    company = company_of(1, thermal=thermal, markets=BOTH, strategy={"look_ahead": False})
    fan = fan_of([52], [52], branch=[0, 0], intraday=[[44], [60]], reserve=[[30], [30]])
    bid, prices = bid_for_day(company, fan).bid, np.array([52.0])
    later = later_offers(company, bid, prices, fan)
    assert audit_later(company, bid, prices, later) == ()
    assert later.reserve["mw"].to_list() == [10]
    for intraday, output in ((40, 20), (70, 90)):
        # The band earns nothing in the end, yet it was offered, so it is kept.
        outcome = Outcome(prices, np.array([intraday * 1.0]), np.zeros(1))
        assert settle(company, bid, outcome, fan, later).dispatch["output_mw"][0] == output
    assert settle(company, bid, Outcome(prices, reserve=np.zeros(1)), fan, later).provisional
    cancelled = Outcome(prices, reserve=np.zeros(1), no_auction=True)
    final = settle(company, bid, cancelled, fan, later)
    assert not final.provisional
    assert "no intraday auction" in final.flags[0]


def windy(prices, wind, surplus, deficit):
    def rows(values):
        return [[value] for value in values]

    series = {"wind": wind, "surplus_price": surplus, "deficit_price": deficit}
    return fan_of(*rows(prices), **{name: rows(values) for name, values in series.items()})


@pytest.mark.parametrize(("deficit", "offer"), [(55, 80), (70, 20)])
def test_wind_offers_the_quantile_that_the_imbalance_prices_set(deficit, offer):
    result = solved(windy([50, 50], [0.2, 0.8], [40, 40], [deficit] * 2), wind=[FARM])
    assert steps(result.bid, "W") == [(0, offer)]


def test_wind_is_curtailed_at_negative_prices_if_it_can_be():
    fan = windy([-10], [0.5], [-20], [5])
    assert solved(fan, wind=[FARM]).expected_profit_eur == approx(0)
    stiff = solved(fan, wind=[FARM | {"curtailable": False}])
    assert stiff.expected_profit_eur == approx(-500)


def test_the_model_is_bounded_when_a_surplus_pays_more_than_a_deficit_costs():
    result = solved(windy([50], [0.5], [70], [45]), wind=[FARM])
    assert result.expected_profit_eur == approx(50 * 70)


def test_coordination_lets_a_unit_take_up_the_winds_error():
    fan = windy([50, 50], [0.2, 0.8], [30, 30], [70, 70])
    result = solved(fan, wind=[FARM], thermal=[unit()])
    assert result.expected_profit_eur == approx(2500)
    assert result.coordination_gain_eur == approx(600)


def test_the_daily_bid_does_not_read_wind_from_the_price():
    wind = np.linspace(0.1, 0.9, 20)
    fan = windy(50 + np.arange(20) / 100, wind, [30] * 20, [70] * 20)
    assert len(steps(solved(fan, wind=[FARM]).bid, "W")) == 20
    assert len(steps(bid_for_day(company_of(1, wind=[FARM]), fan).bid, "W")) == 1
