"""Commitment, costs and ramps in their textbook forms. Periods are the last axis."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from benchmarks.plain.matrix import Matrix, Terms, scaled
from models.arrays import Ints
from models.market.calendar import Horizon
from models.units.cycle.table import CombinedCycle, CycleMode
from models.units.thermal.table import Thermal


@dataclass(frozen=True)
class Status:
    on: Ints
    was_on: Ints
    start: Ints
    stop: Ints


@dataclass(frozen=True)
class Machine:
    """A thermal unit, or one mode of a combined cycle."""

    plant: Thermal | CombinedCycle
    spec: Thermal | CycleMode
    status: Status


class Units:
    def __init__(self, matrix: Matrix, horizon: Horizon, rows: int) -> None:
        self.matrix, self.horizon, self.shape = matrix, horizon, (rows, horizon.periods)
        self.switching_eur: Terms = []

    def delayed(self, columns: Ints, before: float, by: int = 1) -> Ints:
        known = self.matrix.columns((len(columns), by), before, before)
        return np.hstack([known, columns])[:, : self.horizon.periods]

    def _status(self, initial_hours: float, up_hours: float, down_hours: float) -> Status:
        matrix, periods_in, running = self.matrix, self.horizon.periods_in, initial_hours > 0
        on = matrix.binaries(self.shape)
        start, stop = matrix.columns(self.shape, 0, 1), matrix.columns(self.shape, 0, 1)
        was_on = self.delayed(on, running)
        matrix.rows([(1, on), (-1, was_on), (-1, start), (1, stop)], 0, 0)
        for switch, hours, sign in ((start, up_hours, -1), (stop, down_hours, 1)):
            recent = [self.delayed(switch, 0, by) for by in range(max(1, periods_in(hours)))]
            matrix.rows([(sign, on), *((1, past) for past in recent)], high=max(0, sign))
        owed = periods_in((up_hours if running else down_hours) - abs(initial_hours))
        matrix.rows([(1, on[:, :owed])], running, running)
        return Status(on, was_on, start, stop)

    def thermal(self, unit: Thermal) -> Machine:
        status = self._status(unit.initial_hours, unit.min_up_hours, unit.min_down_hours)
        self.switching_eur.append((unit.shutdown_cost, status.stop))
        if not isinstance(unit.startup_cost, list):
            self.switching_eur.append((unit.startup_cost, status.start))
            return Machine(unit, unit, status)
        paid, now = self.matrix.columns(self.shape), np.arange(self.horizon.periods)
        idle = self.horizon.periods_in(-unit.initial_hours)
        for hours, eur in enumerate(unit.startup_cost, 1):
            reach = self.horizon.periods_in(hours) if hours > 1 else 1
            past: Terms = [(eur, self.delayed(status.on, 0, by + 1)) for by in range(reach)]
            ran_before_today = reach - now > idle
            self.matrix.rows([(1, paid), (-eur, status.on), *past], low=-eur * ran_before_today)
        self.switching_eur.append((1, paid))
        return Machine(unit, unit, status)

    def cycle(self, plant: CombinedCycle) -> list[Machine]:
        lit = self._status(plant.initial_hours, 0, plant.min_down_hours)
        gas, steam = (
            self._status(plant.initial_hours if plant.initial_mode == n else -1, m.min_up_hours, 0)
            for n, m in enumerate(plant.mode, 1)
        )
        self.matrix.rows([(1, gas.on), (1, steam.on), (-1, lit.on)], 0, 0)
        self.matrix.rows([(1, steam.on), (-1, lit.was_on)], high=0)
        self.matrix.rows([(1, steam.was_on), (-1, lit.on)], high=0)
        self.switching_eur.append((plant.mode[0].startup_cost, lit.start))
        self.switching_eur.append((plant.mode[1].startup_cost, steam.start))
        return [Machine(plant, plant.mode[0], gas), Machine(plant, plant.mode[1], steam)]

    def running_cost(self, machine: Machine, mw: Ints, tangents: int) -> Terms:
        """EUR an hour, before CO2."""
        matrix, spec, on = self.matrix, machine.spec, machine.status.on
        cost: Terms = [(spec.fixed_cost, on), (spec.linear_cost, mw)]
        if spec.quadratic_cost:
            square = matrix.columns(mw.shape)
            for at in np.linspace(spec.min_mw, spec.max_mw, tangents):
                tangent = scaled(spec.quadratic_cost, [(2 * at, mw), (-at * at, on)])
                matrix.rows([*tangent, (-1, square)], high=0)
            cost.append((1, square))
        if spec.segments:
            widths = np.diff([spec.min_mw, *(segment.up_to_mw for segment in spec.segments)])
            parts = [matrix.columns(mw.shape) for _ in widths]
            opened = [on, *(matrix.binaries(mw.shape) for _ in widths[1:]), None]
            for part, width, (this, following) in zip(parts, widths, pairwise(opened), strict=True):
                assert this is not None
                matrix.rows([(1, part), (-width, this)], high=0)
                if following is not None:
                    matrix.rows([(1, part), (-width, following)], low=0)
            matrix.rows([(spec.min_mw, on), *((1, part) for part in parts), (-1, mw)], 0, 0)
            cost += [(s.cost, part) for s, part in zip(spec.segments, parts, strict=True)]
        return cost

    def reachable(self, machine: Machine, mw: Ints) -> Terms:
        """Hold the ramps, and give the MW that the unit could reach."""
        matrix, unit, status = self.matrix, machine.spec, machine.status
        if not isinstance(unit, Thermal) or not unit.ramp_up_mw:
            return [(unit.max_mw, status.on)]
        hours, top = self.horizon.period_hours, unit.max_mw
        first_mw, last_mw = unit.startup_mw or top, unit.shutdown_mw or top
        most, before = matrix.columns(mw.shape), self.delayed(mw, unit.initial_mw or 0)
        stops_next = self.delayed(status.stop[:, ::-1], 0)[:, ::-1]
        matrix.rows([(1, most), (-1, mw)], low=0)
        matrix.rows([(1, most), (-top, status.on), (top - last_mw, stops_next)], high=0)
        rise: Terms = [(hours * unit.ramp_up_mw, status.was_on), (first_mw, status.start)]
        matrix.rows([*rise, (1, before), (-1, most)], low=0)
        fall: Terms = [(hours * (unit.ramp_down_mw or 4 * top), status.on), (last_mw, status.stop)]
        matrix.rows([*fall, (1, mw), (-1, before)], low=0)
        return [(1, most)]
