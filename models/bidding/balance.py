"""Wind: a group of units makes one offer, and pays for the difference from its output."""

from dataclasses import dataclass

import numpy as np

from models.arrays import Floats
from models.bidding.commitment import Commitment
from models.bidding.contracts import Cover
from models.bidding.ledger import Ledger
from models.bidding.linear import Linear, total
from models.bidding.output import rise_with_price
from models.bidding.problem import Problem
from models.bidding.selling import Curve, curve_nodes, earn_intraday, trade_nodes
from models.portfolio.plant import Farm, Plant


@dataclass(frozen=True)
class Group:
    """A newline cannot occur in a unit's id, so a group's name never clashes with one."""

    name: str
    plants: tuple[Plant, ...]
    farms: tuple[Farm, ...]

    @property
    def units(self) -> tuple[Plant | Farm, ...]:
        return (*self.plants, *self.farms)


def balance_groups(problem: Problem) -> list[Group]:
    company = problem.company
    plants = company.plants if problem.plants_balance else ()
    if company.portfolio.strategy.coordinated:
        groups = [Group("\ncompany", plants, company.farms)]
    else:
        groups = [Group("\nthermal", plants, ()), Group("\nwind", (), company.farms)]
    return [group for group in groups if group.plants or group.farms]


def add_farm(ledger: Ledger, farm: Farm) -> Linear:
    blowing = farm.blowing_mw(ledger.problem.fan.wind_share(farm.id))
    if not farm.curtailable:
        return Linear.of(blowing)
    return ledger.program.variable(blowing.shape, upper=blowing)


def add_group_trade(ledger: Ledger, plant: Plant, commitment: Commitment, cover: Cover) -> Linear:
    """A running plant's intraday trade, where the group's imbalance takes up the rest."""
    problem, program = ledger.problem, ledger.program
    if not plant.intraday_limit_mw:
        return Linear.of(np.zeros(problem.fan.day_ahead.shape))
    nodes, limit = trade_nodes(problem), plant.intraday_limit_mw
    lower, upper = np.full(nodes.count, -limit), np.full(nodes.count, limit)
    if problem.cleared is not None:
        sold = (cover.bilateral[plant.id].constant + problem.cleared[plant.id])[nodes.period]
        lower = np.maximum(lower, -sold)
        upper = np.minimum(upper, plant.capacity_mw[nodes.period] - sold).clip(0)
    trade = program.variable((nodes.count,), lower, upper)
    program.require("intraday_sale_limit", trade <= limit * nodes.spread(commitment.on))
    program.require("intraday_purchase_limit", trade >= -limit * nodes.spread(commitment.on))
    if nodes.ordered:
        rise_with_price(ledger, trade, nodes)
    earn_intraday(ledger, trade[nodes.index])
    return trade[nodes.index]


def balance_group(
    ledger: Ledger, group: Group, cover: Cover, output: Linear, reach: Linear, trade: Linear
) -> Curve:
    """`output`, `reach` and `trade` are the group's totals by scenario and period."""
    problem, program = ledger.problem, ledger.program
    nodes = curve_nodes(problem, group.name)
    shape = nodes.index.shape
    bilateral = total(cover.bilateral[plant.id] for plant in group.plants)
    load = total(cover.load_of(plant.id) for plant in group.plants)
    if problem.company.has_contracts and group.plants:
        program.require("contracts_are_produced", output - trade >= load)
    if problem.cleared is None:
        offer = program.variable((nodes.count,))
        if nodes.ordered:
            rise_with_price(ledger, offer, nodes)
        program.require("program_holds_contracts", (offer - nodes.spread(load) >= 0)[nodes.lowest])
        sold = offer[nodes.index]
        program.require("offer_within_reach", sold <= reach)
        if trade.columns.size:
            program.require("position_within_reach", sold + trade <= reach)
            program.require("position_is_a_sale", sold + trade >= 0)
    else:
        matched = total(problem.cleared[unit.id] for unit in group.units)
        sold = (bilateral + matched).broadcast(shape)
    ledger.earn_hourly(problem.fan.day_ahead * (sold - bilateral))
    most_mw = sum(unit.rated_mw for unit in group.units)
    _pay_imbalance(ledger, output - sold - trade, np.full(shape, most_mw))
    return Curve(nodes, sold)


def _pay_imbalance(ledger: Ledger, imbalance: Linear, most_mw: Floats) -> None:
    """Where a surplus pays more than a deficit costs, a binary stops the plan from having both."""
    program, fan = ledger.program, ledger.problem.fan
    surplus_price, deficit_price = fan.series("surplus_price"), fan.series("deficit_price")
    surplus = program.variable(most_mw.shape, upper=most_mw)
    deficit = program.variable(most_mw.shape, upper=most_mw)
    program.require("imbalance", imbalance.equals(surplus - deficit))
    crossed = surplus_price > deficit_price
    is_long = program.binary((int(crossed.sum()),))
    program.require("surplus_only", surplus[crossed] <= most_mw[crossed] * is_long)
    program.require("deficit_only", deficit[crossed] <= most_mw[crossed] * (1 - is_long))
    ledger.earn_hourly(surplus_price * surplus - deficit_price * deficit)
