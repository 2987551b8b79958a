"""From a solution of the model to a plan, and its profit in each scenario."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from models.arrays import Floats, Ints
from models.bidding.limits.contracts import deal_out
from models.bidding.limits.next_day import parts_of_need
from models.bidding.markets.balance_groups import balance_groups
from models.bidding.model import BiddingModel
from models.planning.labelled import Expression, by_unit, value_of
from models.planning.plan import NetCurve, Plan, Shares
from models.units.thermal.costs import follow_prices
from models.units.thermal.forms import widest_band


def read_plan(model: BiddingModel, solution: Floats) -> tuple[Plan, Floats]:
    problem, plants = model.problem, model.plants
    modes = plants.modes(solution) if plants else {}
    orders = model.choice.orders(solution) if model.choice else {}
    output = _by_unit(model.outputs_mw(), solution)
    shares = problem.decided.shares or _shares(model, solution, modes, output)
    program, levels = dict[str, Floats](), dict[str, Ints]()
    for sale in model.sales:
        is_group = sale.nodes.owner.name == "group"
        curves = (
            [group.curve for group in balance_groups(problem)] if is_group else sale.nodes.owner
        )
        program |= dict(zip(curves, by_unit(sale.program_mw, solution).values(), strict=True))
        levels |= dict(
            zip(curves, (each.number for each in sale.nodes.levels.values()), strict=True)
        )
    trades = _by_unit(model.trades_mw, solution)
    holds = {unit: held > 0.5 for unit, held in _by_unit([model.holds_reserve], solution).items()}
    profit = value_of(model.scenario_profit, solution).to_numpy()
    for unit, runs in (plants.run_values if plants else {}).items():
        output[unit], holds[unit], earned = runs.dispatch(modes[unit][0])
        trades[unit], profit = output[unit] - program[unit], profit + earned
    bands = _bands(model, solution, modes, shares)
    for plant in problem.company.plants:
        if plant.id not in output:
            low, high = bands.get(plant.id, (shares.load_of(plant.id), np.inf))
            prices = problem.fan.day_ahead
            output[plant.id], margin = follow_prices(plant, modes[plant.id][0], low, high, prices)
            profit = profit + problem.period_hours * margin
    exceeding = {
        g: value_of(e.may_exceed, solution).values > 0.5 for g, e in model.exceeding.items()
    }
    flexible = dict[str, NetCurve]()
    for kind in model.flexible_kinds:
        planned, left_out_eur = kind.read(solution)
        flexible, profit = flexible | planned, profit + left_out_eur
    output |= {unit: curve.output_mw for unit, curve in flexible.items()}
    return Plan(
        modes, shares, output, program, levels, bands, orders, trades, holds, exceeding, flexible
    ), profit


def _by_unit(parts: Iterable[Expression | None], solution: Floats) -> dict[str, Floats]:
    values = (by_unit(part, solution) for part in parts if part is not None)
    return {unit: mw for part in values for unit, mw in part.items()}


def _shares(
    model: BiddingModel, solution: Floats, modes: dict[str, Ints], output: dict[str, Floats]
) -> Shares:
    """Contracts first fill the minimums, which run anyway, then what runs in every scenario."""
    company, next_day = model.problem.company, model.problem.policy.next_day
    shares = Shares.none([plant.id for plant in company.plants], company.horizon.periods)
    if model.cover and company.has_contracts:
        firm, fills = _by_unit([model.firm_mw], solution), {}
        for plant in company.plants:
            least_mw = np.choose(modes[plant.id], [0, *(m.min_mw for m in plant.modes)]).min(axis=0)
            lowest_mw = output[plant.id].min(axis=0) if plant.id in output else least_mw
            levels = [least_mw, np.maximum(least_mw, lowest_mw), firm[plant.id]]
            fills[plant.id] = np.minimum(levels, firm[plant.id].clip(0))
        bilateral, futures = deal_out(company, model.cover, solution, fills)
        shares = replace(shares, bilateral=bilateral, futures=futures)
    if model.generic:
        generic_mw, vpp_mw = (
            value_of(mw, solution).values for mw in (model.generic.share_mw, model.generic.vpp_mw)
        )
        shares = replace(shares, generic_bilateral=generic_mw.clip(0), vpp=vpp_mw.round(6))
    if next_day and model.plants and model.plants.next_day_mw is not None:
        reach_mw = by_unit(model.plants.next_day_mw, solution)
        shares = replace(shares, next_day_mw=parts_of_need(company, next_day, reach_mw))
    return shares


def _bands(
    model: BiddingModel, solution: Floats, modes: dict[str, Ints], shares: Shares
) -> dict[str, tuple[Floats, Floats]]:
    if not (model.plants and (band := model.plants.band)):
        return {}
    low, high, bands = by_unit(band.low_mw, solution), by_unit(band.high_mw, solution), {}
    for plant in model.problem.company.plants:
        if plant.ramps and plant.id in low:
            floor_mw = shares.load_of(plant.id)
            if np.any(shares.next_day_mw.get(plant.id, 0)):
                floor_mw[-1] = low[plant.id][-1]
            edges = low[plant.id].round(6), high[plant.id].round(6)
            bands[plant.id] = widest_band(plant, modes[plant.id][0], *edges, floor_mw)
    return bands
