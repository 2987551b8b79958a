"""Which mode each plant runs in: starts, stops, minimum times and their costs."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
from linopy import Model
from xarray import DataArray

from models.arrays import Bools, Floats
from models.planning.labelled import (
    Expression,
    add_variable,
    labelled,
    numbered,
    of_units,
    pick,
    previous,
    require,
    spread,
    times,
    window,
)
from models.planning.ledger import Ledger
from models.portfolio.plant import Plant
from models.units.cycle.formulation import add_steam_mode
from models.units.thermal.formulation.fleet import Fleet
from models.units.thermal.states import allowed_modes, least_periods


@dataclass(frozen=True, eq=False)
class Commitment:
    """By unit and period, and by scenario if plants start after the auction.

    `in_mode` and `entered` are by mode too: being in it, and coming into it.
    """

    fleet: Fleet
    on: Expression
    start: Expression
    stop: Expression
    in_mode: Expression
    entered: Expression

    def of(self, plants: Sequence[Plant]) -> Self:
        """The part of some of its plants."""
        if tuple(plants) == self.fleet.plants:
            return self
        fleet = Fleet(plants, self.fleet.horizon)
        mode = labelled(np.arange(len(fleet.mode)), fleet.mode)
        by_period = (of_units(part, fleet.unit) for part in (self.on, self.start, self.stop))
        by_mode = (pick(of_units(p, fleet.unit), mode=mode) for p in (self.in_mode, self.entered))
        return type(self)(fleet, *by_period, *by_mode)

    def of_mode(self, table: DataArray) -> Expression:
        """The table's value for the mode that each plant is in; 0 while it is off."""
        return times(self.in_mode, table).sum("mode")


def add_on(ledger: Ledger, fleet: Fleet) -> Expression:
    """The variable `on`. Its bounds hold the starting state, outages and a given commitment."""
    allowed = _allowed(ledger, fleet)
    lower, upper = ~allowed.sel(mode=0, drop=True), allowed.sel(mode=[1, 2]).any("mode")
    return add_variable(
        ledger.model, "on", list(upper.indexes.values()), lower, upper, integer=True
    )


def commit(ledger: Ledger, fleet: Fleet, on: Expression) -> Commitment:
    model = ledger.model
    start, stop = add_switching(model, fleet, on)
    in_mode, entered = spread(on, fleet.mode), spread(start, fleet.mode)
    if len(fleet.mode) == 2:
        in_mode, entered = add_steam_mode(model, fleet, _allowed(ledger, fleet), on, start, stop)
    commitment = Commitment(fleet, on, start, stop, in_mode, entered)
    add_minimum_times(model, commitment)
    limit_starts(model, commitment)
    pay_for_switching(ledger, commitment)
    return commitment


def add_switching(model: Model, fleet: Fleet, on: Expression) -> tuple[Expression, Expression]:
    """Tie starts and stops to the running state (Heredia 2010).

    start(t) - stop(t) = on(t) - on(t-1), where on(0) is the state in which the day begins.
    """
    indexes = list(on.indexes.values())
    start = add_variable(model, "start", indexes, upper=1)
    stop = add_variable(model, "stop", indexes, upper=1)
    was_on = fleet.by_unit(lambda plant: plant.state.mode > 0)
    require(model, "switching", start - stop == on - previous(on, was_on))
    return start, stop


def add_minimum_times(model: Model, commitment: Commitment) -> None:
    """Keep a plant in a mode, or off, for its minimum time (Heredia 2010).

    The entries into a mode within its minimum time add up to at most in_mode(t), and the stops
    within the minimum down time to at most 1 - on(t). A trip ends the duty of earlier entries.
    """
    fleet, horizon = commitment.fleet, commitment.fleet.horizon
    up = fleet.by_mode(lambda mode: max(1, horizon.periods_in(mode.min_up_hours)))
    down = fleet.by_unit(lambda plant: least_periods(plant, horizon)[0])
    recent = _lags(fleet, up) < up
    if any(plant.trips.any() for plant in fleet.plants):
        recent = recent & (_lags(fleet, up) <= fleet.by_unit(since_trip, fleet.period))
    require(model, "min_up", window(commitment.entered, recent) <= commitment.in_mode, up > 0)
    stopped = window(commitment.stop, _lags(fleet, down) < down)
    require(model, "min_down", stopped + commitment.on <= 1)


def limit_starts(model: Model, commitment: Commitment) -> None:
    """Σ start(t) over the day ≤ max_starts_per_day, for the plants that have one."""
    fleet = commitment.fleet
    if (limited := fleet.by_unit(lambda plant: plant.max_starts is not None)).any():
        most = fleet.by_unit(lambda plant: plant.max_starts or 0)
        require(model, "max_starts", commitment.start.sum("period") <= most, limited)


def since_trip(plant: Plant) -> Floats:
    """By period, how many periods ago the plant last tripped; infinite if it has not."""
    now = np.arange(len(plant.trips))
    return now - np.maximum.accumulate(np.where(plant.trips, now, -np.inf))


def pay_for_switching(ledger: Ledger, commitment: Commitment) -> None:
    """Starts cost the cold price, less `add_warm_starts`. Going down a mode is free."""
    fleet = commitment.fleet
    cold_eur = fleet.by_unit(lambda plant: -plant.modes[0].startup_costs_eur[-1])
    ledger.earn(times(commitment.start, cold_eur))
    if any(plant.shutdown_cost_eur for plant in fleet.plants):
        ledger.earn(commitment.stop * fleet.by_unit(lambda plant: -plant.shutdown_cost_eur))
    if len(fleet.mode) == 2:
        steam_eur = fleet.by_mode(lambda mode: -mode.startup_costs_eur[-1]) * [0, 1]
        ledger.earn(commitment.entered * steam_eur)
    if warm := [plant for plant in fleet.plants if len(set(plant.modes[0].startup_costs_eur)) > 1]:
        add_warm_starts(ledger, commitment.of(warm))


def add_warm_starts(ledger: Ledger, commitment: Commitment) -> None:
    """A start saves on the cold cost if it follows a recent stop (Laia 2016).

    For each cost below the cold one, warm_start(t) ≤ the stops that lie that long before t, the
    one before the day included. Together, a plant's warm starts are at most start(t).
    """
    fleet, horizon = commitment.fleet, commitment.fleet.horizon
    costs = {plant.id: sorted(set(plant.modes[0].startup_costs_eur)) for plant in fleet.plants}
    tier = numbered("warmth", max(map(len, costs.values())) - 1)
    lag = pd.RangeIndex(horizon.periods, name="lag")

    def tier_eur(plant: Plant) -> Floats:
        return np.pad(costs[plant.id], (0, len(tier) + 1), mode="edge")[: len(tier)]

    def costs_that(plant: Plant, periods_off: Floats) -> Bools:
        eur = [plant.modes[0].startup_cost_eur(n * horizon.period_hours) for n in periods_off]
        rested = periods_off >= least_periods(plant, horizon)[0]
        return (tier_eur(plant)[:, None] == eur) & rested & (np.array(eur) < costs[plant.id][-1])

    def since_first_stop(plant: Plant) -> Bools:
        periods_off = lag.to_numpy() + horizon.periods_in(plant.state.hours)
        return costs_that(plant, periods_off) & (plant.state.mode == 0)

    after = fleet.by_unit(lambda plant: costs_that(plant, lag.to_numpy()), tier, lag)
    first = fleet.by_unit(since_first_stop, tier, fleet.period)
    possible = first | after.cumsum("lag").astype(bool).to_numpy()
    indexes = [tier, *commitment.on.indexes.values()]
    warm = add_variable(ledger.model, "warm_start", indexes, upper=1, where=possible)
    stops = window(commitment.stop, after)
    require(ledger.model, "warm_after_stop", warm <= stops, possible & ~first)
    require(ledger.model, "warm_is_a_start", warm.sum("warmth") <= commitment.start)
    ledger.earn(warm * fleet.by_unit(lambda plant: costs[plant.id][-1] - tier_eur(plant), tier))


def _lags(fleet: Fleet, periods: DataArray) -> DataArray:
    lag = pd.RangeIndex(min(int(periods.max()), len(fleet.period)), name="lag")
    return labelled(lag.to_numpy(), lag)


def _allowed(ledger: Ledger, fleet: Fleet) -> DataArray:
    """By unit, mode (0, 1, 2), period, and scenario if plants start after the auction."""
    problem = ledger.problem
    rows = len(ledger.scenario) if problem.late_commitment else 1
    allowed = np.zeros((len(fleet.unit), 3, rows, len(fleet.period)), dtype=bool)
    for table, plant in zip(allowed, fleet.plants, strict=True):
        if plant.id in problem.decided.modes:
            table[:] = np.arange(3)[:, None, None] == problem.decided.modes[plant.id]
        else:
            table[: len(plant.modes) + 1] = allowed_modes(plant, fleet.horizon)[:, None]
    mode = pd.RangeIndex(3, name="mode")
    if problem.late_commitment:
        return labelled(allowed, fleet.unit, mode, ledger.scenario, fleet.period)
    return labelled(allowed[:, :, 0], fleet.unit, mode, fleet.period)
