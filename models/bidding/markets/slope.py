"""The day-ahead price's slope, as it bears on the stores that plan one schedule."""

import numpy as np

from models.planning.labelled import add_variable, labelled, numbered, require
from models.planning.ledger import Ledger
from models.planning.position import StorePosition
from models.planning.problem import Impact

# Each way, so that the stores' net output is within a fortieth of their power of the best.
_SLICES = 20


def face_slope(ledger: Ledger, stores: StorePosition, impact: Impact) -> None:
    """Each slice of their net sale meets a lower price than the last, and of a purchase a higher.

    A store with a water value offers at cost, and so leaves its volume to the auction.
    """
    if not (sized := [store for store in stores.units if store.water_value is None]):
        return
    model, problem, part = ledger.model, ledger.problem, numbered("part", 2 * _SLICES)
    most_mw = [-sum(s.rated_charge_mw for s in sized), sum(s.rated_mw for s in sized)]
    width_mw = np.repeat(most_mw, _SLICES) / _SLICES
    middle_mw = width_mw * np.tile(np.arange(_SLICES) + 0.5, 2)
    bounds = labelled(width_mw.clip(max=0), part), labelled(width_mw.clip(0), part)
    slice_mw = add_variable(model, "net_slice_mw", [part, ledger.period], *bounds)
    is_sized = stores.table([float(store in sized) for store in stores.units])
    net_mw = (stores.most_output_mw * is_sized).sum("unit")
    require(model, "net_sale_of_stores", slice_mw.sum("part") == net_mw)
    fall = impact.per_mw * (middle_mw[:, None] + problem.fan.probability @ impact.net_mw())
    ledger.steer(slice_mw * labelled(-problem.period_hours * fall, part, ledger.period))
