"""The day-ahead price's slope, as it bears on flexible units that plan one schedule."""

import numpy as np

from models.planning.labelled import add_variable, labelled, numbered, require
from models.planning.ledger import Ledger
from models.planning.position import FlexiblePosition
from models.planning.problem import Impact

# Each way, so that their net output is within a fortieth of their power of the best.
_SLICES = 20


def face_slope(ledger: Ledger, flexible: FlexiblePosition, impact: Impact) -> None:
    """Each slice of their net sale meets a lower price than the last, and of a purchase a higher.

    Other units offer at cost, and so leave their volume to the auction.
    """
    if not (sized := [unit for unit in flexible.units if unit.has_one_schedule]):
        return
    model, problem, part = ledger.model, ledger.problem, numbered("part", 2 * _SLICES)
    most_mw = [-sum(u.rated_purchase_mw for u in sized), sum(u.rated_mw for u in sized)]
    width_mw = np.repeat(most_mw, _SLICES) / _SLICES
    middle_mw = width_mw * np.tile(np.arange(_SLICES) + 0.5, 2)
    bounds = labelled(width_mw.clip(max=0), part), labelled(width_mw.clip(0), part)
    slice_mw = add_variable(model, "net_slice_mw", [part, ledger.period], *bounds)
    is_sized = flexible.table([float(unit in sized) for unit in flexible.units])
    net_mw = (flexible.most_output_mw * is_sized).sum("unit")
    require(model, "net_sale_of_stores", slice_mw.sum("part") == net_mw)
    fall = impact.per_mw * (middle_mw[:, None] + problem.fan.probability @ impact.net_mw())
    ledger.steer(slice_mw * labelled(-problem.period_hours * fall, part, ledger.period))
