"""Tomorrow's contracts: the day must end in a state from which the plants can deliver them."""

from collections.abc import Mapping

import numpy as np

from models.arrays import Floats
from models.planning.labelled import Expression, labelled, numbered, require, sum_by
from models.planning.ledger import Ledger
from models.planning.problem import NextDay
from models.portfolio.company import Company


def stay_ready(ledger: Ledger, next_day: NextDay, reach_mw: Expression) -> None:
    """For each set of plants that owes MW in a period of the next day, Σ reach ≥ that MW.

    Once the shares are decided, each plant must reach its own part.
    """
    unit, ahead = reach_mw.indexes["unit"], reach_mw.indexes["next_period"]
    if (shares := ledger.problem.decided.shares) and not ledger.problem.after_auction:
        due = [shares.next_day_mw.get(plant, np.zeros(len(ahead))) for plant in unit]
        require(
            ledger.model, "ready_for_next_day", reach_mw >= labelled(np.array(due), unit, ahead)
        )
        return
    unit_set = numbered("unit_set", len(next_day.needs))
    need_mw = labelled(np.array([mw for _, mw in next_day.needs]), unit_set, ahead)
    together = sum_by(reach_mw, unit_set, [units for units, _ in next_day.needs])
    require(ledger.model, "ready_for_next_day", together >= need_mw)


def parts_of_need(
    company: Company, next_day: NextDay, reach_mw: Mapping[str, Floats]
) -> dict[str, Floats]:
    """What each plant must reach. The dearest plants are let off whatever the others can do."""
    parts = dict(reach_mw)
    for plant in sorted(company.plants, key=lambda plant: -plant.full_load_cost):
        spare_mw = [
            sum(parts[unit] for unit in units) - need_mw
            for units, need_mw in next_day.needs
            if plant.id in units
        ]
        let_off_mw = np.min([parts[plant.id], *spare_mw], axis=0).clip(0)
        parts[plant.id] = (parts[plant.id] - let_off_mw).round(6)
    return parts
