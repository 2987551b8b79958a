"""A linopy model as matrices, split into parts that no constraint ties together."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from linopy import Model
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from models.arrays import Floats, Ints
from models.errors import InfeasibleError, InputError
from models.planning.labelled import terms_of
from models.planning.ledger import ConvexCost, CostCurve

# Smaller parts are solved several at a time, since each solve has its overhead.
_LEAST_COLUMNS = 300


@dataclass(frozen=True, eq=False)
class ConvexRows:
    """A `ConvexCost` in a part's own columns, with one entry for each of its `cells`."""

    cost: Ints
    mw: sparse.csr_array
    on: sparse.csr_array
    curve: CostCurve
    cells: Ints
    weight: Floats

    def at(self, solution: Floats) -> tuple[Floats, Floats]:
        """The point that a solution runs at, and its true cost."""
        on = self.on @ solution
        point_mw = np.where(on > 1e-7, self.mw @ solution / np.maximum(on, 1e-7), 0).clip(0)
        return point_mw, on * self.curve(point_mw, self.cells)[0]

    def tangents(self, at_mw: Floats, kept: Ints) -> sparse.csr_array:
        """Rows that must be at least 0."""
        value, slope = self.curve(at_mw[kept], self.cells[kept])
        places = (np.arange(len(kept)), self.cost[kept])
        cost = sparse.csr_array((np.ones(len(kept)), places), (len(kept), self.mw.shape[1]))
        line = (
            self.mw[kept] * slope[:, None] + self.on[kept] * (value - slope * at_mw[kept])[:, None]
        )
        return sparse.csr_array(cost - line)


@dataclass(frozen=True, eq=False)
class Part:
    """Maximise gain · x, with row_lower ≤ rows · x ≤ row_upper. `labels` are linopy's for x."""

    labels: Ints
    gain: Floats
    lower: Floats
    upper: Floats
    integers: Ints
    rows: sparse.csr_array
    row_lower: Floats
    row_upper: Floats
    convex: list[ConvexRows]

    def columns_of(self, by_label: sparse.csr_array) -> sparse.csr_array:
        """A matrix over linopy's labels, over this part's columns."""
        return _over(by_label, self.labels)


def parts_of(model: Model, convex_costs: Sequence[ConvexCost], split: bool) -> list[Part]:
    """Largest first. Raises InfeasibleError if a bound, or a row without variables, is false."""
    whole = _whole(model, convex_costs)
    empty = np.diff(whole.rows.indptr) == 0
    false_row = (whole.row_lower[empty] > 1e-7).any() or (whole.row_upper[empty] < -1e-7).any()
    if false_row or (whole.lower > whole.upper).any():
        raise InfeasibleError
    part_of = _part_numbers(whole) if split else np.zeros(len(whole.labels), dtype=int)
    row_part = np.full(len(empty), -1)
    row_part[~empty] = part_of[whole.rows.indices[whole.rows.indptr[:-1][~empty]]]
    parts = [_part(whole, part_of == n, row_part == n) for n in np.unique(part_of)]
    return sorted(parts, key=lambda part: -part.rows.nnz)


def _whole(model: Model, convex_costs: Sequence[ConvexCost]) -> Part:
    matrices = model.matrices
    unusual = len(model.variables.sos) or len(model.indicator_constraints)
    is_linear = not model.is_quadratic and set(matrices.vtypes) <= {"C", "I", "B"}
    if unusual or not is_linear or model.objective.sense != "max":
        raise InputError(
            "extra may add linear constraints, and continuous or integer variables, to a model "
            "that is maximised. For anything else, solve the result of build_model with linopy."
        )
    labels, convex = matrices.vlabels, []
    for each in convex_costs:
        cells = np.flatnonzero(each.where)
        cost, mw, on = (_over(terms_of(e)[0][cells], labels) for e in (each.cost, each.mw, each.on))
        convex.append(ConvexRows(cost.indices, mw, on, each.curve, cells, each.weight[cells]))
    rows = sparse.csr_array((0, len(labels)) if matrices.A is None else matrices.A)
    rows.sum_duplicates()
    rows.data[np.abs(rows.data) < 1e-9] = 0
    rows.eliminate_zeros()
    return Part(
        labels,
        matrices.c,
        matrices.lb,
        matrices.ub,
        np.flatnonzero(matrices.vtypes != "C"),
        rows,
        np.where(matrices.sense == "<", -np.inf, matrices.b),
        np.where(matrices.sense == ">", np.inf, matrices.b),
        convex,
    )


def _over(by_label: sparse.csr_array, labels: Ints) -> sparse.csr_array:
    wide = (by_label.shape[0], max(by_label.shape[1], labels.max() + 1))
    matrix = sparse.csr_array((by_label.data, by_label.indices, by_label.indptr), wide)[:, labels]
    matrix.eliminate_zeros()
    return matrix


def _part_numbers(whole: Part) -> Ints:
    """By column. Two columns are in one part if a row, or a convex cost, has them both."""
    count = len(whole.labels)
    links = (
        [(whole.rows, whole.rows.indices[whole.rows.indptr[:-1].clip(max=whole.rows.nnz - 1)])]
        if whole.rows.nnz
        else []
    )
    links += [(matrix, each.cost) for each in whole.convex for matrix in (each.mw, each.on)]
    graph = sparse.csr_array((count, count))
    for matrix, first in links:
        edges = (first.repeat(np.diff(matrix.indptr)), matrix.indices)
        graph += sparse.csr_array((np.ones(matrix.nnz), edges), (count, count))
    component = connected_components(graph, directed=False)[1]
    sizes = np.bincount(component)
    has_integers = np.bincount(component[whole.integers], minlength=len(sizes)) > 0
    batch = ((sizes.clip(max=_LEAST_COLUMNS) * has_integers).cumsum() - 1) // _LEAST_COLUMNS
    return np.where(has_integers, batch, -1)[component]


def _part(whole: Part, in_part: Floats, has_row: Floats) -> Part:
    columns, place = np.flatnonzero(in_part), in_part.cumsum() - 1

    def narrowed(matrix: sparse.csr_array) -> sparse.csr_array:
        terms = (matrix.data, place[matrix.indices], matrix.indptr)
        return sparse.csr_array(terms, (matrix.shape[0], len(columns)))

    convex = []
    for each in whole.convex:
        if len(kept := np.flatnonzero(in_part[each.cost])):
            mw, on = narrowed(each.mw[kept]), narrowed(each.on[kept])
            cells, weight = each.cells[kept], each.weight[kept]
            convex.append(ConvexRows(place[each.cost[kept]], mw, on, each.curve, cells, weight))
    return Part(
        whole.labels[columns],
        whole.gain[columns],
        whole.lower[columns],
        whole.upper[columns],
        place[whole.integers[in_part[whole.integers]]],
        narrowed(whole.rows[np.flatnonzero(has_row)]),
        whole.row_lower[has_row],
        whole.row_upper[has_row],
        convex,
    )
