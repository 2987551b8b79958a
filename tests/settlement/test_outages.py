"""Outages are approached within the limits, unless the starting state leaves no other way."""

from datetime import date, datetime, timedelta

import numpy as np
import pytest

from models.market.outcome import Outcome
from models.settlement.audit import audit
from models.settlement.settle import settle
from tests.bidding.cases import column, company_of, cycle, fan_of, unit
from tests.settlement.bids import running

FAN = fan_of([60] * 24)
AT_400 = {"min_mw": 100, "max_mw": 400, "initial_hours": 24, "initial_mw": 400}


def outage(hour, max_mw=0, hours=24):
    begins = datetime.fromisoformat(f"2025-06-10 {hour:02}:00")
    return {"unit": "A", "from": begins, "to": begins + timedelta(hours=hours), "max_mw": max_mw}


def thermal(*outages, **keys):
    return company_of(24, date(2025, 6, 10), thermal=[unit(**AT_400 | keys)], outage=outages)


def day_of(*mw):
    """The last value lasts until midnight."""
    return [*mw, *[mw[-1]] * (24 - len(mw))]


def broken(company, *mw):
    return {(v.rule, v.period) for v in audit(company, running(*day_of(*mw)), FAN).violations}


def settled(company, *mw):
    return settle(company, running(*day_of(*mw)), Outcome(FAN.day_ahead[0]), FAN)


def test_a_derating_of_one_mw_lifts_no_ramp():
    company = thermal(outage(2, 399, hours=1), ramp_down_mw=20)
    assert broken(company, 400, 400, 380) == set()
    assert broken(company, 400, 400, 100) == {("ramp_down", 3)}
    assert column(settled(company, 400, 400, 100).dispatch, "output_mw")[:3] == [380, 360, 340]


def test_maintenance_is_approached_within_the_ramp_and_the_stop_limit():
    company = thermal(outage(3), ramp_down_mw=100, shutdown_mw=100)
    assert broken(company, 300, 200, 100, 0) == set()
    assert settled(company, 300, 200, 100, 0).flags == ()
    assert broken(company, 400, 400, 400, 0) == {("shutdown_mw", 4)}
    assert broken(company, 400, 400, 100, 0) == {("ramp_down", 3)}


def test_an_outage_that_comes_too_soon_trips_the_unit_and_settlement_says_so():
    company = thermal(outage(2), ramp_down_mw=100, shutdown_mw=100)
    assert broken(company, 400, 400, 0) == set()
    assert broken(company, 400, 0) == {("shutdown_mw", 2)}
    assert settled(company, 400, 400, 0).flags == (
        "A trips in period 3: to meet an outage, it stops sooner than its ramp, stop limit, "
        "minimum time or order of modes allows.",
    )


def test_only_the_first_period_that_cannot_be_met_is_lifted():
    company = thermal(outage(0, 300), outage(1, 150), ramp_down_mw=20, shutdown_mw=100)
    assert broken(company, 170, 150) == set()
    assert broken(company, 300, 150) == {("ramp_down", 2)}
    assert "trips in period 1: to meet an outage, it falls to 170 MW" in str(
        settled(company, 170, 150).flags
    )


def test_a_unit_that_can_stop_in_time_may_not_trip_into_a_derating():
    assert broken(thermal(outage(1, 150), ramp_down_mw=20), 400, 150) == {("ramp_down", 2)}
    committed = thermal(outage(1, 150), ramp_down_mw=20, commitment=[1] * 24)
    assert broken(committed, 400, 150) == set()


def test_a_stored_schedule_with_no_orderly_way_is_still_settled():
    day = settled(thermal(outage(1, 150), ramp_down_mw=20), 400, 150)
    assert column(day.dispatch, "output_mw")[:2] == [400, 150]
    assert "A trips in period 2" in day.flags[0]


@pytest.mark.parametrize(("max_mw", "rules"), [(360, {("ramp_down", 2)}), (359.95, set())])
def test_the_fastest_way_down_is_in_tenths(max_mw, rules):
    company = thermal(outage(1, max_mw), ramp_down_mw=20.09, shutdown_mw=100)
    assert broken(company, 400, 359.9) == rules


def test_a_forbidden_zone_can_bar_the_way_down():
    keys = {"ramp_down_mw": 50, "shutdown_mw": 100}
    assert broken(thermal(outage(9), **keys), *[400] * 9, 0) == {("shutdown_mw", 10)}
    assert broken(thermal(outage(9), forbidden_zones=[[200, 300]], **keys), *[400] * 9, 0) == set()


def test_no_ramp_forces_a_trip_from_an_unknown_output():
    company = thermal(outage(1), initial_mw=None, ramp_down_mw=20, shutdown_mw=100)
    assert broken(company, 100, 0) == set()
    assert broken(company, 400, 0) == {("shutdown_mw", 2)}


def test_an_outage_cuts_only_the_minimum_time_that_the_day_began_in():
    assert broken(thermal(outage(2), initial_hours=1, min_up_hours=8), 400, 400, 0) == set()
    off = {"initial_hours": -24, "initial_mw": None, "min_up_hours": 8}
    assert broken(thermal(outage(2), **off), 400, 400, 0) == {("min_up", 3)}
    assert broken(thermal(outage(2, hours=1), **off), *[0] * 22, 400) == set()


@pytest.mark.parametrize(
    ("hour", "modes", "rules"),
    [
        (2, [1, 1, 0], set()),
        (2, [2, 2, 0], {"transition"}),
        (2, [2, 1, 0], {"min_up"}),
        (1, [2, 0], set()),
        (1, [1, 0], set()),
        (1, [0], {"transition"}),
    ],
)
def test_a_cycle_passes_through_its_gas_turbine_if_there_is_time(hour, modes, rules):
    table = cycle("A", gas={"min_up_hours": 2}, initial_mode=2, initial_hours=5)
    company = company_of(24, date(2025, 6, 10), combined_cycle=[table], outage=[outage(hour)])
    bid = running(*day_of(*([0, 10, 60][mode] for mode in modes)), modes=day_of(*modes))
    assert {violation.rule for violation in audit(company, bid, FAN).violations} == rules
    if not rules:
        flags = settle(company, bid, Outcome(FAN.day_ahead[0]), FAN).flags
        assert ["A trips in period 2" in flag for flag in flags] == [True] * (hour == 1)


def test_an_outage_counts_in_each_quarter_hour_that_it_touches_on_a_long_day():
    span = {"from": "2025-10-26T02:50+01:00", "to": "2025-10-26T03:05+01:00"}
    span = {key: datetime.fromisoformat(text) for key, text in span.items()}
    company = company_of(100, date(2025, 10, 26), thermal=[unit()], outage=[{"unit": "A"} | span])
    refused = [
        period
        for period in range(13, 19)
        if not audit(
            company, running(*10.0 * (np.arange(100) == period)), fan_of([60] * 100)
        ).passed
    ]
    assert refused == [15, 16]
