"""Solar farms and power purchase agreements, from the portfolio to the settlement."""

from dataclasses import replace
from datetime import date

import numpy as np
import polars as pl
import pytest
from pydantic import ValidationError

from models.desk import bid_for_day, solve_exact
from models.errors import InputError
from models.market.outcome import Outcome
from models.settlement.actuals import settle_actual
from models.settlement.audit import audit
from models.settlement.settle import settle
from models.settlement.units import farm_checkers
from tests.bidding.cases import company_of, fan_of, random_fan, random_tables, solved, steps, unit

SUN = {"id": "S", "capacity_mw": 100}
WIND = {"id": "W", "capacity_mw": 100}
PPA = {"id": "p", "unit": "S", "share": 0.5, "price": 40, "floor": 0}
TAX = {"generation_tax": 0.2}


def sunny(*prices, solar=0.6, **series):
    """One scenario. An imbalance costs 10 EUR/MWh."""
    row = np.array([prices], dtype=float)
    shares = {name: share + 0 * row for name, share in (series | {"solar": solar}).items()}
    return fan_of(prices, surplus_price=row - 10, deficit_price=row + 10, **shares)


def day_of(fan, **shares):
    real = {kind: {id: np.array(share)} for kind, (id, share) in shares.items()}
    return Outcome(fan.day_ahead[0], None, None, fan.surplus_price[0], fan.deficit_price[0], **real)


def lines(settled):
    return {(unit, source): round(eur, 2) for unit, source, eur in settled.lines.rows() if eur}


def output(settled, farm):
    return settled.dispatch.filter(unit=farm)["output_mw"].to_list()


def test_without_imbalance_prices_a_solar_farm_sells_what_it_produces():
    fan = fan_of([50, -5, 20], solar=[[0.5, 0.8, 0]])
    result = solved(fan, solar=[SUN])
    assert result.expected_profit_eur == pytest.approx(2500)
    assert result.bid.steps.select("period", "price", "mw").rows() == [(1, 0, 50)]
    outcome = Outcome(fan.day_ahead[0], solar={"S": fan.solar[0]})
    assert settle(company_of(3, solar=[SUN]), result.bid, outcome, fan).realized_profit_eur == 2500


def test_a_fan_without_sun_is_refused():
    with pytest.raises(InputError, match=r"has \[\[solar\]\], but the fan has no solar"):
        solved(fan_of([50], wind=[[0.5]]), solar=[SUN])


def test_each_farm_offers_its_own_output_and_not_its_neighbours():
    fan = sunny(50, 50, solar=np.array([0, 0.7]), wind=np.array([0.4, 0.1]))
    bid = solved(fan, wind=[WIND], solar=[SUN]).bid
    offered = bid.steps.select("unit", "period", "mw").rows()
    assert sorted(offered) == [("S", 2, 70), ("W", 1, 40), ("W", 2, 10)]


@pytest.mark.parametrize(
    ("ppas", "tables", "price"),
    [
        ([], {}, 0),
        ([PPA], {}, -20),
        ([PPA | {"floor": None}], {}, -40),  # λ + (40 - λ) / 2 = 0
        ([PPA | {"floor": -10}], {}, -25),
        ([PPA | {"floor": -50}], {}, -40),
        ([PPA | {"floor": 10}], {}, -15),
        ([PPA | {"floor": None, "share": 1}], {}, -600),
        ([PPA, PPA | {"id": "q", "price": 20}], {}, -30),
        ([PPA], {"charges": TAX}, -25),  # 0.8 λ + 20 = 0
        ([PPA | {"taxed": True}], {"charges": TAX}, -20),
        ([PPA | {"share": 1, "floor": None}], {"charges": TAX}, -600),
        ([PPA | {"to": date(2026, 6, 30)}], {}, 0),
    ],
)
def test_a_ppa_moves_the_price_below_which_the_farm_stops(ppas, tables, price):
    company = company_of(96, date(2026, 7, 1), solar=[SUN], ppa=ppas, **tables)
    fan = sunny(*[30] * 96)
    bid = bid_for_day(company, fan).bid
    assert steps(bid, "S") == [(price, 60)]
    assert farm_checkers(company)[0].break_even_price() == price
    assert audit(company, bid, fan).passed


def test_the_audit_refuses_unplanned_output_below_that_price_only():
    company, fan = company_of(1, solar=[SUN], ppa=[PPA]), sunny(30)
    bid = bid_for_day(company, fan).bid
    unplanned = replace(bid, planned=bid.planned.with_columns(most_mw=0.0))

    def rules(price):
        edited = replace(unplanned, steps=bid.steps.with_columns(price=pl.lit(price)))
        return [violation.rule for violation in audit(company, edited, fan).violations]

    assert (rules(-20.0), rules(-20.01)) == ([], ["below_cost"])


@pytest.mark.parametrize("make", [solve_exact, bid_for_day])
@pytest.mark.parametrize(("taxed", "tax_eur"), [(False, -600), (True, -720)])
def test_it_pays_on_output_in_plan_audit_and_settlement(make, taxed, tax_eur):
    company = company_of(3, solar=[SUN], ppa=[PPA | {"taxed": taxed}], charges=TAX)
    fan = sunny(60, -10, -30)
    result = make(company, fan)
    settled = settle(company, result.bid, day_of(fan, solar=("S", [0.6] * 3)), fan)
    assert output(settled, "S") == [60, 60, 0]
    # 30 MWh at 40 - 60, and 30 at 40 - 0.
    assert lines(settled) == {("S", "market"): 3000, ("S", "contracts"): 600, ("S", "tax"): tax_eur}
    assert settled.lines.select("unit", "source").is_unique().all()
    assert result.expected_profit_eur == pytest.approx(3600 + tax_eur)
    assert audit(company, result.bid, fan).offer_profit_eur == pytest.approx(3600 + tax_eur)


def test_it_pays_on_the_meter_and_not_on_the_offer():
    company, fan = company_of(1, solar=[SUN], ppa=[PPA]), sunny(20)
    outcome = replace(day_of(fan, solar=("S", [0.6])), metered_mw={"S": np.full(4, 50.0)})
    settled, _ = settle_actual(company, bid_for_day(company, fan).bid, outcome, fan)
    assert lines(settled) == {
        ("S", "market"): 1200,
        ("S", "contracts"): 500,
        (None, "imbalance"): -300,
    }


@pytest.mark.parametrize("order", [1, -1])
def test_the_farm_without_a_contract_is_the_first_to_give_up_a_surplus(order):
    farms = [SUN, SUN | {"id": "T"}][::order]
    company, fan = company_of(2, solar=farms, ppa=[PPA]), sunny(5, -15, solar=0.5)
    shares = {"S": np.array([0.8, 0.8]), "T": np.array([0.5, 0.5])}
    settled = settle(
        company, bid_for_day(company, fan).bid, replace(day_of(fan), solar=shares), fan
    )
    # A surplus fetches -5, which the contract makes up for, and then -25, which it does not.
    assert (output(settled, "S"), output(settled, "T")) == ([80, 50], [20, 0])


@pytest.mark.parametrize(("ppas", "plant_mw"), [([], 100), ([PPA], 70)])
def test_a_plant_makes_room_for_sun_that_a_contract_pays_for(ppas, plant_mw):
    # A plant that loses 3 EUR/MWh when it backs down, beside a surplus that would fetch -9.
    plant = unit(linear_cost=-3, initial_hours=24)
    company, fan = company_of(2, thermal=[plant], solar=[SUN], ppa=ppas), sunny(1, 1, solar=0.5)
    outcome = day_of(fan, solar=("S", [0.8, 0.5]))
    settled = settle(company, bid_for_day(company, fan).bid, outcome, fan)
    assert (output(settled, "A")[0], output(settled, "S")[0]) == (plant_mw, 150 - plant_mw)


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"ppa": [PPA | {"unit": "A"}]}, "there is no farm 'A'; choose among S"),
        ({"ppa": [PPA | {"share": 70}]}, r"share\n.*less than or equal to 1"),
        ({"ppa": [PPA | {"floor": 41}]}, "floor is above price"),
        ({"ppa": [PPA | {"contract": "FTK M Feb-26"}]}, "not by peak load"),
        ({"ppa": [PPA, PPA]}, r"2 \[\[ppa\]\] tables have the id 'p'"),
        ({"ppa": [PPA, PPA | {"id": "q", "share": 0.6, "from": date(2027, 1, 1)}]}, "up to 1.1"),
        ({"wind": [SUN]}, "2 units have the id 'S'"),
        (
            {"wind": [WIND | {"omie_code": "X"}], "solar": [SUN | {"omie_code": "X"}]},
            "cannot share an offer",
        ),
    ],
)
def test_an_impossible_file_is_refused(tables, message):
    with pytest.raises(ValidationError, match=message):
        company_of(1, **{"thermal": [unit()], "solar": [SUN]} | tables)


def test_contracts_that_follow_each_other_may_each_take_everything():
    first = PPA | {"share": 1, "to": date(2026, 6, 30)}
    second = PPA | {"id": "q", "share": 1, "from": date(2026, 7, 1)}
    (farm,) = company_of(96, date(2026, 7, 1), solar=[SUN], ppa=[first, second]).farms
    assert [ppa.id for ppa in farm.ppas] == ["q"]


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("make", [solve_exact, bid_for_day])
def test_random_companies_earn_in_the_audit_what_their_plan_promised(seed, make):
    rng = np.random.default_rng(seed)
    fan = random_fan(rng)
    lowered = {
        name: fan.series(name) - 40 for name in ("day_ahead", "surplus_price", "deficit_price")
    }
    fan = replace(fan, solar=rng.uniform(0, 1, fan.wind.shape).round(3), **lowered)
    ppas = [
        {"id": farm, "unit": farm, "share": rng.uniform(0.1, 1), "price": rng.uniform(10, 50)}
        | {"floor": [None, 0, -10][rng.integers(3)], "taxed": bool(rng.integers(2))}
        for farm in "SW"
    ]
    tables = random_tables(rng, {"wind"}) | {"solar": [SUN], "ppa": ppas, "charges": TAX}
    tables["risk"] = {"weight": 0.3 * (seed % 2), "confidence": 0.7}
    tables["strategy"] = {"orders": "blocks" if seed % 3 == 0 else "curves"}
    company = company_of(fan.periods, **tables)
    result = make(company, fan)
    report = audit(company, result.bid, fan)
    assert report.violations == ()
    assert report.offer_profit_eur == pytest.approx(result.expected_profit_eur, rel=0.01)
