"""Emissions, risk, and what happens when time runs out."""

import numpy as np
import pytest
from pytest import approx

from benchmarks.support.cases import EXAMPLES, simulated_fan
from ingest.portfolio_file import read_portfolio
from models.desk import bid_for_day, fallback_bid, information_values, solve_exact
from models.errors import InputError
from models.market.calendar import Horizon
from models.portfolio.company import company_on
from models.settlement.audit import audit
from tests.bidding.cases import column, company_of, fan_of, solved, steps, unit

DIRTY = [unit(so2_kg_per_mwh=1)]


def at_risk(gamma, beta):
    return {"so2_limit_kg": 50, "exceed_probability": gamma, "exceed_fraction": beta}


def test_a_hard_limit_may_be_reached_exactly_and_goes_to_the_best_hour():
    result = solved(fan_of([60, 70]), thermal=DIRTY, emissions={"so2_limit_kg": 120})
    assert result.expected_profit_eur == approx(20 * 10 + 100 * 20)
    assert result.emissions["so2_kg"] == approx(120)


def test_an_emitting_unit_offers_no_more_above_the_fan_and_its_minimum_below():
    result = solved(fan_of([60]), thermal=DIRTY, emissions={"so2_limit_kg": 40})
    assert steps(result.bid) == [(-500, 10), (50, 30)]


@pytest.mark.parametrize(
    ("gamma", "profit"),
    [
        (0.24, 0.25 * 50 * (10 + 20 + 30 + 40)),
        (0.25, 0.25 * (50 * (10 + 20 + 30) + 60 * 40)),
        # A second marked scenario stays exactly at the limit, so that the best can take 70.
        (0.5, 0.25 * (50 * (10 + 20 + 30) + 70 * 40)),
    ],
)
def test_emission_at_risk(gamma, profit):
    result = solved(fan_of([60], [70], [80], [90]), thermal=DIRTY, emissions=at_risk(gamma, 0.2))
    assert result.expected_profit_eur == approx(profit)


def test_co2_allowances_are_bought_and_sold():
    market = {"co2_price": 10, "co2_allowance_t": 70}
    by_energy = solved(fan_of([60]), thermal=[unit(co2_t_per_mwh=0.4)], emissions=market)
    by_cost = solved(fan_of([60]), thermal=[unit(co2_t_per_eur=0.008)], emissions=market)
    for result in (by_energy, by_cost):
        assert result.expected_profit_eur == approx(1000 + 10 * (70 - 40))
        assert result.emissions["co2_t"] == approx(40)


def test_foresight_earns_what_no_curve_can_and_is_not_stored():
    fan, tables = fan_of([70, 60], [80, 90]), {"thermal": DIRTY, "emissions": {"so2_limit_kg": 110}}
    knowing = solved(fan, strategy={"foresight": True}, **tables)
    assert knowing.expected_profit_eur == approx((2100 + 4300) / 2)
    assert solved(fan, **tables).expected_profit_eur < knowing.expected_profit_eur - 50
    with pytest.raises(InputError, match="foresight = true"):
        bid_for_day(company_of(2, strategy={"foresight": True}, **tables), fan)


@pytest.mark.parametrize(
    ("risk", "mean", "cvar"),
    [
        ({}, 450, -100),
        ({"min_cvar": -100}, 450, -100),
        ({"min_cvar": -99}, 0, 0),
        ({"weight": 0.8}, 450, -100),
        ({"weight": 0.85}, 0, 0),
    ],
)
def test_cvar_as_a_floor_and_as_a_weight(risk, mean, cvar):
    result = solved(fan_of([40], [60]), thermal=[unit()], risk={"confidence": 0.5} | risk)
    assert (result.expected_profit_eur, result.cvar_eur) == approx((mean, cvar))


def test_value_at_risk_and_cvar_split_a_scenario_at_the_quantile():
    fan = fan_of([51], [52], [53], probability=[0.1, 0.3, 0.6])
    result = solved(fan, thermal=[unit()], risk={"confidence": 0.8})
    assert result.scenario_profit_eur == approx([100, 200, 300])
    assert (result.var_eur, result.cvar_eur) == approx((200, 150))


def test_a_large_fan_still_gives_at_most_25_steps_within_the_limit():
    fan = fan_of(*np.linspace(55, 70, 60).round(2)[:, None].repeat(2, axis=1))
    thermal = [unit(quadratic_cost=0.1, so2_kg_per_mwh=1)]
    result = solved(fan, thermal=thermal, emissions={"so2_limit_kg": 170.03})
    assert 20 < len(steps(result.bid)) <= 25


def test_the_values_of_the_fan_and_of_knowing_the_prices():
    company = company_of(1, thermal=[unit()], strategy={"look_ahead": False})
    fan = fan_of([30], [60])
    result = bid_for_day(company, fan)
    assert column(result.bid.schedule, "on") == [1]
    assert information_values(company, fan, result) == approx({"vss_eur": 400, "evpi_eur": 100})


def example(name, periods=24):
    return company_on(read_portfolio(EXAMPLES / f"{name}.toml"), Horizon.undated(periods))


@pytest.mark.parametrize("name", ["emissions", "gas-and-wind", "multimarket"])
def test_with_no_time_there_is_still_a_valid_plan_and_a_true_bound(name):
    company, fan = example(name), simulated_fan(4)
    hurried = solve_exact(company, fan, time_limit_seconds=1e-6)
    assert hurried.status == "time_limit"
    assert audit(company, hurried.bid, fan).passed
    best_eur = solve_exact(company, fan, gap=0.005).expected_profit_eur
    assert hurried.bound_eur >= best_eur
    assert hurried.gap > 0


@pytest.mark.parametrize("path", sorted(EXAMPLES.glob("*.toml")), ids=lambda path: path.stem)
def test_every_example_has_fallback_offers_that_need_no_solver(path, monkeypatch):
    monkeypatch.delattr("highspy.Highs")
    company, fan = example(path.stem), simulated_fan(4)
    result = fallback_bid(company, fan)
    assert result.status == "fallback"
    assert audit(company, result.bid, fan).passed


def test_a_plan_that_meets_the_gap_is_optimal_however_it_was_found():
    company = company_of(1, thermal=DIRTY, emissions={"so2_limit_kg": 99})
    assert solve_exact(company, fan_of([60]), 0.02, time_limit_seconds=1e-6).status == "optimal"
