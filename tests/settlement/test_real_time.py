"""Units answer the wind as it comes, knowing nothing of what follows."""

from dataclasses import replace
from datetime import date

import numpy as np
import pytest
from pytest import approx

from models.market.outcome import Outcome
from models.settlement.audit import audit
from models.settlement.settle import settle
from tests.bidding.cases import column, company_of, cycle, fan_of, unit
from tests.settlement.bids import bid_with, group_of, joined, later_with, running

FARM = {"id": "W", "capacity_mw": 300}
SLOW = {"min_mw": 100, "max_mw": 400, "linear_cost": 75, "ramp_up_mw": 25, "ramp_down_mw": 25}
SLOW |= {"initial_hours": 24, "initial_mw": 100}


def output_in(wind, expected_wind=(0.8,) * 8):
    """The farm has sold 240 MW. A deficit costs 170, a surplus earns 60, and the unit costs 75."""
    prices, company = np.full(8, 70.0), company_of(8, thermal=[unit(**SLOW)], wind=[FARM])
    imbalance = {"surplus_price": [prices - 10], "deficit_price": [prices + 100]}
    bid = joined(running(*[100] * 8), running(*[240] * 8, unit="W"))
    outcome = Outcome(prices, wind={"W": np.array(wind)})
    day = settle(company, bid, outcome, fan_of(prices, wind=[expected_wind], **imbalance))
    return column(day.dispatch, "output_mw")


def test_a_unit_ramps_up_only_once_a_lull_has_come():
    assert output_in([0.8] * 8) == [100] * 8
    assert output_in([0.8] * 3 + [0] * 5) == [100, 100, 100, 125, 150, 150, 125, 100]


def test_a_unit_ramps_up_ahead_of_a_lull_that_the_fan_foretold():
    lull = [0.8] * 3 + [0] * 5
    assert output_in(lull, lull) == [125, 150, 175, 200, 175, 150, 125, 100]
    assert output_in([0.8] * 8, lull)[:3] == [125, 150, 175]


def test_a_unit_with_blocks_runs_as_cleared_beside_coordinated_wind():
    company = company_of(2, thermal=[unit(), unit("B")], wind=[FARM])
    bid = joined(
        bid_with([0, 0], blocks=group_of((50, [40, 40]))),
        running(10, 10, unit="B"),
        running(150, 150, unit="W"),
    )
    imbalance = {"surplus_price": [[40, 40]], "deficit_price": [[90, 90]]}
    fan = fan_of([60, 60], wind=[[0.5, 0.5]], **imbalance)
    assert audit(company, bid, fan).offer_profit_eur == approx(2 * (50 * 10 + 150 * 60))
    day = settle(company, bid, Outcome(fan.day_ahead[0], wind={"W": np.full(2, 0.1)}), fan)
    assert column(day.dispatch, "output_mw") == [40, 40]
    assert column(day.dispatch, "output_mw", "B") == [100, 10]


def random_day(rng, coordinated):
    """Hourly offers of four units and two farms, with a band, a contract and negative prices."""
    ramps = {key: int(rng.integers(5, 40)) for key in ("ramp_up_mw", "ramp_down_mw")}
    ramps |= {"initial_hours": 5, "initial_mw": 50}
    company = company_of(
        24,
        date(2025, 6, 10),
        thermal=[unit(reserve_mw=5, **ramps), unit("B", forbidden_zones=[[60, 64]], **ramps)],
        combined_cycle=[cycle()],
        wind=[FARM, {"id": "V", "capacity_mw": 50, "curtailable": False}],
        bilateral=[{"id": "b", "mw": 33.33, "price": 60}],
        markets={"reserve": True},
        strategy={"coordinated": coordinated},
    )
    bid = joined(
        running(*rng.integers(1, 60, 24), bilateral=33.33),
        running(*rng.integers(10, 100, 24), unit="B"),
        running(*rng.integers(10, 50, 24), unit="CC"),
        running(*rng.integers(1, 300, 24), unit="W"),
        running(*[25] * 24, unit="V"),
    )
    prices = rng.normal(40, 35, (3, 24)).round(2)
    imbalance = {"surplus_price": prices - 25, "deficit_price": prices + 40}
    fan = fan_of(*prices, wind=rng.uniform(0, 1, (3, 24)), **imbalance)
    outcome = Outcome(prices[0], wind={farm: rng.uniform(0, 1, 96) for farm in "VW"})
    return company, bid, outcome, fan, later_with(bid, band=5)


@pytest.mark.parametrize("seed", range(12))
def test_what_comes_after_a_period_changes_no_dispatch_up_to_it(seed):
    rng = np.random.default_rng(seed)
    company, bid, outcome, fan, later = random_day(rng, coordinated=seed % 4 > 0)
    hour = int(rng.integers(1, 20))
    wind = {
        farm: np.append(share[: 4 * hour], rng.choice([0, 1, np.nan], 96 - 4 * hour))
        for farm, share in outcome.wind.items()
    }
    # The true imbalance prices come out after the day.
    surplus, deficit = rng.normal(40, 100, (2, 96))
    other = replace(outcome, wind=wind, surplus_price=surplus, deficit_price=deficit)
    first, second = (settle(company, bid, real, fan, later) for real in (outcome, other))
    so_far = first.dispatch["period"] <= hour
    assert first.dispatch.filter(so_far).equals(second.dispatch.filter(so_far))
    assert not first.dispatch.equals(second.dispatch)
    assert first.end_states == second.end_states
    mw = np.array([50, *column(first.dispatch, "output_mw")])
    table = company.portfolio.thermal[0]
    assert -table.ramp_down_mw - 1e-5 <= np.diff(mw).min()
    assert np.diff(mw).max() <= table.ramp_up_mw + 1e-5
