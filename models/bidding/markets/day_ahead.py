"""The day-ahead market, for plants that make an offer of their own.

A plant's program is what it sold plus its bilateral share. All of it is valued at the day-ahead
price here; `earnings` takes back what the shares do not earn.
"""

from dataclasses import dataclass

import numpy as np

from models.market.rules import MW_TICK
from models.planning.labelled import Expression, constant, labelled, require, spread
from models.planning.ledger import Ledger
from models.planning.levels import day_ahead_levels
from models.planning.nodes import Nodes
from models.planning.position import PlantPosition, Running, Units


@dataclass(frozen=True, eq=False)
class Sale:
    """The program by curve, scenario and period. A curve is a plant's, or a balance group's."""

    nodes: Nodes
    program_mw: Expression
    # By plant and period: what is delivered at any price. None if no contract asks.
    firm_mw: Expression | None = None


def sell_output(ledger: Ledger, position: PlantPosition) -> Sale:
    """Plants that produce exactly what they sold: program = output."""
    return _sell(ledger, "", position.nodes, position.output_mw)


def sell_apart_from_output(ledger: Ledger, prefix: str, position: Running) -> Sale:
    """Plants that trade the difference later (Corchero 2010): minimum ≤ program ≤ capacity."""
    model = ledger.model
    nodes = Nodes(position.unit, [day_ahead_levels(ledger.problem, u) for u in position.unit])
    above = nodes.add_variable(model, f"{prefix}program_above_min_mw")
    program_mw = position.min_mw + above
    require(model, f"{prefix}program_limit", program_mw <= position.max_mw, nodes.highest)
    nodes.rise_with_price(model, f"{prefix}program_rises_with_price", above)
    return _sell(ledger, prefix, nodes, program_mw)


def _sell(ledger: Ledger, prefix: str, nodes: Nodes, program_mw: Expression) -> Sale:
    problem, model = ledger.problem, ledger.model
    ledger.earn_at(ledger.price("day_ahead"), program_mw)
    if problem.rounding.whole_ticks:
        ticks = nodes.add_variable(model, f"{prefix}ticks", integer=True)
        shares, none = problem.decided.shares, np.zeros(problem.fan.periods)
        share_mw = [shares.bilateral[unit] if shares else none for unit in nodes.owner]
        offered = program_mw - labelled(np.array(share_mw), nodes.owner, ledger.period)
        require(model, f"{prefix}on_ticks", offered == ticks * MW_TICK, nodes.holder)
    if not problem.company.has_contracts:
        return Sale(nodes, program_mw)
    if ledger.known:
        return Sale(nodes, program_mw, program_mw)
    return Sale(nodes, program_mw, nodes.least(model, f"{prefix}firm", program_mw))


def cleared_program_mw(ledger: Ledger, position: Units) -> Expression:
    """After the auction: each unit's matched MW plus its bilateral share, in every scenario."""
    decided = ledger.problem.decided
    assert decided.cleared_mw is not None and decided.shares is not None
    mw = [decided.cleared_mw[u] + decided.shares.bilateral.get(u, 0.0) for u in position.unit]
    program_mw = constant(ledger.model, labelled(np.array(mw), position.unit, ledger.period))
    ledger.earn_at(ledger.price("day_ahead"), program_mw)
    return spread(program_mw, ledger.scenario)
