"""However the days are split, ordered and interrupted, the chain is that of one plain walk."""

import random
from datetime import date

from hypothesis import given
from hypothesis import strategies as st

from models.errors import InfeasibleError
from models.market.calendar import days_between
from orchestration.backtest.chain import Chain, place_after
from orchestration.backtest.day import FROM_THE_FILE
from orchestration.backtest.walk import Run

DAYS = days_between(date(2026, 1, 1), date(2026, 2, 9))


def step(place, memory):
    """The end states remember the last `memory` days."""
    day, states = place
    return {
        "day": day,
        "start_states": states,
        "end_states": (states + chr(64 + day.day))[-memory:],
    }


def walk(chain, stretches, memory, rng, most_steps=10_000):
    places = chain.starts(stretches)
    while not chain.is_whole and most_steps:
        if chain.needs(place := places.pop(rng.randrange(len(places)))):
            chain.add(row := step(place, memory))
            places.append(place_after(row))
            most_steps -= 1
    return chain


@given(
    st.integers(1, 12), st.integers(1, 12), st.integers(1, 50), st.integers(0, 40), st.integers()
)
def test_any_split_and_interruption_gives_the_plain_walk(first, second, memory, steps, seed):
    rng = random.Random(seed)
    stored = list(walk(Chain(DAYS), first, memory, rng, steps).steps.values())
    resumed = walk(Chain(DAYS, stored), second, memory, rng)
    plain = walk(Chain(DAYS), 1, memory, rng)
    assert resumed.linked == plain.linked
    assert len(plain.steps) == len(DAYS)


def test_a_stretch_costs_only_the_days_until_its_guess_is_forgotten():
    assert [DAYS.index(day) for day, _ in Chain(DAYS).starts(4)] == [0, 10, 20, 30]
    assert len(walk(Chain(DAYS), 4, 1, random.Random(0)).steps) <= len(DAYS) + 3


def test_a_failure_from_guessed_states_stops_nothing():
    run = Run(None, 1, None, Chain(DAYS), 0)
    onward = run.take((DAYS[20], FROM_THE_FILE), InfeasibleError("Not from these states."))
    assert (run.error, onward) == (None, [(DAYS[0], FROM_THE_FILE)])
