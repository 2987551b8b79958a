"""Plants' output scenario by scenario, and what it costs."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from xarray import DataArray

from models.arrays import Floats, Ints
from models.planning.labelled import Expression, labelled, numbered, pick, require, spread
from models.planning.ledger import ConvexCost, Ledger
from models.planning.nodes import Nodes
from models.units.thermal.costs import convex_pieces
from models.units.thermal.formulation.commitment import Commitment
from models.units.thermal.formulation.fleet import Fleet

# As shares of a segment's width.
FIRST_TANGENTS = (0.25, 0.6, 1.0)


@dataclass(frozen=True)
class _Piece:
    """A convex part of one mode's cost curve. `mode` counts from 0."""

    mode: int
    above_min_mw: float
    eur_per_hour: float
    is_whole_mode: bool


@dataclass(frozen=True)
class _Segment:
    """`eur_per_mwh` is the marginal cost where the segment begins."""

    piece: int
    width_mw: float
    eur_per_mwh: float
    quadratic: float


class _CostCurves:
    """Each plant's pieces and segments, padded with empty ones to a common length."""

    def __init__(self, fleet: Fleet) -> None:
        self.unit = fleet.unit
        self.pieces: list[list[_Piece]] = [[] for _ in fleet.plants]
        self.segments: list[list[_Segment]] = [[] for _ in fleet.plants]
        for plant, pieces, segments in zip(fleet.plants, self.pieces, self.segments, strict=True):
            for number, mode in enumerate(plant.modes):
                square, convex = mode.cost.quadratic, convex_pieces(mode)
                for parts in convex:
                    segments += [
                        _Segment(
                            len(pieces),
                            s.high_mw - s.low_mw,
                            s.slope + 2 * square * s.low_mw,
                            square,
                        )
                        for s in parts
                    ]
                    low = parts[0].low_mw
                    pieces.append(
                        _Piece(number, low - mode.min_mw, float(mode.cost(low)), len(convex) == 1)
                    )
        self.piece = numbered("piece", max(map(len, self.pieces)))
        self.segment = numbered("segment", max(map(len, self.segments)))

    def of_pieces(self, name: str, absent: Any = 0.0) -> DataArray:
        return labelled(_padded(self.pieces, name, absent), self.unit, self.piece)

    def of_segments(self, name: str, absent: Any = 0.0) -> DataArray:
        return labelled(_padded(self.segments, name, absent), self.unit, self.segment)


def _padded(rows: list[list[Any]], name: str, absent: Any) -> list[list[Any]]:
    length = max(map(len, rows))
    return [[getattr(each, name) for each in row] + [absent] * (length - len(row)) for row in rows]


def add_output(
    ledger: Ledger, commitment: Commitment, nodes: Nodes, tangents: tuple[float, ...]
) -> Expression:
    """Return each plant's MW above its minimum, and book its running cost.

    Output lies in one convex piece of the cost curve, and fills that piece's segments:
    segment_mw ≤ width × in_piece. The cheapest segment fills first by itself.
    """
    model, fleet, curves = ledger.model, commitment.fleet, _CostCurves(commitment.fleet)
    in_piece = _choose_pieces(ledger, commitment, nodes, curves)
    width = curves.of_segments("width_mw")
    filled = nodes.add_variable(model, "segment_mw", upper=width, where=width > 0)
    open_to = pick(in_piece, piece=curves.of_segments("piece", -1))
    # Along a rising curve, one segment is within its limit if it is at the highest level.
    several = labelled([len(segments) > 1 for segments in curves.segments], fleet.unit)
    stated = (width > 0) & (nodes.highest | (nodes.holder & several))
    require(model, "segment_limit", filled <= spread(open_to * width, ledger.scenario), stated)
    above = filled.sum("segment")
    if (jump := curves.of_pieces("above_min_mw")).any():
        above = above + (in_piece * jump).sum("piece")
    nodes.rise_with_price(model, "output_rises_with_price", above)
    derated = fleet.by_mode(lambda mode: mode.max_mw < mode.rated_mw, fleet.period).any("mode")
    if derated.any():
        room = spread(commitment.of_mode(fleet.range_mw), ledger.scenario)
        require(model, "derating", above <= room, nodes.highest & derated)
    ledger.earn_at(-curves.of_pieces("eur_per_hour"), in_piece)
    ledger.earn_at(-curves.of_segments("eur_per_mwh"), filled)
    if (quadratic := curves.of_segments("quadratic") * (width > 0)).any():
        at_mw = width * labelled(tangents, numbered("tangent", len(tangents)))
        _add_squares(ledger, nodes, filled, spread(open_to, ledger.scenario), quadratic, at_mw)
    return above


def _choose_pieces(
    ledger: Ledger, commitment: Commitment, nodes: Nodes, curves: _CostCurves
) -> Expression:
    """Whether a plant runs in each piece. A mode with several has a binary for each (Laia 2016)."""
    mode_of, whole = curves.of_pieces("mode", -1), curves.of_pieces("is_whole_mode", True)
    in_piece = pick(commitment.in_mode, mode=mode_of.where(whole, -1))
    if whole.all():
        return in_piece
    chosen = nodes.add_variable(ledger.model, "in_piece", upper=1, integer=True, where=~whole)
    mode = commitment.fleet.mode
    belongs = ~whole & (mode_of == labelled(np.arange(len(mode)), mode))
    in_some = (spread(chosen, mode) * belongs).sum("piece")
    in_mode = spread(commitment.in_mode, ledger.scenario)
    require(ledger.model, "one_piece", in_some == in_mode, nodes.holder & belongs.any("piece"))
    return spread(in_piece, ledger.scenario) + chosen


def _add_squares(
    ledger: Ledger,
    nodes: Nodes,
    filled: Expression,
    on: Expression,
    quadratic: DataArray,
    at_mw: DataArray,
) -> None:
    """quadratic_cost ≥ quadratic × (2 × a × segment_mw - a² × on), at each point a."""
    square = nodes.add_variable(ledger.model, "quadratic_cost", where=quadratic > 0)

    def cells(values: DataArray) -> Floats:
        return np.broadcast_to(
            values.variable.set_dims(square.coord_dims), square.shape[:-1]
        ).ravel()

    factor = cells(quadratic)

    def curve(mw: Floats, which: Ints) -> tuple[Floats, Floats]:
        return factor[which] * mw**2, 2 * factor[which] * mw

    problem = ledger.problem
    weight = cells(nodes.probability(problem.fan.probability)) * problem.period_hours
    where = cells(nodes.holder) & (factor > 0)
    ledger.add_convex_cost(
        "cost_tangent", ConvexCost(square, filled, on, curve, weight, where), at_mw
    )
    ledger.earn(square * -problem.period_hours)
