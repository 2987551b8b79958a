"""From the table of a thermal unit or a combined cycle to its numbers on one day."""

import numpy as np

from models.market.rules import NOTICE_HOURS
from models.portfolio.day import PortfolioDay
from models.portfolio.plant import CostCurve, Mode, Plant, Ramps, UnitState
from models.units.cycle.table import CombinedCycle, CycleMode
from models.units.thermal.outages import with_trips
from models.units.thermal.table import Thermal


def plant_on(day: PortfolioDay, unit: Thermal | CombinedCycle, carried: UnitState | None) -> Plant:
    modes = tuple(_mode(day, unit, spec) for spec in unit.mode)
    state, markets = _state(day, unit, carried), day.portfolio.markets
    thermal = unit if isinstance(unit, Thermal) else None
    rated = max(mode.rated_mw for mode in modes)
    step, limit = unit.reserve_max_ramp_mw, unit.intraday_limit_mw
    given = None
    if unit.commitment is not None:
        given = day.by_hour(unit.commitment, f"unit {unit.id!r}, commitment").astype(int)
    plant = Plant(
        id=unit.id,
        modes=modes,
        state=state,
        min_down_hours=max(unit.min_down_hours, unit.startup_hours),
        shutdown_cost_eur=thermal.shutdown_cost if thermal else 0.0,
        ramps=_ramps(day, thermal) if thermal else None,
        kg_per_mwh={
            "so2": thermal.so2_kg_per_mwh if thermal else 0.0,
            "nox": thermal.nox_kg_per_mwh if thermal else 0.0,
        },
        co2_t_per_mwh=unit.co2_t_per_mwh,
        co2_t_per_eur=unit.co2_t_per_eur,
        reserve_mw=unit.reserve_mw if markets.reserve else 0.0,
        reserve_step_mw=rated if step is None else step * day.horizon.period_hours,
        intraday_limit_mw=(rated if limit is None else limit) if markets.intraday else 0.0,
        orders=day.portfolio.orders_of(unit),
        given_modes=given,
        max_starts=unit.max_starts_per_day,
        first_start_hours=max(0.0, unit.startup_hours - NOTICE_HOURS),
        trips=np.zeros(day.horizon.periods, bool),
    )
    return with_trips(plant, day.horizon)


def _state(
    day: PortfolioDay, unit: Thermal | CombinedCycle, carried: UnitState | None
) -> UnitState:
    if given := day.given_state(unit.id):
        if given.hours < 0:
            return UnitState(0, -given.hours, 0.0)
        return UnitState(given.mode or 1, given.hours, given.mw)
    if carried and carried.level_mwh is None and carried.mode <= len(unit.mode):
        return carried
    return UnitState(unit.initial_mode, abs(unit.initial_hours), unit.initial_mw)


def _mode(day: PortfolioDay, unit: Thermal | CombinedCycle, spec: Thermal | CycleMode) -> Mode:
    fuel_price, co2_price = day.fuel_price(unit.fuel), day.co2_price()
    edges = (spec.min_mw, *(s.up_to_mw for s in spec.segments)) if spec.segments else ()

    def curve(scale: float, eur_per_mwh: float) -> CostCurve:
        return CostCurve(
            scale * (spec.fixed_cost + spec.no_load_fuel_mw * fuel_price),
            scale * (spec.linear_cost + spec.heat_rate * fuel_price) + eur_per_mwh,
            scale * spec.quadratic_cost,
            edges,
            tuple(scale * segment.cost for segment in spec.segments),
        )

    capacity = day.capacity_mw(unit.id, spec.max_mw)
    for zone in spec.forbidden_zones:
        capacity[(zone.from_mw < capacity) & (capacity < zone.to_mw)] = zone.from_mw
    available = (capacity >= spec.min_mw) & (capacity > 0)
    starts = spec.startup_cost if isinstance(spec.startup_cost, list) else [spec.startup_cost]
    return Mode(
        spec.min_mw,
        spec.max_mw,
        capacity * available,
        available,
        curve(1 + co2_price * unit.co2_t_per_eur, co2_price * unit.co2_t_per_mwh),
        curve(1, 0),
        tuple((zone.from_mw, zone.to_mw) for zone in spec.forbidden_zones),
        spec.min_up_hours,
        tuple(starts),
    )


def _ramps(day: PortfolioDay, unit: Thermal) -> Ramps | None:
    rated, hours = unit.max_mw, day.horizon.period_hours
    up, down = (min(rated, (r or np.inf) * hours) for r in (unit.ramp_up_mw, unit.ramp_down_mw))
    startup, shutdown = (
        rated if limit is None else min(rated, limit)
        for limit in (unit.startup_mw, unit.shutdown_mw)
    )
    if min(up, down) >= rated - unit.min_mw and min(startup, shutdown) >= rated:
        return None
    all_day = np.ones(day.horizon.periods)
    return Ramps(up, down * all_day, startup, shutdown * all_day, first_up_mw=up)
