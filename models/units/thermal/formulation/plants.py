"""Thermal units and combined cycles in the model, each in the form that suits it."""

from collections.abc import Callable, Sequence

import numpy as np
from xarray import DataArray

from models.arrays import Floats, Ints
from models.planning.labelled import (
    Expression,
    add_variable,
    by_unit,
    joined,
    labelled,
    numbered,
    of_units,
    pick,
    require,
    spread,
)
from models.planning.ledger import Ledger
from models.planning.levels import Levels
from models.planning.nodes import Nodes
from models.planning.position import PlantPosition, Running
from models.portfolio.plant import Plant
from models.units.thermal.forms import needs_scenarios
from models.units.thermal.formulation.band import OutputBand, add_band
from models.units.thermal.formulation.commitment import Commitment, commit
from models.units.thermal.formulation.final_state import FinalState, limit_reach_by_ramp
from models.units.thermal.formulation.fleet import Fleet
from models.units.thermal.formulation.output import add_output
from models.units.thermal.formulation.ramps import RampLimits
from models.units.thermal.reserve_runs import RunValues, run_values
from models.units.thermal.states import least_periods


class Plants:
    """Adds the plants' variables and rules, and books their costs.

    There are three forms, each None if no plant has that form. `by_scenario` has output for
    the markets to sell. `band` has already booked its day-ahead income, and `in_runs` its
    intraday and reserve income.
    """

    def __init__(
        self,
        ledger: Ledger,
        plants: Sequence[Plant],
        on: Expression,
        levels_of: Callable[[Plant], Levels],
        tangents: tuple[float, ...],
    ) -> None:
        problem, self.ledger = ledger.problem, ledger
        fleet = Fleet(plants, problem.company.horizon)
        self.commitment = commit(ledger, fleet, of_units(on, fleet.unit))
        self.run_values = {p.id: runs for p in plants if (runs := run_values(problem, p))}
        self.band: OutputBand | None = None
        self.by_scenario: PlantPosition | None = None
        self.in_runs: Running | None = None
        final_state = FinalState(self.commitment)
        if problem.policy.end_values:
            final_state.add_value(ledger)
        next_day = problem.policy.next_day
        # By unit and period of the next day: the most that each plant can produce then.
        self.next_day_mw = final_state.add_reach(ledger, next_day) if next_day else None
        if free := [plant for plant in plants if not needs_scenarios(problem, plant)]:
            self._add_band(self.commitment.of(free))
        if in_runs := [plant for plant in plants if plant.id in self.run_values]:
            self._add_runs(self.commitment.of(in_runs))
        if tied := [plant for plant in plants if plant not in free and plant not in in_runs]:
            commitment = self.commitment.of(tied)
            nodes = Nodes(commitment.fleet.unit, [levels_of(plant) for plant in tied])
            self._add_scenarios(commitment, nodes, tangents)

    def modes(self, solution: Floats) -> dict[str, Ints]:
        """By plant, shaped (scenario or 1, period)."""
        mode = self.commitment.fleet.mode
        numbers = by_unit(self.commitment.of_mode(labelled(mode.to_numpy(), mode)), solution)
        return {unit: np.atleast_2d(values.round().astype(int)) for unit, values in numbers.items()}

    def _running(self, commitment: Commitment) -> Running:
        fleet, scenario = commitment.fleet, self.ledger.scenario
        capacity_mw = fleet.by_mode(lambda mode: mode.max_mw, fleet.period)
        return Running(
            units=fleet.plants,
            on=spread(commitment.on, scenario),
            start=spread(commitment.start, scenario),
            min_mw=spread(commitment.of_mode(fleet.min_mw), scenario),
            max_mw=spread(commitment.of_mode(capacity_mw), scenario),
        )

    def _add_band(self, commitment: Commitment) -> None:
        self.band = add_band(self.ledger, commitment)
        if self.next_day_mw is not None:
            name = "band_reach_within_ramp"
            limit_reach_by_ramp(self.ledger, name, commitment, self.next_day_mw, self.band.low_mw)

    def _add_scenarios(
        self, commitment: Commitment, nodes: Nodes, tangents: tuple[float, ...]
    ) -> None:
        ledger, problem = self.ledger, self.ledger.problem
        above = add_output(ledger, commitment, nodes, tangents)
        running = self._running(commitment)
        output_mw, reach_mw = running.min_mw + above, running.max_mw
        if ramped := [plant for plant in commitment.fleet.plants if plant.ramps]:
            limits = RampLimits(ledger.model, commitment.of(ramped))
            mw, own = of_units(above, limits.fleet.unit), nodes.of(limits.fleet.unit)
            pairs = own.pairs(with_previous=True)
            limits.limit_rise("ramp_up", mw, mw, pairs)
            limits.limit_fall("ramp_down", mw, mw, pairs)
            limits.limit_near_switches("start_stop_limit", mw, own.highest)
            if any(map(problem.balances, ramped)) and not problem.after_auction:
                reach_mw = self._within_reach(running, limits, mw, own)
        self.by_scenario = PlantPosition(
            **vars(running), output_mw=output_mw, reach_mw=reach_mw, nodes=nodes
        )
        if self.next_day_mw is not None:
            limit_reach_by_ramp(
                ledger, "reach_within_ramp", commitment, self.next_day_mw, output_mw
            )

    def _within_reach(
        self, running: Running, limits: RampLimits, above_mw: Expression, nodes: Nodes
    ) -> Expression:
        """What each plant could reach from its output in the period before (Laia 2016)."""
        ramped = running.of(limits.fleet.plants)
        others = [plant for plant in running.units if plant not in ramped.units]
        range_mw = limits.fleet.range_mw.sel(mode=1, drop=True)
        reach = nodes.add_variable(self.ledger.model, "reach_mw", upper=range_mw)
        limits.limit_rise("reach_ramp", reach, above_mw, nodes.pairs(with_previous=True))
        limits.limit_near_switches("reach_start_stop_limit", reach, nodes.highest, far_ahead=False)
        parts = [ramped.min_mw + reach, *([running.of(others).max_mw] if others else [])]
        return of_units(joined(parts), running.unit)

    def _add_runs(self, commitment: Commitment) -> None:
        """Each run joins a start to the next stop, and earns what `reserve_runs` found for it."""
        model, fleet = self.ledger.model, commitment.fleet
        period, last = fleet.period, numbered("last_period", len(fleet.period))
        value_eur = fleet.by_unit(lambda p: _run_eur(p, self.run_values[p.id], fleet), period, last)
        possible = value_eur > -np.inf
        run = add_variable(model, "run", [fleet.unit, period, last], upper=1, where=possible)
        now = labelled(np.arange(len(period)), period)
        begins = _at(commitment.start, now, now > 0) + _at(commitment.on, now, now == 0)
        require(model, "run_begins", run.sum("last_period") == begins)
        is_last = now == len(period) - 1
        ends = _at(commitment.stop, now + 1, ~is_last) + _at(commitment.on, now, is_last)
        require(model, "run_ends", pick(run.sum("period"), last_period=now) == ends)
        self.ledger.earn_in_expectation(run * value_eur.where(possible, 0.0))
        self.in_runs = self._running(commitment)


def _at(expression: Expression, period: DataArray, where: DataArray) -> Expression:
    return pick(expression, period=period.where(where, -1))


def _run_eur(plant: Plant, runs: RunValues, fleet: Fleet) -> Floats:
    """By first and last period. Only a run that midnight cuts may be under the minimum time."""
    now = np.arange(len(fleet.period))
    long_enough = now - now[:, None] + 1 >= least_periods(plant, fleet.horizon)[1]
    possible = long_enough | (now[:, None] == 0) | (now == now[-1])
    return np.where(possible, runs.best_eur.sum(axis=0), -np.inf)
