"""A mixed-integer program under construction, and its hand-over to linopy."""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import linopy
import numpy as np
import pandas as pd
import xarray as xr
from linopy.csr import Grid
from scipy import sparse

from models.arrays import Bools, Floats, Ints
from models.bidding.linear import Linear, Rows

# xarray imports its optional back ends on first use. That belongs to start-up, not to a solve.
linopy.Model()


@dataclass(frozen=True, eq=False)
class ConvexCost:
    """`cost ≥ on · curve(mw / on)`, element by element, held by tangents in perspective form.

    `curve` gives value and slope at one point for each element. `weight` is what one unit of
    the cost takes from the expected profit.
    """

    cost: Linear
    mw: Linear
    on: Linear
    curve: Callable[[Floats], tuple[Floats, Floats]]
    weight: Floats

    def tangents(self, at_mw: Floats) -> Rows:
        value, slope = self.curve(at_mw)
        return self.cost >= slope * self.mw + (value - slope * at_mw) * self.on

    def at(self, solution: Floats) -> tuple[Floats, Floats]:
        """The point that a solution runs at, and its true cost."""
        on = self.on.value(solution)
        point_mw = np.where(on > 1e-7, self.mw.value(solution) / np.maximum(on, 1e-7), 0).clip(0)
        return point_mw, on * self.curve(point_mw)[0]


class Program:
    def __init__(self) -> None:
        self.size = 0
        self.convex_costs: list[ConvexCost] = []
        self._bounds: list[tuple[Floats, Floats]] = []
        self._integer: list[Bools] = []
        self._rows: dict[tuple[str, str], list[Linear]] = defaultdict(list)

    def variable(
        self,
        shape: tuple[int, ...],
        lower: Floats | float = 0.0,
        upper: Floats | float = math.inf,
        integer: bool = False,
    ) -> Linear:
        columns = np.arange(self.size, self.size + math.prod(shape), dtype=np.int32)
        self.size += len(columns)
        self._bounds.append((np.full(shape, lower, float), np.full(shape, upper, float)))
        self._integer.append(np.full(len(columns), integer))
        return Linear(np.ones((*shape, 1)), columns.reshape(*shape, 1), np.zeros(shape))

    def binary(self, shape: tuple[int, ...], allowed: Bools | bool = True) -> Linear:
        return self.variable(shape, 0, np.asarray(allowed, dtype=float), integer=True)

    def require(self, name: str, rows: Rows) -> None:
        if rows.expression.constant.size:
            self._rows[name, rows.sign].append(rows.expression)

    def to_linopy(self, objective: Linear) -> tuple[linopy.Model, Ints]:
        """The model, with a constraint for each name, and each column's label."""
        model = linopy.Model()
        # Gives rows that turn out to be constant a term, so that a false one is not dropped.
        zero = self.variable((1,), 0, 0)
        lower, upper = (np.concatenate([b[side].ravel() for b in self._bounds]) for side in (0, 1))
        labels = np.empty(self.size, dtype=np.int32)
        for name, integer in (("continuous", False), ("integer", True)):
            if len(columns := np.flatnonzero(np.concatenate(self._integer) == integer)):
                index = pd.RangeIndex(len(columns), name=f"{name}_index")
                added = model.add_variables(
                    lower[columns], upper[columns], [index], name, integer=integer
                )
                labels[columns] = added.labels.values
        for (name, sign), parts in self._rows.items():
            matrix, limits = as_matrix(parts, labels, filler=int(zero.columns.item()))
            grid = Grid({f"{name}_row": pd.RangeIndex(len(limits), name=f"{name}_row")})
            rows = linopy.CSRConstraint(matrix, np.arange(len(limits)), limits, sign, grid, model)
            model.add_constraints(rows, name=name, freeze=True)
        gains = np.bincount(labels[objective.columns], objective.coefficients, self.size)
        terms = {"coeffs": ("_term", gains), "vars": ("_term", np.arange(self.size))}
        model.add_objective(linopy.LinearExpression(xr.Dataset(terms), model), sense="max")
        return model, labels


def as_matrix(
    parts: Sequence[Linear], labels: Ints, filler: int = 0
) -> tuple[sparse.csr_array, Floats]:
    """The left and right sides of the rows `part sign 0`. An empty row gets column `filler`."""
    limits = -np.concatenate([part.constant.ravel() for part in parts])
    terms = np.concatenate([np.full(part.constant.size, part.columns.shape[-1]) for part in parts])
    coefficients = np.concatenate([part.coefficients.ravel() for part in parts])
    columns = np.concatenate([part.columns.ravel() for part in parts])
    shape = (len(limits), len(labels))
    matrix = sparse.csr_array((coefficients, labels[columns], np.append(0, terms.cumsum())), shape)
    matrix.sum_duplicates()
    matrix.data[np.abs(matrix.data) < 1e-9] = 0
    matrix.eliminate_zeros()
    if len(empty := np.flatnonzero(np.diff(matrix.indptr) == 0)):
        places = (empty, np.full(len(empty), labels[filler]))
        matrix = matrix + sparse.csr_array((np.ones(len(empty)), places), shape)
    return matrix, limits
