"""Arrays of linear expressions on plain numpy.

linopy's labelled arithmetic costs more for one family of constraints than HiGHS needs for a whole
scenario-free solve. So terms are gathered here, in linopy's own layout, and handed over whole.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from models.arrays import Floats, Ints


@dataclass(frozen=True, eq=False, slots=True)
class Linear:
    """`coefficients` and `columns` have the shape of `constant`, plus a last axis of terms."""

    coefficients: Floats
    columns: Ints
    constant: Floats

    # Makes `array * expression` call the methods below instead of looping over the array.
    __array_ufunc__ = None

    @classmethod
    def of(cls, value: "Operand") -> "Linear":
        if isinstance(value, Linear):
            return value
        constant = np.asarray(value, dtype=float)
        empty = (*constant.shape, 0)
        return cls(np.empty(empty), np.empty(empty, dtype=np.int32), constant)

    @property
    def shape(self) -> tuple[int, ...]:
        return self.constant.shape

    def value(self, solution: Floats) -> Floats:
        return (self.coefficients * solution[self.columns]).sum(axis=-1) + self.constant

    def __getitem__(self, index: Any) -> "Linear":
        on_terms = (*index, slice(None)) if isinstance(index, tuple) else (index, slice(None))
        return Linear(
            self.coefficients[on_terms], self.columns[on_terms], np.asarray(self.constant[index])
        )

    def broadcast(self, shape: tuple[int, ...]) -> "Linear":
        if shape == self.shape:
            return self
        full = (*shape, self.columns.shape[-1])
        return Linear(
            np.broadcast_to(self.coefficients, full),
            np.broadcast_to(self.columns, full),
            np.broadcast_to(self.constant, shape),
        )

    def sum(self) -> "Linear":
        """The sum along the last axis."""
        merged = (*self.shape[:-1], self.shape[-1] * self.columns.shape[-1])
        return Linear(
            self.coefficients.reshape(merged),
            self.columns.reshape(merged),
            np.asarray(self.constant.sum(axis=-1)),
        )

    def window(self, offsets: Ints, weights: Floats | float = 1.0) -> "Linear":
        """For each position t on the last axis, the weighted sum over t + offsets inside it."""
        length = self.shape[-1]
        positions = np.arange(length)[:, None] + np.asarray(offsets, dtype=int)
        inside = (positions >= 0) & (positions < length)
        return (self[..., positions.clip(0, length - 1)] * (inside * weights)).sum()

    def previous(self, before_first: float) -> "Linear":
        """Each position's predecessor on the last axis."""
        return self.window(np.array([-1])) + before_first * (np.arange(self.shape[-1]) == 0)

    def __add__(self, other: "Operand") -> "Linear":
        return total((self, other))

    def __mul__(self, factor: Floats | float) -> "Linear":
        factor = np.asarray(factor, dtype=float)
        coefficients = self.coefficients * factor[..., None]
        columns = np.broadcast_to(self.columns, coefficients.shape)
        return Linear(coefficients, columns, np.asarray(self.constant * factor))

    def __neg__(self) -> "Linear":
        return self * -1.0

    def __sub__(self, other: "Operand") -> "Linear":
        return self + -Linear.of(other)

    def __rsub__(self, other: "Operand") -> "Linear":
        return -self + other

    __radd__ = __add__
    __rmul__ = __mul__

    def __le__(self, other: "Operand") -> "Rows":  # type: ignore[misc]
        return Rows(self - other, "<=")

    def __ge__(self, other: "Operand") -> "Rows":  # type: ignore[misc]
        return Rows(self - other, ">=")

    def equals(self, other: "Operand") -> "Rows":
        return Rows(self - other, "=")


Operand = Linear | Floats | float


@dataclass(frozen=True, eq=False)
class Rows:
    """Constraints of the form `expression sign 0`."""

    expression: Linear
    sign: Literal["<=", ">=", "="]

    def __getitem__(self, index: Any) -> "Rows":
        return Rows(self.expression[index], self.sign)


def total(parts: Iterable[Operand]) -> Linear:
    terms = [Linear.of(part) for part in parts] or [Linear.of(0.0)]
    shape = np.broadcast_shapes(*{term.shape for term in terms})
    terms = [term.broadcast(shape) for term in terms]
    return Linear(
        np.concatenate([term.coefficients for term in terms], axis=-1),
        np.concatenate([term.columns for term in terms], axis=-1),
        np.asarray(sum(term.constant for term in terms)),
    )
