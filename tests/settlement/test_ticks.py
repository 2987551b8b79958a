"""Limits that lie between two tenths of a MW."""

import numpy as np
import pytest
from pytest import approx

from models.market.outcome import Outcome
from models.portfolio.plant import UnitState
from models.settlement.audit import audit
from models.settlement.settle import settle
from tests.bidding.cases import column, company_of, fan_of, unit
from tests.settlement.bids import running

NARROW = {"min_mw": 170.25, "max_mw": 400, "startup_mw": 170.25, "shutdown_mw": 170.25}


def case(mw, keys, share=0, states=None):
    contracts = [{"id": "b", "mw": share, "price": 60}]
    company = company_of(len(mw), states=states, thermal=[unit(**keys)], bilateral=contracts)
    return company, running(*mw, bilateral=share), fan_of([60] * len(mw))


def broken(*arguments, **keys):
    return {violation.rule for violation in audit(*case(*arguments, **keys)).violations}


def settled(*arguments, **keys):
    company, bid, fan = case(*arguments, **keys)
    prices = fan.day_ahead[0]
    return settle(company, bid, Outcome(prices, None, None, prices - 10, prices + 10), fan)


@pytest.mark.parametrize(
    ("mw", "rules"),
    [
        ([170.2, 400, 170.3, 0], set()),
        ([170.3, 400, 170.2, 0], set()),
        ([170.1, 400], {"min_mw"}),
        ([170.4, 400], {"startup_mw"}),
        ([170.3, 170.4, 0], {"shutdown_mw"}),
        # Away from a start or a stop 170.3 can be offered, so 170.2 is too little.
        ([170.3, 170.2, 400], {"min_mw"}),
    ],
)
def test_either_tick_is_accepted_where_none_lies_within_the_limits(mw, rules):
    assert broken(mw, NARROW) == rules


def test_there_is_no_play_where_a_tick_lies_within_the_limits():
    keys = NARROW | {"startup_mw": 170.35}
    assert [broken([mw], keys) for mw in (170.2, 170.3, 170.4)] == [
        {"min_mw"},
        set(),
        {"startup_mw"},
    ]
    assert broken([170.3, 190.4], NARROW | {"ramp_up_mw": 20.05}) == {"ramp_up"}


def test_no_offer_is_above_capacity():
    keys = {"min_mw": 170.25, "max_mw": 170.25}
    assert broken([170.2], keys) == set()
    assert broken([170.3], keys) == {"capacity", "max_mw"}
    assert column(settled([170.2], keys).dispatch, "output_mw") == [170.25]


def test_a_share_moves_the_ticks():
    keys = {"min_mw": 170, "max_mw": 400, "startup_mw": 170}
    found = [broken([mw], keys, 33.33) for mw in (136.5, 136.6, 136.7, 136.8)]
    assert found == [{"min_mw"}, set(), set(), {"startup_mw"}]
    assert column(settled([136.7], keys, 33.33).dispatch, "output_mw") == [170]


def test_the_hundredths_are_imbalance():
    mw = [170.3, 400, 170.2, 0]
    day = settled(mw, NARROW)
    assert column(day.dispatch, "output_mw") == [170.25, 400, 170.25, 0]
    assert (day.imbalance_mwh, day.flags) == (approx(0.1), ())
    assert day.realized_profit_eur == approx(740.5 * 10 - 0.05 * 70 + 0.05 * 50)
    assert audit(*case(mw, NARROW)).offer_profit_eur == approx(740.5 * 10 - 0.1 * 30)


def test_a_ramp_from_the_tick_passes_and_is_run_from_the_true_output():
    keys = NARROW | {"ramp_up_mw": 20}
    assert broken([170.3, 190.3], keys) == set()
    assert column(settled([170.3, 190.3], keys).dispatch, "output_mw") == [170.25, 190.25]


@pytest.mark.parametrize(("mw", "last_mw"), [([170.3], 170.25), ([170.3, 170.3], 170.3)])
def test_the_next_day_can_stop_at_once(mw, last_mw):
    states = settled(mw, NARROW).end_states
    assert states == {"A": UnitState(1, len(mw), last_mw)}
    assert broken([0], NARROW, states=states) == set()
    assert settled([0], NARROW, states=states).flags == ()
    assert broken([0], NARROW, states={"A": UnitState(1, 5, 170.4)}) == {"shutdown_mw"}


@pytest.mark.parametrize("seed", range(20))
def test_any_program_is_run_within_the_true_limits(seed):
    rng = np.random.default_rng(seed)
    low, up, down, start, stop = (rng.integers(1000, 3000, 5) / 100).tolist()
    start, stop = low + start * (seed % 2), low + stop * (seed % 3)
    keys = {"min_mw": low, "max_mw": 99.99, "startup_mw": start, "shutdown_mw": stop}
    keys |= {"ramp_up_mw": up, "ramp_down_mw": down, "forbidden_zones": [[50.55, 58.05]]}
    mw = np.array(column(settled([*rng.integers(1, 999, 10) / 10, 0], keys).dispatch, "output_mw"))
    on, noise = mw[:-1], 1e-6
    assert low - noise <= on.min() and on.max() <= 99.99 + noise
    assert on[0] <= start + noise and on[-1] <= stop + noise
    assert -down - noise <= np.diff(on).min() and np.diff(on).max() <= up + noise
    assert not ((on > 50.55 + noise) & (on < 58.05 - noise)).any()
