"""The offers' profit against the plan's."""

import numpy as np
import pytest

from models.settlement.audit import audit
from tests.bidding.cases import company_of, fan_of, unit
from tests.settlement.bids import bid_with, running

GAS = unit(min_mw=100, max_mw=400, linear_cost=80)


def compared(mw, price, planned_eur, **strategy):
    company = company_of(24, thermal=[GAS], strategy=strategy)
    return audit(company, running(*[mw] * 24), fan_of([price] * 24), planned_eur)


def test_offers_that_earn_far_less_than_the_plan_fail():
    (violation,) = compared(100, 120, 312_000).violations
    assert str(violation) == (
        "the bid: the offers earn 96,000 EUR on the fan, 216,000 less than the plan's 312,000 "
        "(profit)"
    )
    assert compared(100, 120, None).passed


@pytest.mark.parametrize(
    ("price", "planned_eur", "passed", "remarks"),
    [
        # The offers earn 384,000. Rounding is allowed 24 x (0.1 x 150 + 0.01 x 400) = 456.
        (120, 384_455, True, 0),
        (120, 384_457, True, 1),
        (120, 405_000, True, 1),
        (120, 406_000, False, 0),
        (120, 380_000, True, 0),
        (120, 300_000, True, 1),
        (120, np.nan, False, 0),
        # They earn nothing, and rounding is allowed 360.
        (80, 359, True, 0),
        (80, 700, True, 1),
        (80, 800, False, 0),
    ],
)
def test_a_difference_is_nothing_a_remark_or_a_violation(price, planned_eur, passed, remarks):
    report = compared(400, price, planned_eur)
    assert (report.passed, len(report.remarks)) == (passed, remarks)


def test_foresight_explains_a_shortfall():
    report = compared(100, 120, 312_000, foresight=True)
    assert report.passed
    assert report.remarks == (
        "The offers earn 96,000 EUR on the fan, 216,000 less than the plan's 312,000. "
        "The plan was made with foresight, which no offer has.",
    )


def test_a_must_run_price_explains_only_what_it_costs():
    company = company_of(1, thermal=[GAS], strategy={"must_run_price": 0})
    bid, fan = bid_with([1], [[(0, 100)]]), fan_of([-10], [200])
    report = audit(company, bid, fan, planned_profit_eur=1500)
    assert (report.passed, report.offer_profit_eur) == (True, 0)
    assert "must-run price of 0 EUR/MWh, which costs up to 1,500 EUR" in report.remarks[0]
    assert not audit(company, bid, fan, planned_profit_eur=2000).passed


def test_a_hole_in_the_fan_does_not_pass_as_a_met_floor():
    company = company_of(1, thermal=[GAS], risk={"min_cvar": 1e6})
    fan = fan_of([60], surplus_price=[[np.nan]], deficit_price=[[np.nan]])
    assert [found.rule for found in audit(company, running(100), fan).violations] == ["complete"]
