"""A new kind of unit needs a table in the portfolio and three registrations, and nothing else."""

from dataclasses import replace

import polars as pl
import pytest
from pydantic import ValidationError
from pytest import approx

from models.bidding.kinds import KINDS
from models.ceiling.ceiling import FLEXIBLE_PROFITS, ceiling_eur
from models.ceiling.days import PastDay
from models.desk import fallback_bid, solve_exact
from models.market.calendar import Horizon
from models.market.outcome import Outcome
from models.portfolio.company import company_on
from models.portfolio.portfolio import Portfolio
from models.sequence import audited_bid
from models.settlement.audit import audit
from models.settlement.settle import settle
from models.settlement.units import FLEXIBLE_CHECKERS
from orchestration.export.orders import orders_of
from orchestration.export.orders_check import faults_in_orders
from tests.afternoon.days import HOURLY_DAY, Day, outage
from tests.bidding.cases import fan_of, steps, unit
from tests.kinds import electrolyser as new
from tests.stores.cases import battery, prices

H2 = {"id": "H2", "power_mw": 10, "daily_mwh": 15, "hydrogen_value": 35}
# It takes 10 MWh at 10 EUR and 5 at 20, and so earns 10 × 25 + 5 × 15 = 325 EUR.
PRICES = prices(h3=10, h4=20, h5=30, h20=90)


class WithElectrolysers(Portfolio):
    electrolyser: tuple[new.Electrolyser, ...] = ()

    @property
    def flexible(self):
        return [*self.storage, *self.electrolyser]


@pytest.fixture(autouse=True)
def registered(monkeypatch):
    monkeypatch.setitem(KINDS, new.Load, new.ElectrolyserKind())
    monkeypatch.setitem(FLEXIBLE_CHECKERS, new.Electrolyser, new.ElectrolyserChecker)
    monkeypatch.setitem(FLEXIBLE_PROFITS, new.Load, new.electrolyser_profits_eur)


def company_with(**tables):
    tables = {"name": "test", "electrolyser": [H2], "strategy": {"look_ahead": False}} | tables
    return company_on(WithElectrolysers.model_validate(tables), Horizon.of(HOURLY_DAY))


def test_it_is_bid_audited_and_settled():
    company, fan = company_with(), fan_of(PRICES)
    made = audited_bid(company, fan)
    assert (made.report.violations, made.fallback_reason) == ((), None)
    assert [steps(made.result.bid, "H2", n, "buy") for n in (3, 4, 5)] == [
        [(40, 10)],
        [(50, 5)],
        [],
    ]
    assert made.result.expected_profit_eur == made.report.offer_profit_eur == approx(325)
    settled = settle(company, made.result.bid, Outcome(prices(h3=0, h4=51)), fan)
    assert settled.realized_profit_eur == approx(10 * 35)
    assert ceiling_eur([PastDay(company, PRICES)])["H2"] == [325]


def test_its_purchases_are_exported_under_its_own_code():
    company = company_with(electrolyser=[H2 | {"omie_purchase_code": "HYDRO1"}])
    bid = audited_bid(company, fan_of(PRICES)).result.bid
    text = orders_of(company, bid).rows.write_csv()
    assert text.count("HYDRO1") == 2
    assert faults_in_orders(text, company.portfolio, bid) == []


def test_it_shares_the_model_with_other_kinds_and_the_tax():
    # After a tax of 10 %, A earns 100 × (81 - 50), and B 10 × (81 - 10).
    company = company_with(
        thermal=[unit()],
        storage=[battery()],
        charges={"generation_tax": 0.1},
        risk={"confidence": 0.5, "min_cvar": 0},
    )
    result = solve_exact(company, fan_of(PRICES))
    assert audit(company, result.bid, fan_of(PRICES)).violations == ()
    assert result.expected_profit_eur == approx(325 + 3100 + 710)


def test_outages_and_a_users_constraints_bear_on_it():
    def half_load(model, company, fan):
        model.add_constraints(model["output_mw"].sel(unit="H2") >= -5, name="half_load")

    company = company_with(outage=[outage("H2", "02:00", "03:00")])
    result = solve_exact(company, fan_of(PRICES), extra=half_load)
    assert result.expected_profit_eur == approx(5 * 15 + 5 * 5)


def test_its_checker_judges_the_offers():
    company, fan = company_with(), fan_of(PRICES)
    bid = audited_bid(company, fan).result.bid
    for mw, rules in ((10, {"daily_mwh"}), (11, {"capacity", "daily_mwh"})):
        edited = replace(bid, steps=bid.steps.with_columns(mw=pl.lit(float(mw))))
        assert {found.rule for found in audit(company, edited, fan).violations} == rules


def test_it_has_fallback_offers_and_keeps_its_programme_in_the_intraday_auctions():
    company, fan = company_with(storage=[battery()], markets={"sessions": [1]}), fan_of(PRICES)
    assert audit(company, fallback_bid(company, fan).bid, fan).violations == ()
    day = Day.bid_on(company, fan)
    assert "H2" not in day.trade().steps["unit"]
    assert day.settled().lines.filter(unit="H2")["profit_eur"].sum() == approx(325)


def test_the_portfolio_checks_it_like_any_unit():
    with pytest.raises(ValidationError, match="2 units have the id 'H2'"):
        company_with(thermal=[unit("H2")])
    with pytest.raises(ValidationError, match="carries nothing from day to day"):
        company_with(state=[{"unit": "H2", "day": HOURLY_DAY, "mwh": 1}])
