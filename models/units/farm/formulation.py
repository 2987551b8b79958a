"""Wind and solar farms in the model."""

from collections.abc import Sequence

import numpy as np

from models.planning.labelled import add_variable, constant, labelled, named, spread
from models.planning.ledger import Ledger
from models.planning.position import Outlook, Position
from models.portfolio.plant import Farm
from models.units.farm.forecast import available_mw
from models.units.farm.ppa import premium


def outlook_of(ledger: Ledger, farms: Sequence[Farm]) -> Outlook:
    problem, price = ledger.problem, ledger.problem.fan.day_ahead
    indexes = (named("unit", [farm.id for farm in farms]), ledger.scenario, ledger.period)
    mw = np.reshape([available_mw(problem, farm) for farm in farms], (-1, *price.shape))
    worth = np.reshape([price + premium(problem, farm, price) for farm in farms], mw.shape)
    return Outlook(
        units=tuple(farms), available_mw=labelled(mw, *indexes), worth=labelled(worth, *indexes)
    )


def add_farms(ledger: Ledger, farms: Sequence[Farm]) -> Position:
    """A farm produces what the weather allows, or less if it can be curtailed (Laia 2016).

    Its power purchase agreements pay their premium on that output.
    """
    unit, problem = named("unit", [farm.id for farm in farms]), ledger.problem
    indexes = (unit, ledger.scenario, ledger.period)
    most_mw = labelled(np.array([available_mw(problem, farm) for farm in farms]), *indexes)
    least_mw = most_mw * labelled([not farm.curtailable for farm in farms], unit)
    output_mw = add_variable(ledger.model, "farm_mw", indexes, least_mw, most_mw)
    if any(farm.ppas for farm in farms):
        premiums = np.array([premium(problem, farm, problem.fan.day_ahead) for farm in farms])
        ledger.earn_at(labelled(premiums, *indexes), output_mw)
    capacity = labelled(np.array([farm.capacity_mw for farm in farms]), unit, ledger.period)
    reach_mw = spread(constant(ledger.model, capacity), ledger.scenario)
    return Position(units=tuple(farms), output_mw=output_mw, reach_mw=reach_mw)
