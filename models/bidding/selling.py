"""What a plant with scenarios sells: its day-ahead curve and its intraday trades."""

from dataclasses import dataclass

import numpy as np

from models.bidding.chains import Chains
from models.bidding.commitment import Commitment
from models.bidding.contracts import Cover
from models.bidding.ledger import Ledger
from models.bidding.linear import Linear
from models.bidding.nodes import Nodes, distinct, price_ranks, shared_levels
from models.bidding.output import Output, add_output, rise_with_price
from models.bidding.problem import Problem
from models.market.rules import MW_TICK
from models.portfolio.plant import Plant


@dataclass(frozen=True, eq=False)
class Curve:
    """The day-ahead program, bilateral share included, shaped (scenario, period)."""

    nodes: Nodes
    mw: Linear


def curve_nodes(problem: Problem, name: str, flat: bool = False) -> Nodes:
    fan = problem.fan
    if problem.flat or flat:
        levels = np.zeros(fan.day_ahead.shape, dtype=int)
    elif name in problem.curve_levels:
        levels = problem.curve_levels[name]
    elif problem.company.portfolio.strategy.foresight:
        return Nodes.of_branches(fan.branch_index, fan.periods)
    elif problem.price_levels:
        levels = shared_levels(fan.day_ahead, fan.probability, problem.price_levels)
    else:
        levels = price_ranks(fan.day_ahead)
    return Nodes.of_groups(levels, ordered=True)


def scenario_nodes(problem: Problem) -> Nodes:
    scenario = np.arange(problem.fan.scenarios) * (not problem.flat)
    return Nodes.of_branches(scenario, problem.fan.periods)


def trade_nodes(problem: Problem) -> Nodes:
    """Before the auction a trade may know its scenario; afterwards it must come from an offer."""
    if problem.cleared is None or problem.flat:
        return scenario_nodes(problem)
    fan = problem.fan
    levels = shared_levels(fan.series("intraday"), fan.probability, problem.price_levels or 1)
    return Nodes.of_groups(levels, ordered=True)


def sell_output(
    ledger: Ledger, plant: Plant, commitment: Commitment, cover: Cover
) -> tuple[Output, Curve, Linear]:
    """A plant that produces what it sold. The last result is its intraday trade."""
    problem, program = ledger.problem, ledger.program
    bilateral = cover.bilateral[plant.id]
    nodes = curve_nodes(problem, plant.id, flat=plant.orders != "curves")
    output = add_output(
        ledger, plant, commitment, trade_nodes(problem) if plant.intraday_limit_mw else nodes
    )
    if problem.cleared is not None:
        sold = (bilateral + problem.cleared[plant.id]).broadcast(nodes.index.shape)
    else:
        sold = output.mw
        if plant.intraday_limit_mw:
            sold = _day_ahead_program(ledger, plant, commitment, nodes)
        _hold_contracts(ledger, plant, cover, Curve(nodes, sold))
    ledger.earn_hourly(problem.fan.day_ahead * (sold - bilateral))
    trade = Linear.of(np.zeros(nodes.index.shape))
    if plant.intraday_limit_mw:
        trade = output.mw - sold
        _limit_trade(ledger, plant, trade[distinct(nodes.index, output.nodes.index)])
        earn_intraday(ledger, trade)
    elif problem.cleared is not None:
        program.require("follows_program", nodes.spread(output.mw - sold).equals(0))
    return output, Curve(nodes, sold), trade


def sell_apart_from_output(
    ledger: Ledger, plant: Plant, commitment: Commitment, cover: Cover, chains: Chains
) -> Curve:
    """The chains sell all output intraday, so a day-ahead MW earns the spread between the two."""
    problem, fan = ledger.problem, ledger.problem.fan
    nodes = curve_nodes(problem, plant.id)
    curve = Curve(nodes, _day_ahead_program(ledger, plant, commitment, nodes))
    _hold_contracts(ledger, plant, cover, curve)
    spread = fan.day_ahead - fan.series("intraday")
    ledger.earn_hourly(spread * curve.mw - fan.day_ahead * cover.bilateral[plant.id])
    if problem.trade_friction:
        likely_mw = chains.dispatch(plant.available.astype(int))[0]
        _resist_trade(ledger, likely_mw * commitment.on - curve.mw)
    return curve


def _hold_contracts(ledger: Ledger, plant: Plant, cover: Cover, curve: Curve) -> None:
    problem, program, nodes = ledger.problem, ledger.program, curve.nodes
    if problem.company.has_contracts:
        rows = nodes.spread(curve.mw - cover.load_of(plant.id)) >= 0
        program.require("program_holds_contracts", rows[nodes.lowest])
    if problem.whole_ticks:
        ticks = program.variable((nodes.count,), integer=True)
        offered = nodes.spread(curve.mw - cover.bilateral[plant.id])
        program.require("on_ticks", offered.equals(MW_TICK * ticks))


def _day_ahead_program(
    ledger: Ledger, plant: Plant, commitment: Commitment, nodes: Nodes
) -> Linear:
    above = ledger.program.variable((nodes.count,))
    width = commitment.weighted([(mode.max_mw - mode.min_mw).clip(0) for mode in plant.modes])
    ledger.program.require("program_limit", (above <= nodes.spread(width))[nodes.highest])
    if nodes.ordered:
        rise_with_price(ledger, above, nodes)
    return commitment.weighted([mode.min_mw for mode in plant.modes]) + above[nodes.index]


def earn_intraday(ledger: Ledger, trade: Linear) -> None:
    ledger.earn_hourly(ledger.problem.fan.series("intraday") * trade)
    if ledger.problem.trade_friction:
        _resist_trade(ledger, trade)


def _resist_trade(ledger: Ledger, trade: Linear) -> None:
    """Friction settles the tie between the two markets in favour of the day-ahead one."""
    problem, sale = ledger.problem, ledger.program.variable(trade.shape)
    ledger.program.require("intraday_sale", sale >= trade)
    friction_eur = problem.trade_friction * problem.period_hours * (2 * sale - trade).sum()
    ledger.incentives.append(-ledger.expected(friction_eur))


def _limit_trade(ledger: Ledger, plant: Plant, trade: Linear) -> None:
    if plant.intraday_limit_mw < plant.rated_mw:
        limit = max(0.0, plant.intraday_limit_mw - MW_TICK * (ledger.problem.rounding_room > 0))
        ledger.program.require("intraday_sale_limit", trade <= limit)
        ledger.program.require("intraday_purchase_limit", trade >= -limit)
