"""A plant's output node by node, and what it costs."""

from dataclasses import dataclass

import numpy as np

from models.arrays import Floats
from models.bidding.commitment import Commitment
from models.bidding.costs import Stretch, convex_pieces
from models.bidding.ledger import Ledger
from models.bidding.linear import Linear, total
from models.bidding.nodes import Nodes
from models.bidding.program import ConvexCost
from models.portfolio.plant import Mode, Plant

_FIRST_TANGENTS = (0.25, 0.6, 1.0)


@dataclass(frozen=True, eq=False)
class Output:
    """`above_min` has one value a node; `mw` is shaped (scenario, period)."""

    nodes: Nodes
    above_min: Linear
    mw: Linear


def add_output(ledger: Ledger, plant: Plant, commitment: Commitment, nodes: Nodes) -> Output:
    above = []
    for mode, in_mode in zip(plant.modes, commitment.in_mode, strict=True):
        above.append(_run_mode(ledger, mode, in_mode, nodes))
        if nodes.ordered:
            rise_with_price(ledger, above[-1], nodes)
    minimum = commitment.weighted([mode.min_mw for mode in plant.modes])
    return Output(nodes, total(above), minimum + total(above)[nodes.index])


def rise_with_price(ledger: Ledger, mw: Linear, nodes: Nodes) -> None:
    ledger.program.require("rises_with_price", (mw[:-1] <= mw[1:])[~nodes.highest[:-1]])


def _run_mode(ledger: Ledger, mode: Mode, in_mode: Linear, nodes: Nodes) -> Linear:
    """MW above the minimum. Output lies in one convex piece, whose stretches fill in order."""
    program, on, pieces = ledger.program, nodes.spread(in_mode), convex_pieces(mode)
    chosen = [program.binary(on.shape) for _ in pieces[1:]]
    if chosen:
        program.require("one_piece", total(chosen) <= on)
    quadratic, base = mode.cost.quadratic, mode.min_mw

    def straight_cost(mw: float) -> Floats:
        return mode.cost(mw) - quadratic * (mw - base) ** 2

    def fill(stretch: Stretch, in_piece: Linear) -> Linear:
        width = stretch.high_mw - stretch.low_mw
        part = program.variable(on.shape, upper=width)
        alone = len(pieces) == len(pieces[0]) == 1
        program.require("output_limit", (part <= width * in_piece)[nodes.highest | (not alone)])
        costs.append((stretch.slope + 2 * quadratic * base) * part)
        return part

    parts: list[Linear] = []
    costs: list[Linear] = []
    for piece, in_piece in zip(pieces, [on - total(chosen), *chosen], strict=True):
        parts += [fill(stretch, in_piece) for stretch in piece]
        if piece[0].low_mw > base:
            parts.append((piece[0].low_mw - base) * in_piece)
        costs.append(straight_cost(piece[0].low_mw) * in_piece)
    above = total(parts)
    room = (mode.max_mw - base).clip(0)[nodes.period]
    program.require("derating", (above <= room * on)[mode.max_mw[nodes.period] < mode.rated_mw])
    if quadratic:
        costs.append(_square_cost(ledger, mode, above, on, nodes))
    ledger.earn_hourly(-total(costs)[nodes.index])
    return above


def _square_cost(ledger: Ledger, mode: Mode, above: Linear, on: Linear, nodes: Nodes) -> Linear:
    problem, quadratic = ledger.problem, mode.cost.quadratic
    square = ledger.program.variable(on.shape)
    weight = problem.period_hours * nodes.summed(problem.fan.probability[:, None])
    convex = ConvexCost(
        square, above, on, lambda mw: (quadratic * mw**2, 2 * quadratic * mw), weight
    )
    ledger.program.convex_costs.append(convex)
    for share in _FIRST_TANGENTS:
        at_mw = np.full(on.shape, share * (mode.rated_mw - mode.min_mw))
        ledger.program.require("cost_tangent", convex.tangents(at_mw))
    return square
