"""Seeded random companies, against the plain model and against each other."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from benchmarks.plain.model import solve_plain
from models.desk import bid_for_day, later_offers, solve_exact
from models.errors import InfeasibleError
from models.market.outcome import Outcome
from models.settlement.audit import audit, audit_later
from models.settlement.settle import settle
from tests.bidding.cases import FEATURES, company_of, random_fan, random_tables

NOISE_EUR = 0.05
# On such small models, these take four fifths of the time to the same proven optimum.
HEURISTICS = ("rins", "rens", "root_reduced_cost", "feasibility_jump")
EXTRAS = ("allow_restart", "find_analytic_centre", "detect_symmetry")
BRANCH_ONLY = {f"mip_heuristic_run_{name}": False for name in HEURISTICS}
BRANCH_ONLY |= {f"mip_{name}": False for name in EXTRAS}
MIXES = [(), *((feature,) for feature in FEATURES)]
MIXES += [("contracts", feature) for feature in FEATURES[1:-1]]
MIXES += [("contracts", "generic", "cycle", "emissions", "risk"), ("wind", "ramps", "emissions")]


@pytest.fixture(autouse=True)
def no_coordination_gain(monkeypatch):
    """Nothing here reads it, and it takes two further solves."""
    monkeypatch.setattr("models.desk.coordination_gain_eur", lambda *_: None)


def optimum(tables, fan):
    company = company_of(fan.periods, **tables)
    result = solve_exact(company, fan, gap=1e-6)
    assert audit(company, result.bid, fan).violations == ()
    return result.expected_profit_eur


def drawn(seed, features):
    rng = np.random.default_rng([seed, *map(FEATURES.index, features)])
    return random_tables(rng, features), random_fan(rng)


@pytest.mark.parametrize("features", MIXES, ids="+".join)
@pytest.mark.parametrize("seed", range(2))
def test_agrees_with_the_plain_model(seed, features):
    tables, fan = drawn(seed, features)
    plain = solve_plain(
        company_of(6, **tables).portfolio, fan, 1e-6, 60, tangents=40, **BRANCH_ONLY
    )
    assert plain.status in ("optimal", "infeasible")
    if plain.profit_eur is None:
        with pytest.raises(InfeasibleError):
            optimum(tables, fan)
    else:
        # Forty tangents understate a cost by at most 0.2 EUR a unit and hour.
        assert plain.profit_eur - 4 <= optimum(tables, fan) <= plain.profit_eur + NOISE_EUR


@pytest.mark.parametrize("seed", range(6))
def test_chains_agree_with_binaries(seed, monkeypatch):
    tables, fan = drawn(seed, ("markets", "segments"))
    tables["markets"]["intraday"] = True
    for keys in tables["thermal"]:
        keys.pop("intraday_limit_mw", None)
    with_chains = optimum(tables, fan)
    monkeypatch.setattr(
        "models.units.thermal.formulation.plants.run_values", lambda problem, plant: None
    )
    assert with_chains == approx(optimum(tables, fan), abs=NOISE_EUR)


@pytest.mark.parametrize("seed", range(5))
def test_coordinated_earns_at_least_separate(seed):
    tables, fan = drawn(seed, ("wind", "ramps", "contracts"))
    apart = tables | {"strategy": {"coordinated": False}}
    assert optimum(tables, fan) >= optimum(apart, fan) - NOISE_EUR


@pytest.mark.parametrize("seed", range(5))
def test_later_markets_earn_at_least_none(seed):
    tables, fan = drawn(seed, ("markets", "contracts"))
    assert optimum(tables, fan) >= optimum(tables | {"markets": {}}, fan) - NOISE_EUR


@pytest.mark.parametrize("seed", range(5))
def test_foresight_earns_at_least_curves(seed):
    tables, fan = drawn(seed, ("emissions", "ramps"))
    knowing = tables | {"strategy": {"foresight": True}}
    assert optimum(knowing, fan) >= optimum(tables, fan) - NOISE_EUR


@pytest.mark.parametrize("feature", ["contracts", "generic", "cycle", "emissions", "risk"])
@pytest.mark.parametrize("later", [("wind",), ("markets",), ("wind", "markets")], ids="+".join)
def test_wind_and_later_markets_combine_with_the_rest(later, feature):
    tables, fan = drawn(0, (*later, feature))
    tables |= {"risk": {"confidence": 0.7, "weight": 0.3}} if feature == "risk" else {}
    company = company_of(6, **tables)
    bid = bid_for_day(company, fan).bid
    assert audit(company, bid, fan).violations == ()
    prices, offers = fan.day_ahead[0], None
    if "markets" in later:
        rest = replace(fan.select(np.arange(2), np.full(2, 0.5)), branch=np.zeros(2))
        offers = later_offers(company, bid, prices, rest)
        assert audit_later(company, bid, prices, offers) == ()
    series = (fan.intraday, fan.reserve, fan.surplus_price, fan.deficit_price)
    outcome = Outcome(prices, *(values[0] for values in series), {"W": fan.wind[0]})
    assert not settle(company, bid, outcome, fan, offers).provisional


def in_full(model, company, fan):
    """Any `extra` gives every plant its scenarios, so that no fast form is used."""


@pytest.mark.parametrize(
    "features", [("cycle", "segments", "cold_starts"), ("contracts",)], ids=str
)
@pytest.mark.parametrize("seed", range(3))
def test_the_forms_without_scenarios_agree_with_the_general_model(seed, features):
    tables, fan = drawn(seed, features)
    tables["thermal"][0] |= {"startup_mw": 50, "shutdown_mw": 55, "max_mw": 120, "segments": []}
    general = solve_exact(company_of(6, **tables), fan, gap=1e-6, extra=in_full)
    assert optimum(tables, fan) == approx(general.expected_profit_eur, abs=NOISE_EUR)


@pytest.mark.parametrize("seed", range(4))
def test_a_ramped_profile_is_the_optimum_on_one_scenario(seed):
    tables, fan = drawn(seed, ("ramps", "segments", "cold_starts"))
    for keys in tables["thermal"]:
        keys |= {"quadratic_cost": 0, "ramp_up_mw": 20, "ramp_down_mw": 20}
    one = fan.select(np.arange(1), np.ones(1))
    blocks = optimum(tables | {"strategy": {"orders": "blocks"}}, one)
    assert blocks == approx(optimum(tables, one), abs=NOISE_EUR)


@pytest.mark.parametrize("seed", range(3))
def test_a_band_is_exact_on_one_scenario_and_never_beats_the_scenarios(seed):
    tables, fan = drawn(seed, ("ramps", "contracts"))

    def objective_eur(ramps, fan):
        company = company_of(6, **tables, strategy={"ramps": ramps, "gap": 1e-6})
        return bid_for_day(company, fan).objective_eur

    one = fan.select(np.arange(1), np.ones(1))
    assert objective_eur("band", one) == approx(objective_eur("scenarios", one), abs=NOISE_EUR)
    assert objective_eur("band", fan) <= objective_eur("scenarios", fan) + NOISE_EUR
