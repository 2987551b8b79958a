"""The exact optimum of stores: by hand, against a plain model, and on the reference cases."""

import csv
from dataclasses import replace

import numpy as np
import pytest

from ingest.fan_file import read_fan
from ingest.portfolio_file import read_portfolio
from models.bidding.analysis.bounds import upper_bound_eur
from models.bidding.daily import daily_problem, exact_problem
from models.bidding.solve import solve
from models.desk import build_model, solve_exact
from models.market.calendar import Horizon
from models.portfolio.company import company_on
from models.settlement.audit import audit
from models.units.storage.alone import plan_store_alone
from models.units.storage.midnight import level_value
from tests.bidding.cases import fan_of
from tests.stores.cases import (
    battery,
    company_with,
    plain_profit_eur,
    prices,
    random_store,
    reservoir,
)

ONE_SPREAD = prices(h3=10, h20=100)
LOSSY = {"charge_efficiency": 0.8, "energy_mwh": 8}


def solved(company, fan, **options):
    result = solve_exact(company, fan, **options)
    report = audit(company, result.bid, fan, result.expected_profit_eur)
    assert result.status == "optimal"
    assert report.violations == ()
    return result


@pytest.mark.parametrize(
    ("store", "day", "eur"),
    [
        (battery(**LOSSY), ONE_SPREAD, 8 * 100 - 10 * 10),
        (battery(**LOSSY, wear_cost=5), ONE_SPREAD, 8 * 95 - 10 * 10),
        (battery(**LOSSY, max_cycles=0.5), ONE_SPREAD, 4 * 100 - 5 * 10),
        # It is full, must end so, and has nothing to gain from a price that never moves.
        (battery(**LOSSY, initial_mwh=8), prices(), 0),
        # Paid to charge in one hour only: both flows at once would take in 10 MWh and keep 4.
        (battery(charge_efficiency=0.8, energy_mwh=4), prices(0, h24=-50), 5 * 50),
        # A pump with one speed has no room for an hour of it.
        (battery(min_charge_mw=10, energy_mwh=9), ONE_SPREAD, 0),
        (reservoir(), ONE_SPREAD, 10 * (100 - 50)),
        # Full, and 4 of the 14 MW that flow in are spilled whatever it does.
        (reservoir(initial_mwh=1000, inflow_mw=14), prices(), 24 * 10 * 40),
    ],
)
def test_by_hand(store, day, eur):
    assert solved(company_with(store), fan_of(day)).expected_profit_eur == pytest.approx(
        eur, abs=0.02
    )


@pytest.mark.parametrize(("pays_tax", "eur"), [(True, 8 * 90 - 100), (False, 8 * 100 - 100)])
def test_the_tax_is_on_sales_alone(pays_tax, eur):
    company = company_with(battery(**LOSSY, pays_tax=pays_tax), charges={"generation_tax": 0.1})
    result, fan = solved(company, fan_of(ONE_SPREAD)), fan_of(ONE_SPREAD)
    assert result.expected_profit_eur == pytest.approx(eur)
    assert audit(company, result.bid, fan).offer_profit_eur == pytest.approx(eur)


def test_a_battery_keeps_the_sun_that_its_connection_cannot_export():
    link = {"id": "C", "units": ["S", "B"], "export_mw": 15, "import_mw": 0}
    company = company_with(battery(), solar=[{"id": "S", "capacity_mw": 20}], connection=[link])
    fan = fan_of(prices(h3=10, h20=100), solar=prices(0, h12=1)[None, :])
    # It cannot buy at 10 in the night. At noon it takes 10 of the 20 MW, and sells them at 100.
    assert solved(company, fan).expected_profit_eur == pytest.approx(10 * 40 + 10 * 100)


@pytest.mark.parametrize(
    ("floor", "mean_eur", "cvar_eur"),
    [({}, 100, -300), ({"min_cvar": -150}, 50, -150), ({"min_cvar": 0}, 0, 0)],
)
def test_a_floor_on_cvar_holds_a_battery_back(floor, mean_eur, cvar_eur):
    """Each MW bought at 30 then fetches 0.8 x 100, or nothing."""
    risk = {"confidence": 0.5} | floor
    company = company_with(battery(**LOSSY), horizon=Horizon.undated(2), risk=risk)
    result = solved(company, fan_of([30, 100], [30, 0]))
    assert (result.expected_profit_eur, result.cvar_eur) == pytest.approx(
        (mean_eur, cvar_eur), abs=0.01
    )


def test_a_user_constrains_a_store_by_its_net_output():
    def buys_little(model, company, fan):
        model.add_constraints(model["output_mw"].sel(unit="B") >= -5, name="buys_little")

    company, fan = company_with(battery(**LOSSY)), fan_of(ONE_SPREAD)
    assert solved(company, fan, extra=buys_little).expected_profit_eur == pytest.approx(550)
    model = build_model(company, fan)
    model.solve("highs", output_flag=False)
    assert model.objective.value == pytest.approx(700)


@pytest.mark.parametrize("seed", range(16))
def test_random_stores_agree_with_the_plain_model(seed):
    rng = np.random.default_rng(seed)
    store, tax_rate = random_store(rng), float(rng.choice([0, 0.07]))
    days = rng.normal(25, 30, (1 + seed % 3, 6)).round(-(seed % 2))
    company = company_with(store, horizon=Horizon.undated(6), charges={"generation_tax": tax_rate})
    fan, best_eur = fan_of(*days), plain_profit_eur(store, days, tax_rate)
    assert solved(company, fan, gap=1e-6).expected_profit_eur == pytest.approx(best_eur, abs=0.02)
    problem = exact_problem(company, fan)
    assert problem.after_tax(upper_bound_eur(problem)) >= best_eur - 1e-6


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("problem_of", [exact_problem, daily_problem])
def test_a_store_alone_is_planned_as_well_as_by_the_model(problem_of, seed):
    rng = np.random.default_rng(seed)
    tied = ("min_charge_mw", "min_discharge_mw", "inflow_mw", "max_cycles")
    store = {key: value for key, value in random_store(rng).items() if key not in tied}
    if problem_of is daily_problem:
        store.pop("water_value", None)
    problem = problem_of(company_with(store), fan_of(rng.normal(10, 30, 24).round(2)))
    assert plan_store_alone(problem, problem.company.stores[0])
    in_model = solve(replace(problem, extra=lambda *_: None), 1e-7)
    assert solve(problem, 1e-7).objective_eur == pytest.approx(in_model.objective_eur, abs=0.02)


@pytest.mark.parametrize(
    "case", ["battery-negative", "battery-cycles", "pumped", "reservoir", "hybrid"]
)
def test_the_reference_cases(shared, case):
    folder = shared / "reference" / "storage"
    expected = dict(csv.reader((folder / "expected.csv").read_text().splitlines()))
    fan = read_fan(folder / f"{case}.csv")
    company = company_on(read_portfolio(folder / f"{case}.toml"), Horizon.undated(fan.periods))
    assert solved(company, fan).expected_profit_eur == pytest.approx(
        float(expected[case]), rel=2e-4
    )


def test_a_large_store_values_its_first_mwh_for_a_dear_week_and_its_last_for_a_cheap_one():
    # At a flat 100 EUR/MWh, less 5 of doubt, every MWh would be worth 95.
    store = company_with(battery(energy_mwh=400)).stores[0]
    value = level_value(store, fan_of(prices(100), days_ahead=np.full((7, 24), 100.0)))
    assert (np.diff(value.eur_per_mwh) <= 1e-9).all()
    assert value.eur_per_mwh[0] > 100 and value.eur_per_mwh[-1] < 90
    assert value.width_mwh.sum() == pytest.approx(400)
