"""Farms and stores behind one grid connection: the stores go first, and the farms give way.

Arrays are by unit id, and their last axis is the day in periods or in quarter-hours.
"""

from collections.abc import Iterator, Mapping

import numpy as np

from models.arrays import Floats
from models.portfolio.connection import Connection
from models.settlement.result import Violation, first_of
from models.settlement.tolerance import MW_NOISE

ByUnit = Mapping[str, Floats]


def _total(link: Connection, mw: ByUnit) -> Floats:
    return sum((mw[unit] for unit in link.units if unit in mw), np.zeros(()))


def check_connection(
    link: Connection, stores_mw: ByUnit, available_mw: ByUnit
) -> Iterator[Violation]:
    """Whatever the farms give way, the stores must fit."""
    net_mw, fed_mw = _total(link, stores_mw), _total(link, available_mw)
    detail = "in a scenario its stores sell {} MW, and export_mw is {}"
    over = net_mw > link.export_mw + MW_NOISE
    yield from first_of(over, link.id, "connection", detail, net_mw, np.array(link.export_mw))
    most_mw = link.import_mw + fed_mw
    detail = "in a scenario its stores buy {} MW, and import_mw and its farms give {}"
    yield from first_of(
        -net_mw > most_mw + MW_NOISE, link.id, "connection", detail, -net_mw, most_mw
    )


def stores_within(
    links: list[Connection], stores_mw: ByUnit, available_mw: ByUnit
) -> dict[str, Floats]:
    """The stores' programmes, with the side that overloads a connection cut in proportion."""
    cut = dict(stores_mw)
    for link in links:
        net_mw = _total(link, stores_mw)
        excess_mw = net_mw - net_mw.clip(
            -link.import_mw - _total(link, available_mw), link.export_mw
        )
        causes = {u: mw * (mw * excess_mw > 0) for u, mw in stores_mw.items() if u in link.units}
        cut |= {u: stores_mw[u] - mw for u, mw in _shared_out(excess_mw, causes).items()}
    return cut


def farms_within(links: list[Connection], farms_mw: ByUnit, stores_mw: ByUnit) -> dict[str, Floats]:
    """The farms' output, cut in proportion to what the stores leave of the export."""
    cut = dict(farms_mw)
    for link in links:
        own = {unit: mw for unit, mw in farms_mw.items() if unit in link.units}
        excess_mw = (_total(link, own) + _total(link, stores_mw) - link.export_mw).clip(0)
        cut |= {u: (own[u] - mw).clip(0) for u, mw in _shared_out(excess_mw, own).items()}
    return cut


def room_of_farms(
    links: list[Connection], expected_mw: ByUnit, stores_mw: ByUnit
) -> dict[str, Floats]:
    """Each connected farm's part of what the stores leave of the export, by its expected output."""
    room: dict[str, Floats] = {}
    for link in links:
        own = {unit: mw for unit, mw in expected_mw.items() if unit in link.units}
        room |= _shared_out(np.maximum(link.export_mw - _total(link, stores_mw), 0), own)
    return room


def farms_feeding(
    links: list[Connection], farms_mw: ByUnit, available_mw: ByUnit, stores_mw: ByUnit
) -> dict[str, Floats]:
    """The farms' output, raised where the stores charge more than the grid may give."""
    raised = dict(farms_mw)
    for link in links:
        spare = {u: available_mw[u] - mw for u, mw in farms_mw.items() if u in link.units}
        short_mw = (-link.import_mw - _total(link, farms_mw) - _total(link, stores_mw)).clip(0)
        for unit, mw in _shared_out(short_mw, spare).items():
            raised[unit] = farms_mw[unit] + np.minimum(mw, spare[unit])
    return raised


def _shared_out(total_mw: Floats, weights: ByUnit) -> dict[str, Floats]:
    whole = np.sum(list(weights.values()), axis=0)
    return {u: total_mw * weight / np.where(whole == 0, 1, whole) for u, weight in weights.items()}
