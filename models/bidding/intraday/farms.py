"""The farms' part of an intraday auction: each trades to its latest forecast."""

from collections.abc import Mapping

import numpy as np

from models.arrays import Floats
from models.bidding.intraday.curves import Curve, SessionInputs, UnitPlan
from models.market.ticks import nearest_tick, tick_down, tick_up
from models.planning.problem import Problem
from models.portfolio.plant import Farm
from models.scenarios.fan import Fan
from models.units.farm.ppa import premium

ByUnit = Mapping[str, Floats]


def stop_prices(session: SessionInputs, farm: Farm) -> Floats:
    """Below these, producing loses money. Its contracts pay on the known day-ahead price."""
    company, day_ahead = session.company, session.standing.day_ahead
    problem = Problem(company, Fan.certain(day_ahead), tax_rate=company.tax_rate)
    return -premium(problem, farm, day_ahead)


def plan_farm(
    session: SessionInputs, farm: Farm, expected_mw: ByUnit, stores_mw: ByUnit
) -> UnitPlan:
    """A farm that can be curtailed also buys its programme back, below the price that stops it.

    `expected_mw` is by farm for the whole day, and `stores_mw` by store from the first period.
    """
    first, capacity_mw = session.first, tick_down(farm.capacity_mw)[session.first :]
    needed_mw, room_mw = _part_of_connection(session, farm, expected_mw, stores_mw)
    most_mw = np.minimum(nearest_tick(expected_mw[farm.id][first:]), capacity_mw)
    most_mw = np.minimum(most_mw, tick_down(room_mw))
    least_mw = np.minimum(tick_up(needed_mw), most_mw) if farm.curtailable else most_mw
    columns = least_mw.tolist(), most_mw.tolist(), stop_prices(session, farm)[first:].tolist()
    curves = [
        Curve(least, [(price, most - least)] * (most > least))
        for least, most, price in zip(*columns, strict=True)
    ]
    return UnitPlan(farm.id, np.ones(len(curves), dtype=int), curves, 0.0, capacity_mw)


def _part_of_connection(
    session: SessionInputs, farm: Farm, expected_mw: ByUnit, stores_mw: ByUnit
) -> tuple[Floats | float, Floats | float]:
    """What it must feed to the stores beside it, and the most that they leave it to export."""
    for link in (c for c in session.company.portfolio.connection if farm.id in c.units):
        farms_mw = np.sum([expected_mw[u] for u in link.units if u in expected_mw], axis=0)
        share = (expected_mw[farm.id] / farms_mw.clip(1e-9))[session.first :]
        net_mw = sum((stores_mw[u] for u in link.units if u in stores_mw), 0 * share)
        return share * (-link.import_mw - net_mw).clip(0), share * (link.export_mw - net_mw).clip(0)
    return 0.0, np.inf
