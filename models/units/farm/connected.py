"""What a shared connection leaves to its farms, once the stores have had their part."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from models.planning.plan import NetCurve
from models.planning.problem import Problem


def behind_connections(problem: Problem, stores: Mapping[str, NetCurve]) -> Problem:
    """The problem with the most and the least that those farms may produce.

    They share the room, and the charging that the grid cannot give, by their expected output.
    Farms that the model decides have the connection as a constraint instead.
    """
    company, fan = problem.company, problem.fan
    if not (company.portfolio.connection and problem.policy.farms_at_forecast):
        return problem
    farms = {farm.id: farm for farm in company.farms}
    for link in company.portfolio.connection:
        outputs_mw = [stores[unit].output_mw for unit in link.units if unit in stores]
        room_mw = np.maximum(link.export_mw - sum(mw.max(axis=0) for mw in outputs_mw), 0)
        fed_mw = np.maximum(-link.import_mw - sum(mw.min(axis=0) for mw in outputs_mw), 0)
        own = [farms[unit] for unit in link.units if unit in farms]
        expected_mw = [fan.probability @ f.blowing_mw(fan.farm_share(f)) + 1e-9 for f in own]
        for farm, mw in zip(own, expected_mw, strict=True):
            share = mw / sum(expected_mw)
            capacity_mw = np.minimum(farm.capacity_mw, share * room_mw)
            farms[farm.id] = replace(farm, capacity_mw=capacity_mw, must_run_mw=share * fed_mw)
    return replace(problem, company=replace(company, farms=tuple(farms.values())))
