"""The linopy model as a user sees it: built, solved by linopy itself, and extended."""

import linopy
import numpy as np
import pytest
from pytest import approx

from models.desk import bid_for_day, build_model, solve_exact
from models.errors import InfeasibleError, InputError
from models.settlement.audit import audit
from tests.bidding.cases import column, company_of, fan_of, random_fan, random_tables, unit

FAN = fan_of([60, 70], [80, 90])


def energy_cap(model, company, fan):
    model.add_constraints(model["output_mw"].sel(unit="A").sum("period") <= 110, name="energy_cap")


def test_the_variables_are_labelled_by_unit_scenario_and_period():
    tables = {"thermal": [unit("A"), unit("Süd 2")], "wind": [{"id": "W", "capacity_mw": 10}]}
    model = build_model(company_of(6, **tables), random_fan(np.random.default_rng(0)))
    assert isinstance(model, linopy.Model)
    assert (model["on"].dims, model["output_mw"].dims) == (
        ("unit", "period"),
        ("unit", "scenario", "period"),
    )
    assert model["on"].indexes["unit"].tolist() == ["A", "Süd 2"]
    assert model["output_mw"].indexes["unit"].tolist() == ["A", "Süd 2", "W"]
    assert model["on"].indexes["period"].tolist() == [1, 2, 3, 4, 5, 6]


def test_a_constraint_added_with_linopy_alone():
    """Of 110 MWh, the minimum goes to the first hour and the rest to the dearer second."""
    model = build_model(company := company_of(2, thermal=[unit()]), FAN)
    energy_cap(model, company, FAN)
    assert model.solve("highs", output_flag=False) == ("ok", "optimal")
    assert model.objective.value == approx(10 * 20 + 100 * 30)
    assert model["output_mw"].solution.sel(unit="A", scenario=2).values == approx([10, 100])


@pytest.mark.parametrize("solve", [solve_exact, bid_for_day])
@pytest.mark.parametrize("orders", ["curves", "blocks", "complex"])
def test_offers_keep_an_extra_constraint(orders, solve):
    company = company_of(2, thermal=[unit(), unit("B")], strategy={"orders": orders})
    result = solve(company, FAN, extra=energy_cap)
    report = audit(company, result.bid, FAN)
    assert report.violations == ()
    assert (result.expected_profit_eur, report.offer_profit_eur) == approx((3200 + 5000,) * 2)


def test_an_extra_constraint_on_the_commitment():
    def one_at_a_time(model, company, fan):
        model.add_constraints(model["on"].sum("unit") <= 1, name="one_at_a_time")

    company = company_of(2, thermal=[unit(), unit("B", linear_cost=55)])
    schedule = solve_exact(company, FAN, extra=one_at_a_time).bid.schedule
    assert (column(schedule, "on"), column(schedule, "on", "B")) == ([1, 1], [0, 0])


def test_an_impossible_extra_is_named_as_the_cause():
    def too_much(model, company, fan):
        model.add_constraints(model["output_mw"] >= 101, name="too_much")

    with pytest.raises(InfeasibleError, match="constraints added by extra"):
        solve_exact(company_of(2, thermal=[unit()]), FAN, extra=too_much)


def test_what_the_search_cannot_solve_is_refused_and_not_ignored():
    def semi_continuous(model, company, fan):
        model.add_variables(5, 10, name="either_or", semi_continuous=True)

    with pytest.raises(InputError, match="solve the result of build_model with linopy"):
        solve_exact(company_of(2, thermal=[unit()]), FAN, extra=semi_continuous)


@pytest.mark.parametrize(
    ("features", "orders"),
    [
        (("contracts", "generic", "cycle", "cold_starts"), "curves"),
        (("ramps", "segments", "emissions"), "curves"),
        (("wind", "markets"), "curves"),
        (("ramps",), "blocks"),
    ],
    ids=str,
)
def test_the_model_is_complete(features, orders):
    rng = np.random.default_rng(3)
    company = company_of(6, **random_tables(rng, features), strategy={"orders": orders})
    model = build_model(company, fan := random_fan(rng))
    model.solve("highs", output_flag=False, mip_rel_gap=1e-6)
    exact_eur = solve_exact(company, fan, gap=1e-6).expected_profit_eur
    # The tangents understate a cost by at most 0.3 EUR a unit and hour.
    assert exact_eur - 0.05 <= model.objective.value <= exact_eur + 7
