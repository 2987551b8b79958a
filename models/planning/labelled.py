"""linopy expressions over labelled dimensions, kept in linopy's sparse form.

Sparse expressions add ten times faster than dense ones, and a sum over a window costs only its
own terms. linopy turns them dense when a dimension is added, so these functions do that step.
Everything that they take and return is an ordinary `linopy.LinearExpression`.
"""

from collections.abc import Collection, Hashable, Mapping, Sequence
from typing import Any, cast

import numpy as np
import pandas as pd
from linopy import LinearExpression, Model, merge
from linopy.constants import TERM_DIM
from linopy.csr import CSRLinearExpression, Grid
from scipy import sparse
from xarray import DataArray

from models.arrays import Floats, Ints

Expression = LinearExpression
_LAST_DIMENSIONS = ("scenario", "period")


def labelled(values: Any, *indexes: pd.Index) -> DataArray:
    """Numbers over those dimensions."""
    shape = tuple(map(len, indexes))
    return DataArray(np.broadcast_to(values, shape), coords=list(indexes))


def numbered(name: str, count: int) -> pd.Index:
    """A dimension labelled from 1."""
    return pd.RangeIndex(1, count + 1, name=name)


def named(name: str, labels: Sequence[str]) -> pd.Index:
    return pd.Index(labels, name=name, dtype=object)


def add_variable(
    model: Model,
    name: str,
    indexes: Sequence[pd.Index],
    lower: DataArray | float = 0.0,
    upper: DataArray | float = np.inf,
    integer: bool = False,
    where: DataArray | None = None,
) -> Expression:
    """A new variable, as an expression that is 0 outside `where`."""
    grid = _grid(indexes)

    def whole(values: DataArray | float, kind: type) -> DataArray:
        cells = _aligned(values, grid) if isinstance(values, DataArray) else values
        return labelled(np.asarray(cells, dtype=kind), *grid.indexes.values())

    mask = None if where is None else whole(where, bool)
    variable = model.add_variables(
        whole(lower, float), whole(upper, float), name=name, integer=integer, mask=mask
    )
    labels = variable.labels.transpose(*grid.dims).to_numpy().ravel()
    used = labels >= 0
    terms = (np.ones(used.sum()), labels[used], np.append(0, used.cumsum()))
    matrix = sparse.csr_array(terms, shape=(len(labels), labels.max(initial=0) + 1))
    return _expression(model, matrix, np.zeros(len(labels)), grid)


def require(model: Model, name: str, constraint: Any, where: DataArray | None = None) -> None:
    """Add a family of constraints, unless `where` leaves none."""
    if where is None or where.any():
        model.add_constraints(constraint, name=name, mask=where, freeze=True)


def constant(model: Model, values: DataArray) -> Expression:
    grid = _grid(list(values.indexes.values()))
    cells = np.broadcast_to(_aligned(values, grid), grid.shape).astype(float).ravel()
    return _expression(model, sparse.csr_array((len(cells), 1)), cells, grid)


def spread(expression: Expression, *indexes: pd.Index) -> Expression:
    """The same expression at every label of those dimensions."""
    if all(index.name in expression.coord_dims for index in indexes):
        return expression
    source = _sparse(expression)
    return _gathered(source, _grid([*source.grid.indexes.values(), *indexes]), {})


def times(expression: Expression, factor: DataArray) -> Expression:
    """`expression * factor`, without the milliseconds that xarray takes to align equal labels."""
    source = expression._csr
    if source is None or not _has_labels_of(factor, source.grid):
        return expression * factor
    cells = np.broadcast_to(_aligned(factor, source.grid), source.grid.shape).astype(float).ravel()
    if np.isnan(cells).any():
        return expression * factor  # for linopy's error
    return LinearExpression._from_csr(source.scaled(cells), source.model)


def pick(expression: Expression, **positions: DataArray) -> Expression:
    """Like `isel`: along each named dimension, the cell at that position, or 0 at position -1."""
    source = _sparse(expression)
    indexes = [index for dim, index in source.grid.indexes.items() if dim not in positions]
    grid = _grid([*indexes, *(i for at in positions.values() for i in at.indexes.values())])
    return _gathered(source, grid, {dim: _aligned(at, grid) for dim, at in positions.items()})


def of_units(expression: Expression, unit: pd.Index) -> Expression:
    """The part of those units, in their order."""
    own = expression.indexes["unit"]
    return (
        expression
        if own.equals(unit)
        else pick(expression, unit=labelled(own.get_indexer(unit), unit))
    )


def sum_by(
    expression: Expression, sets: pd.Index, members: Sequence[Collection[str]]
) -> Expression:
    """From units to sets of them. `members` has the ids in each set."""
    unit, ids = expression.indexes["unit"], list(map(set, members))
    belongs = labelled([[u in each for each in ids] for u in unit], unit, sets)
    return times(spread(expression, sets), belongs).sum("unit", drop_zeros=True)


def joined(parts: Sequence[Expression], dim: str = "unit") -> Expression:
    """Expressions with different labels along one dimension, as one."""
    return cast(Expression, merge(list(parts), dim=dim)) if len(parts) > 1 else parts[0]


def total(parts: Sequence[Expression]) -> Expression:
    return joined(parts, TERM_DIM)


def previous(expression: Expression, before_first: DataArray | None = None) -> Expression:
    """Each period's predecessor. Before the first stands `before_first`, or 0."""
    period = _sparse(expression).grid.indexes["period"]
    earlier = pick(expression, period=labelled(np.arange(len(period)) - 1, period))
    if before_first is None or not before_first.any():
        return earlier
    return earlier + before_first * labelled(period == 1, period)


def window(expression: Expression, weights: DataArray) -> Expression:
    """For each period t, the sum over `lag` of weight(lag) × expression(t - lag) within the day."""
    source = _sparse(expression)
    lag = weights.indexes["lag"]
    others = [index for dim, index in weights.indexes.items() if dim != "lag"]
    grid = _grid([*source.grid.indexes.values(), *others])
    with_lags = Grid(grid.indexes | {"lag": lag})
    weight = np.broadcast_to(_aligned(weights, with_lags), with_lags.shape).reshape(-1, len(lag))
    cell, which = np.nonzero(weight)
    periods, back = grid.shape[-1], lag.to_numpy()[which]
    inside = (cell % periods >= back) & (cell % periods - back < periods)
    cell, which, back = cell[inside], which[inside], back[inside]
    places = (cell, _source_rows(source.grid, grid, {})[cell] - back)
    summing = sparse.csr_array((weight[cell, which] * 1.0, places), (grid.size, source.n_cells))
    return _expression(source.model, summing @ source.csr, summing @ source.const, grid)


def terms_of(expression: Expression) -> tuple[sparse.csr_array, Floats]:
    """Its matrix, with a row for each cell and a column for each label; and its constants."""
    source = _sparse(expression)
    return source.csr, source.const


def value_of(expression: Expression, solution: Floats) -> DataArray:
    """At a solution that is indexed by the variables' labels."""
    source = _sparse(expression)
    cells = source.csr @ solution[: source.csr.shape[1]] + source.const
    return source.grid.dataarray(cells)


def by_unit(expression: Expression, solution: Floats) -> dict[str, Floats]:
    """Its value for each label of its first dimension."""
    values = value_of(expression, solution)
    return dict(zip(values.indexes[values.dims[0]], values.to_numpy(), strict=True))


def _sparse(expression: Expression) -> CSRLinearExpression:
    """Its dimensions come in one order, whichever way it was made."""
    source = expression._csr or CSRLinearExpression.from_dense(expression.data, expression.model)
    grid = _grid(list(source.grid.indexes.values()))
    return source if grid.dims == source.grid.dims else source.reindexed(grid)


def _expression(model: Model, matrix: sparse.csr_array, const: Floats, grid: Grid) -> Expression:
    return LinearExpression._from_csr(CSRLinearExpression(matrix, const, grid, model), model)


def _grid(indexes: Sequence[pd.Index]) -> Grid:
    """Unit first, scenario and period last. A later index replaces an earlier one of its name."""
    by_name: dict[Any, pd.Index] = {index.name: index for index in indexes}

    def place(name: Hashable) -> int:
        return _LAST_DIMENSIONS.index(name) + 1 if name in _LAST_DIMENSIONS else -(name == "unit")

    return Grid({name: by_name[name] for name in sorted(by_name, key=place)})


def _has_labels_of(values: DataArray, grid: Grid) -> bool:
    """Whether each of their dimensions is one of the grid's, with the same labels."""
    own = values.indexes
    return len(own) == values.ndim == len(values.coords) and all(
        dim in grid.indexes and index.equals(grid.indexes[dim]) for dim, index in own.items()
    )


def _aligned(values: DataArray, grid: Grid) -> Floats:
    """The values with an axis for each dimension of the grid, of length 1 where they lack it."""
    return values.variable.set_dims(grid.dims).to_numpy()


def _source_rows(source: Grid, grid: Grid, positions: Mapping[str, Ints]) -> Ints:
    rows, absent = np.zeros((), dtype=np.int64), np.zeros((), dtype=bool)
    for dim, length in zip(source.dims, source.shape, strict=True):
        own = [-1 if other == dim else 1 for other in grid.dims]
        at = positions[dim] if dim in positions else np.arange(length).reshape(own)
        rows, absent = rows * length + at, absent | (at < 0)
    return np.broadcast_to(np.where(absent, -1, rows), grid.shape).ravel()


def _gathered(source: CSRLinearExpression, grid: Grid, at: Mapping[str, Ints]) -> Expression:
    rows = _source_rows(source.grid, grid, at)
    nothing = sparse.csr_array((1, source.csr.shape[1]))
    matrix = sparse.vstack([source.csr, nothing], format="csr") if rows.min() < 0 else source.csr
    return _expression(source.model, matrix[rows], np.append(source.const, 0.0)[rows], grid)
