"""Cases whose optimum was proven by another solver."""

import csv

import pytest

from benchmarks.support.cases import EXAMPLES
from ingest.fan_file import read_fan
from ingest.portfolio_file import read_portfolio
from models.desk import solve_exact
from models.market.calendar import Horizon
from models.portfolio.company import company_on
from models.settlement.audit import audit

CLOSE_OFFERS = ["generic-c", "futures", "merchant-quarter", "contracts-quarter", "generic-a"]
CLOSE_OFFERS += ["generic-b", "cycles", "limits-curves", "cear-co2", "cvar", "mixed", "ramps"]
CLOSE_OFFERS += ["multimarket", "wind-coordinated", "wind-apart", "wind-day-ahead"]
# No offer delivers a foresight plan, nor emissions exactly at a limit.
LOOSE_OFFERS = ["limits-foresight", "cear-foresight", "cear-curves"]


def solve_and_audit(portfolio, fan):
    company = company_on(portfolio, Horizon.undated(fan.periods))
    result = solve_exact(company, fan)
    report = audit(company, result.bid, fan)
    assert (result.status, report.violations) == ("optimal", ())
    return result, report


@pytest.mark.parametrize("case", CLOSE_OFFERS + LOOSE_OFFERS)
def test_reference_optimum(shared, case):
    folder = shared / "reference"
    with (folder / "expected.csv").open() as file:
        row = next(row for row in csv.DictReader(file) if row["case"] == case)
    portfolio = read_portfolio(folder / "cases" / f"{case}.toml")
    result, report = solve_and_audit(portfolio, read_fan(folder / "fans" / row["fan"]))
    optimum = float(row["expected_profit"])
    assert result.expected_profit_eur == pytest.approx(optimum, rel=2e-4)
    assert result.bound_eur >= optimum - 2
    allowed_loss = max(100, abs(optimum) * (5e-4 if case in CLOSE_OFFERS else 5e-3))
    assert report.offer_profit_eur == pytest.approx(optimum, abs=allowed_loss)


@pytest.mark.parametrize(("vpp_mw", "profit"), [(800, 880_588), (0, 655_433), (None, 602_131)])
def test_the_generic_unit_on_75_scenarios(shared, vpp_mw, profit):
    portfolio = read_portfolio(EXAMPLES / "generic-unit.toml")
    generic = portfolio.generic_unit.model_copy(update={"vpp_mw": vpp_mw})
    portfolio = portfolio.model_copy(update={"generic_unit": None if vpp_mw is None else generic})
    result, _ = solve_and_audit(portfolio, read_fan(shared / "reference/fans/2008-75.csv"))
    assert result.expected_profit_eur == pytest.approx(profit, rel=2e-4)
