"""A sparse program, written a block of rows at a time, and its solve on HiGHS."""

import time
from dataclasses import dataclass

import highspy
import numpy as np
from scipy import sparse

from models.arrays import Floats, Ints

# Pairs of coefficients and columns, which broadcast against each other.
Terms = list[tuple[Floats | float, Ints]]


@dataclass(frozen=True)
class PlainResult:
    """`profit_eur` is None without a plan. `seconds` is the solver's time alone."""

    status: str
    profit_eur: float | None
    bound_eur: float
    seconds: float


def scaled(factor: Floats | float, terms: Terms) -> Terms:
    return [(factor * coefficient, columns) for coefficient, columns in terms]


class Matrix:
    def __init__(self) -> None:
        self.highs = highspy.Highs()
        self.highs.setOptionValue("output_flag", False)

    def columns(
        self, shape: tuple[int, ...], low: Floats | float = 0, high: Floats | float = np.inf
    ) -> Ints:
        first, count = self.highs.getNumCol(), int(np.prod(shape))
        self.highs.addVars(count, *(np.full(shape, x, float).ravel() for x in (low, high)))
        return np.arange(first, first + count, dtype=np.int32).reshape(shape)

    def binaries(self, shape: tuple[int, ...]) -> Ints:
        columns = self.columns(shape, 0, 1)
        kinds = np.ones(columns.size, dtype=np.uint8)
        self.highs.changeColsIntegrality(columns.size, columns.ravel(), kinds)
        return columns

    def rows(
        self,
        terms: Terms,
        low: Floats | float = -np.inf,
        high: Floats | float = np.inf,
        shape: tuple[int, ...] | None = None,
    ) -> None:
        """One row for each element. With `shape`, terms are summed along its axes of length 1."""
        if shape is None:
            shape = np.broadcast_shapes(*(np.shape(part) for term in terms for part in term))
        row = np.arange(int(np.prod(shape))).reshape(shape)
        parts = [np.broadcast_arrays(value, row, columns) for value, columns in terms]
        value, at, column = (np.concatenate([p[n].ravel() for p in parts]) for n in range(3))
        size = (row.size, self.highs.getNumCol())
        block = sparse.csr_array((value.astype(float), (at, column)), size)
        block.eliminate_zeros()
        low, high = (np.full(shape, limit, float).ravel() for limit in (low, high))
        self.highs.addRows(row.size, low, high, block.nnz, block.indptr, block.indices, block.data)

    def maximise(self, terms: Terms, constant: float, gap: float, seconds: float) -> PlainResult:
        highs, gains = self.highs, np.zeros(self.highs.getNumCol())
        for term in terms:
            value, columns = np.broadcast_arrays(*term)
            np.add.at(gains, columns, value)
        highs.changeColsCost(len(gains), np.arange(len(gains), dtype=np.int32), gains)
        highs.changeObjectiveSense(highspy.ObjSense.kMaximize)
        highs.changeObjectiveOffset(constant)
        highs.setOptionValue("mip_rel_gap", gap)
        highs.setOptionValue("time_limit", seconds)
        began = time.perf_counter()
        highs.run()
        took, info = time.perf_counter() - began, highs.getInfo()
        found = info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible
        status = highs.modelStatusToString(highs.getModelStatus()).lower()
        profit = info.objective_function_value if found else None
        return PlainResult(status, profit, info.mip_dual_bound, took)
