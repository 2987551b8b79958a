"""Which mode each plant runs in: starts, stops, minimum times and their costs."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from models.arrays import Bools, Floats, Ints
from models.bidding.ledger import Ledger
from models.bidding.linear import Linear, total
from models.bidding.problem import EndValue
from models.market.calendar import Horizon
from models.portfolio.plant import Plant


@dataclass(frozen=True, eq=False)
class Commitment:
    """Shaped (1, period), or (scenario, period) when units start after the auction."""

    in_mode: list[Linear]
    entered: list[Linear]
    on: Linear
    start: Linear
    stop: Linear

    def weighted(self, by_mode: Sequence[Floats | float]) -> Linear:
        return total(on * value for on, value in zip(self.in_mode, by_mode, strict=True))

    def modes(self, solution: Floats) -> Ints:
        numbers = [1.0 + index for index in range(len(self.in_mode))]
        return self.weighted(numbers).value(solution).round().astype(int)


def allowed_modes(plant: Plant, horizon: Horizon) -> Bools:
    """Which modes (0 is off) its state, outages and a given commitment leave, by period."""
    allowed = np.array([np.ones(horizon.periods, bool), *(mode.available for mode in plant.modes)])
    state = plant.state
    least_hours = plant.modes[state.mode - 1].min_up_hours if state.mode else plant.min_down_hours
    held = np.arange(horizon.periods) < horizon.periods_in(least_hours - state.hours)
    held &= np.logical_and.accumulate(allowed[state.mode])
    numbers = np.arange(len(allowed))[:, None]
    allowed &= ~held | (numbers == state.mode)
    if plant.given_modes is not None:
        allowed &= numbers == plant.given_modes
    return allowed


def commit(ledger: Ledger, plant: Plant) -> Commitment:
    problem, program = ledger.problem, ledger.program
    horizon = problem.company.horizon
    shape = (problem.fan.scenarios if problem.late_commitment else 1, horizon.periods)
    allowed = allowed_modes(plant, horizon)
    if plant.id in problem.modes:
        chosen = [problem.modes[plant.id] == number for number in range(1, len(allowed))]
        in_mode = [program.variable(shape, x, x, integer=True) for x in chosen]
    else:
        in_mode = [program.binary(shape, mask) for mask in allowed[1:]]
    on = total(in_mode)
    program.require("must_be_on", (on >= 1)[:, ~allowed[0]])
    start, stop = _switches(ledger, on, plant.state.mode > 0)
    down = np.arange(max(1, horizon.periods_in(plant.min_down_hours)))[: horizon.periods]
    program.require("min_down", stop.window(-down) + on <= 1)
    entered = [start]
    if len(in_mode) == 2:
        entered = _move_between_modes(ledger, plant, in_mode, start, stop)
    for mode, running, entry in zip(plant.modes, in_mode, entered, strict=True):
        _stay_up(ledger, running, entry, horizon.periods_in(mode.min_up_hours), ~plant.trips)
    commitment = Commitment(in_mode, entered, on, start, stop)
    _pay_for_starts(ledger, plant, commitment)
    if plant.id in problem.end_values:
        _value_final_state(ledger, commitment, problem.end_values[plant.id])
    return commitment


def _switches(ledger: Ledger, on: Linear, was_on: bool) -> tuple[Linear, Linear]:
    start = ledger.program.variable(on.shape, upper=1)
    stop = ledger.program.variable(on.shape, upper=1)
    ledger.program.require("switching", (start - stop).equals(on - on.previous(was_on)))
    return start, stop


def _move_between_modes(
    ledger: Ledger, plant: Plant, in_mode: list[Linear], start: Linear, stop: Linear
) -> list[Linear]:
    """A combined cycle as a flow: off ↔ 1 ↔ 2. Only an outage takes it from 2 straight to off."""
    program, (gas, steam), was = ledger.program, in_mode, plant.state.mode
    rise, leave_steam = _switches(ledger, steam, was == 2)
    trip = program.variable(gas.shape, upper=1.0 * (plant.trips & ~plant.modes[0].available))
    program.require("trip_is_a_stop", trip <= stop)
    program.require("trip_leaves_steam", trip <= leave_steam)
    program.require("leave_gas_mode", stop - trip + rise <= gas.previous(was == 1))
    program.require("leave_steam_mode", leave_steam <= steam.previous(was == 2))
    return [start + leave_steam - trip, rise]


def _stay_up(ledger: Ledger, on: Linear, entered: Linear, periods: int, available: Bools) -> None:
    """An outage ends the obligation of the starts before it."""
    now = np.arange(len(available))
    back = now[: max(1, periods)]
    last_outage = np.maximum.accumulate(np.where(available, -1, now))
    counts = (now[:, None] - back > last_outage[:, None]) | (back == 0)
    ledger.program.require("min_up", entered.window(-back, counts) <= on)


def _pay_for_starts(ledger: Ledger, plant: Plant, commitment: Commitment) -> None:
    first = plant.modes[0]
    ledger.earn(-first.startup_costs_eur[-1] * commitment.start)
    ledger.earn(-plant.shutdown_cost_eur * commitment.stop)
    if len(plant.modes) == 2:
        ledger.earn(-plant.modes[1].startup_costs_eur[-1] * commitment.entered[1])
    if len(set(first.startup_costs_eur)) > 1:
        _match_starts_to_stops(ledger, plant, commitment)


def _match_starts_to_stops(ledger: Ledger, plant: Plant, commitment: Commitment) -> None:
    """A start pays the cold cost, less a saving if it is matched to a recent stop."""
    horizon, program, mode = ledger.problem.company.horizon, ledger.program, plant.modes[0]
    now = np.arange(horizon.periods)

    def saving(periods_off: Ints) -> Floats:
        costs = [mode.startup_cost_eur(n * horizon.period_hours) for n in periods_off]
        return mode.startup_costs_eur[-1] - np.array(costs)

    gaps = now[max(1, horizon.periods_in(plant.min_down_hours)) :]
    gaps = gaps[saving(gaps) > 0]
    rows = commitment.on.shape[0]
    match = program.variable((rows, len(now), len(gaps)), upper=now[:, None] >= gaps)
    later = now[:, None] + gaps
    by_stop = match[:, later.clip(max=now[-1]), np.arange(len(gaps))] * (later <= now[-1])
    program.require("match_stop", by_stop.sum() <= commitment.stop)
    ledger.earn((match * saving(gaps)).sum())
    by_start = match.sum()
    if plant.state.mode == 0:
        first_saving = saving(now + horizon.periods_in(plant.state.hours))
        first = program.variable(commitment.on.shape, upper=first_saving > 0)
        program.require("match_first_stop", first.sum() <= 1)
        ledger.earn(first * first_saving)
        by_start += first
    program.require("match_start", by_start <= commitment.start)


def _value_final_state(ledger: Ledger, commitment: Commitment, values: EndValue) -> None:
    """A switch within the minimum time of the end says how long the final state has lasted."""
    states = [1 - commitment.on, *commitment.in_mode]
    entries = [commitment.stop, *commitment.entered]
    for state, entry, by_age in zip(states, entries, values, strict=True):
        ages = np.arange(min(len(by_age), state.shape[1]))
        young = (entry[:, -1 - ages] * (by_age[ages] - by_age[-1])).sum()
        ledger.incentives.append(ledger.expected(state[:, -1] * by_age[-1] + young))
