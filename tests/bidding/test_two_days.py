"""Seeded awkward companies, two days in a row, with each kind of order."""

from datetime import date, datetime, timedelta

import numpy as np
import pytest

from models.desk import bid_for_day, solve_exact
from models.market.outcome import Outcome
from models.settlement.audit import audit
from models.settlement.settle import settle
from tests.bidding.cases import company_of, cycle, fan_of

DAYS = [date(2025, 6, 10), date(2025, 6, 11)]
KINDS = ["curves", "blocks", "complex"]


def awkward_tables(rng):
    """Limits between ticks, ramps, outages, and a shaped contract that unit B alone could meet."""

    def one_of(*values):
        return values[rng.integers(len(values))]

    def thermal(name):
        low = one_of(100, 100.25)
        keys = {
            "ramp_up_mw": one_of(None, 40, 33.33),
            "ramp_down_mw": one_of(None, 40, 60.05),
            "startup_mw": one_of(None, low, 150.05),
            "shutdown_mw": one_of(None, low, 150.05),
            "initial_hours": one_of(-9, 9),
        }
        return {key: value for key, value in keys.items() if value is not None} | {
            "id": name,
            "min_mw": low,
            "max_mw": one_of(300, 300.05),
            "linear_cost": one_of(50, 60),
            "startup_cost": one_of(2000, [1000, 3000]),
            "min_up_hours": one_of(0, 3, 8),
            "min_down_hours": one_of(0, 3, 6),
        }

    begins = datetime.fromisoformat(f"{DAYS[0]}") + timedelta(hours=one_of(2, 12, 24, 26))
    ends = begins + timedelta(hours=one_of(1, 5))
    first_hour, first_day = one_of((0, DAYS[1]), (1, DAYS[1]), (9, DAYS[0]))
    mw = [one_of(120, 220.5)] * 3
    shape = [0] * first_hour + mw + [0] * (21 - first_hour)
    tables = {"thermal": [thermal("A"), thermal("B")]}
    if rng.random() < 0.25:
        modes = {"min_up_hours": 2, "min_mw": 10.25}, {"min_up_hours": 3}
        tables = {"thermal": tables["thermal"][1:], "combined_cycle": [cycle("A", *modes)]}
    return tables | {
        "outage": [{"unit": "A", "from": begins, "to": ends, "max_mw": one_of(0, 0, 150, 299.95)}],
        "bilateral": [{"id": "b", "mw": shape, "price": 70, "from": first_day}],
    }


def prices_of(rng, scenarios):
    return (rng.normal(55, 15, (scenarios, 1)) + rng.normal(0, 25, (scenarios, 24))).round(2)


@pytest.mark.parametrize("orders", KINDS)
@pytest.mark.parametrize("seed", range(6))
def test_our_offers_pass_the_audit_and_leave_tomorrow_feasible(seed, orders):
    rng = np.random.default_rng([seed, KINDS.index(orders)])
    # At the higher cost of undoing a sale, no step beyond the plan clears.
    strategy = {"orders": orders, "ramps": "band", "imbalance_penalty": [30, 1000][seed % 2]}
    tables, states = awkward_tables(rng) | {"strategy": strategy}, None
    for day in DAYS:
        company, fan = company_of(24, day, states, **tables), fan_of(*prices_of(rng, 3))
        result = bid_for_day(company, fan)
        report = audit(company, result.bid, fan, result.expected_profit_eur)
        assert (report.violations, report.remarks) == ((), ())
        assert not any("trips" in note or "ignore" in note for note in result.notes)
        rejected = {name for name in "AB" if rng.random() < 0.3}
        settled = settle(company, result.bid, Outcome(prices_of(rng, 1)[0]), fan, rejected=rejected)
        # Then all that is left over, at any prices, is the hundredths of a MW between ticks.
        assert settled.imbalance_mwh < 0.5 or strategy["imbalance_penalty"] == 30
        states = settled.end_states


@pytest.mark.parametrize("seed", range(6))
def test_no_valid_offer_beats_a_bound_on_one_scenario(seed):
    rng = np.random.default_rng(seed)
    tables, fan = awkward_tables(rng), fan_of(*prices_of(rng, 1))
    tables["bilateral"][0]["from"] = DAYS[0]
    tables["bilateral"][0]["mw"][:9] = [0] * 9
    tables |= {"bilateral": []} if seed % 3 == 0 else {}
    bounds, earned = [], []
    for orders in KINDS:
        company = company_of(24, DAYS[0], **tables, strategy={"orders": orders})
        result = solve_exact(company, fan, gap=1e-6)
        report = audit(company, result.bid, fan)
        assert report.violations == ()
        bounds.append(result.bound_eur)
        earned.append(report.offer_profit_eur)
    # The audit counts a start or a stop between two ticks at the tick.
    assert max(earned) <= min(bounds) + 20
