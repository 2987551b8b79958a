"""A combined cycle's second mode, in which the steam turbine runs too (Cifuentes 2012)."""

import numpy as np
from linopy import Model
from xarray import DataArray

from models.planning.labelled import Expression, add_variable, labelled, previous, require, spread
from models.units.thermal.formulation.fleet import Fleet


def add_steam_mode(
    model: Model,
    fleet: Fleet,
    allowed: DataArray,
    on: Expression,
    start: Expression,
    stop: Expression,
) -> tuple[Expression, Expression]:
    """Move cycles off ↔ 1 ↔ 2, and return by mode whether each plant is in it and enters it.

    With gas = on - steam:  steam_start(t) - steam_stop(t) = steam(t) - steam(t-1),
    stop(t) - trip(t) + steam_start(t) ≤ gas(t-1),  and  steam_stop(t) ≤ steam(t-1).
    Only a trip takes a plant from mode 2 straight to off. `allowed` is by mode, from 0.
    """
    indexes = list(on.indexes.values())
    is_cycle = fleet.by_unit(lambda plant: len(plant.modes) == 2)
    may_gas, may_steam = (allowed.sel(mode=mode, drop=True) for mode in (1, 2))
    steam = add_variable(model, "steam", indexes, upper=may_steam, integer=True, where=is_cycle)
    rise = add_variable(model, "steam_start", indexes, upper=1, where=is_cycle)
    fall = add_variable(model, "steam_stop", indexes, upper=1, where=is_cycle)
    gas = on - steam
    was_gas, was_steam = (
        previous(running, fleet.by_unit(lambda plant: plant.state.mode) == mode)
        for mode, running in ((1, gas), (2, steam))
    )
    stops_from_gas, falls_to_gas = stop, fall
    trips = is_cycle & fleet.by_unit(lambda plant: plant.trips, fleet.period)
    if trips.any():
        trip = add_variable(model, "trip", indexes, upper=1, where=trips)
        require(model, "trip_is_a_stop", trip <= stop, trips)
        require(model, "trip_leaves_steam", trip <= fall, trips)
        stops_from_gas, falls_to_gas = stop - trip, fall - trip
    require(model, "gas_mode_barred", gas <= 0, is_cycle & ~may_gas)
    require(model, "steam_switching", rise - fall == steam - was_steam, is_cycle)
    require(model, "leave_gas_mode", stops_from_gas + rise <= was_gas, is_cycle)
    require(model, "leave_steam_mode", fall <= was_steam, is_cycle)

    def by_mode(first: Expression, second: Expression) -> Expression:
        is_second = labelled(np.arange(2), fleet.mode)
        return spread(first, fleet.mode) + spread(second - first, fleet.mode) * is_second

    return by_mode(gas, steam), by_mode(start + falls_to_gas, rise)
