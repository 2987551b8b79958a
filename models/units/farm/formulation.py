"""Wind farms in the model."""

from collections.abc import Sequence

import numpy as np

from models.planning.labelled import add_variable, constant, labelled, named, spread
from models.planning.ledger import Ledger
from models.planning.position import Position
from models.portfolio.plant import Farm


def add_farms(ledger: Ledger, farms: Sequence[Farm]) -> Position:
    """A farm produces what the wind allows, or less if it can be curtailed (Laia 2016)."""
    unit, fan = named("unit", [farm.id for farm in farms]), ledger.problem.fan
    indexes = (unit, ledger.scenario, ledger.period)
    wind_mw = labelled(np.array([f.blowing_mw(fan.wind_share(f.id)) for f in farms]), *indexes)
    least_mw = wind_mw * labelled([not farm.curtailable for farm in farms], unit)
    output_mw = add_variable(ledger.model, "wind_mw", indexes, least_mw, wind_mw)
    capacity = labelled(np.array([farm.capacity_mw for farm in farms]), unit, ledger.period)
    reach_mw = spread(constant(ledger.model, capacity), ledger.scenario)
    return Position(units=tuple(farms), output_mw=output_mw, reach_mw=reach_mw)
