"""Secondary reserve as in Corchero (2010): a plant holds all of its band or none."""

import numpy as np
from xarray import DataArray

from models.planning.labelled import Expression, labelled, previous, require
from models.planning.ledger import Ledger
from models.planning.levels import branch_levels
from models.planning.nodes import Nodes
from models.planning.position import PlantPosition


def hold_reserve(ledger: Ledger, position: PlantPosition) -> Expression:
    """Return whether each plant holds its band, which is decided branch by branch.

    minimum + band × holds ≤ output ≤ capacity - band × holds.
    """
    problem, model, plants = ledger.problem, ledger.model, position.units
    branches = Nodes(position.unit, [branch_levels(problem)] * len(plants))
    shape, decided = problem.fan.day_ahead.shape, problem.decided.holds_reserve
    lower, upper = (
        labelled(
            np.array([decided.get(p.id, np.full(shape, free)) for p in plants]), *branches.indexes
        )
        for free in (False, True)
    )
    holds = branches.add_variable(model, "holds_reserve", lower, upper, integer=True)
    known = position.table([plant.state.mw is not None for plant in plants])
    known_before = known | labelled(ledger.period > 1, ledger.period)
    # For such a plant, starting from nothing is itself too steep a change.
    steep = position.table(
        [min(mode.min_mw for mode in p.modes) + p.reserve_mw > p.reserve_step_mw for p in plants]
    )
    settled = position.on - position.start * (steep & known_before)
    require(model, "reserve_when_running", holds <= settled, branches.holder)
    held_mw = holds * position.table([plant.reserve_mw for plant in plants])
    places = position.nodes.pairs(branches.node)
    require(model, "reserve_below", position.output_mw >= position.min_mw + held_mw, places)
    require(model, "reserve_above", position.output_mw <= position.max_mw - held_mw, places)
    pairs = position.nodes.pairs(branches.node, with_previous=True) & known_before
    _keep_steady(ledger, position, holds, steep, pairs)
    ledger.earn_at(ledger.price("reserve"), held_mw)
    return holds


def _keep_steady(
    ledger: Ledger, position: PlantPosition, holds: Expression, steep: DataArray, where: DataArray
) -> None:
    """While the band is held, |output(t) - output(t-1)| ≤ the plant's reserve step.

    A steep plant with one mode ran in both periods, so its change is that above its minimum.
    """
    plants = position.units
    one_mode = position.table([len(plant.modes) == 1 for plant in plants])
    base_mw = position.table([plant.modes[0].min_mw for plant in plants]) * (steep & one_mode)
    before_mw = position.table([plant.state.mw or 0.0 for plant in plants])
    mw = position.output_mw - position.on * base_mw
    change = mw - previous(mw, (before_mw - base_mw).clip(0))
    span = position.table([max(plant.rated_mw, plant.state.mw or 0) for plant in plants]) - base_mw
    slack = holds * (span - position.table([plant.reserve_step_mw for plant in plants])).clip(0)
    was_on = previous(position.on, position.table([plant.state.mode > 0 for plant in plants]))
    require(ledger.model, "reserve_steady_up", change + slack <= position.on * span, where)
    fall = slack - change - was_on * (span * steep)
    require(ledger.model, "reserve_steady_down", fall <= span * ~steep, where)
