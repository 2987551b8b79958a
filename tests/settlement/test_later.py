"""Reserve and intraday offers, on top of what the day-ahead auction matched."""

from datetime import date

import numpy as np
import pytest
from pytest import approx

from models.errors import InputError
from models.market.outcome import Outcome
from models.settlement.audit import audit_later
from models.settlement.settle import settle
from tests.bidding.cases import company_of, fan_of, unit
from tests.settlement.bids import joined, later_with, running

GAS = {"min_mw": 170, "max_mw": 400, "reserve_mw": 30, "initial_hours": 5}
BOTH = {"reserve": True, "intraday": True}


def broken(mw, keys=None, wind=(), day=None, **offers):
    periods = 24 if day else 1
    company = company_of(
        periods, day, thermal=[unit(**GAS | (keys or {}))], markets=BOTH, wind=wind
    )
    bid = joined(running(*[mw] * periods), *(running(50, unit="W") for _ in wind))
    found = audit_later(company, bid, np.full(periods, 60.0), later_with(bid, **offers))
    return {violation.rule for violation in found}


@pytest.mark.parametrize(
    ("mw", "offers", "rules"),
    [
        (370, {}, set()),
        (400, {}, {"reserve"}),
        (199.9, {}, {"reserve"}),
        (300, {"sell": [(70, 70)], "buy": [(40, 100)]}, set()),
        (300, {"sell": [(70, 70), (3000, 0.1)]}, {"reserve"}),
        (300, {"buy": [(40, 100), (-400, 0.1)]}, {"reserve"}),
        # A trade that makes the room must clear at any price.
        (400, {"buy": [(4000, 30)]}, set()),
        (400, {"buy": [(3999, 30)]}, {"reserve"}),
        (170, {"sell": [(-500, 30)]}, set()),
        (170, {"sell": [(0, 30)]}, {"reserve"}),
    ],
)
def test_a_band_needs_room_wherever_the_offers_can_lead(mw, offers, rules):
    assert broken(mw, band=30, **offers) == rules


def test_a_band_needs_a_steady_output():
    keys = {"initial_mw": 300, "reserve_max_ramp_mw": 10}
    assert broken(300, keys, band=30, sell=[(70, 10)]) == set()
    assert broken(300, keys, band=30, sell=[(70, 10.1)]) == {"reserve"}


@pytest.mark.parametrize(
    ("keys", "offers", "rules"),
    [
        ({}, {"buy": [(40, 130)], "sell": [(70, 100)]}, set()),
        ({}, {"buy": [(40, 290)]}, {"min_mw"}),
        ({}, {"sell": [(70, 100.1)]}, {"intraday_limit", "max_mw"}),
        ({"intraday_limit_mw": 20}, {"buy": [(40, 20.1)]}, {"intraday_limit"}),
        ({"forbidden_zones": [[320, 380]]}, {"sell": [(70, 100)]}, set()),
        ({"forbidden_zones": [[320, 380]]}, {"sell": [(70, 50), (80, 50)]}, {"forbidden_zone"}),
        ({"initial_mw": 300, "ramp_up_mw": 20}, {"sell": [(70, 21)]}, {"ramp_up"}),
        ({"initial_mw": 300, "ramp_down_mw": 20}, {"buy": [(40, 21)]}, {"ramp_down"}),
        ({"initial_hours": -5, "startup_mw": 300}, {"sell": [(70, 1)]}, {"startup_mw"}),
        # The auction already matched more than the ramp allows.
        ({"initial_mw": 200, "ramp_up_mw": 20}, {"buy": [(40, 50)]}, set()),
        ({"initial_mw": 200, "ramp_up_mw": 20}, {"sell": [(70, 1)]}, {"ramp_up"}),
        ({}, {"band": -30}, {"reserve"}),
        ({}, {"band": 30.1}, {"reserve"}),
    ],
)
def test_trades_must_leave_the_unit_within_its_limits(keys, offers, rules):
    assert broken(300, keys, **offers) == rules


def test_each_quarter_hour_of_an_hourly_day_counts():
    assert broken(300, day=date(2025, 6, 10), buy=[(40, 130)], period=7) == set()
    assert broken(300, day=date(2025, 6, 10), buy=[(40, 131)], period=7) == {"min_mw"}


def test_with_wind_a_unit_may_leave_its_program_to_hold_a_band():
    wind = [{"id": "W", "capacity_mw": 100}]
    assert broken(400, wind=wind, band=30, buy=[(40, 290)]) == set()
    assert broken(400, {"initial_mw": 400, "ramp_down_mw": 29}, wind, band=30) == {"reserve"}


@pytest.mark.parametrize(("asked", "eur"), [(0, 600), (20, 600), (20.01, 0)])
def test_a_band_is_paid_only_if_the_market_reaches_its_price(asked, eur):
    company, bid = company_of(1, thermal=[unit(**GAS)], markets=BOTH), running(300)
    outcome = Outcome(np.array([50.0]), reserve=np.array([20.0]))
    day = settle(company, bid, outcome, fan_of([50]), later_with(bid, band=30, band_price=asked))
    assert day.realized_profit_eur == approx(eur)


@pytest.mark.parametrize("prices", [[60, np.nan], [60]])
def test_a_missing_day_ahead_price_is_an_error(prices):
    company, bid, prices = company_of(2, thermal=[unit()]), running(10, 10), np.array(prices)
    with pytest.raises(InputError, match="has 1 day-ahead prices"):
        audit_later(company, bid, prices, later_with(bid))
    with pytest.raises(InputError, match="has 1 day-ahead prices"):
        settle(company, bid, Outcome(prices), fan_of([60, 60]))
