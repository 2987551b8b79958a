"""What the audit and the settlement return."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import polars as pl

from models.arrays import Bools, Floats
from models.market.afrr import AFRR_AWARDS
from models.portfolio.plant import UnitState

# `unit` is null for what belongs to the company as a whole.
LINES: dict[str, Any] = {"unit": pl.String, "source": pl.String, "profit_eur": pl.Float64}
DISPATCH: dict[str, Any] = {
    "unit": pl.String,
    "period": pl.Int64,
    "mode": pl.Int64,
    "matched_mw": pl.Float64,
    "bilateral_mw": pl.Float64,
    "intraday_mw": pl.Float64,
    "reserve_mw": pl.Float64,
    "output_mw": pl.Float64,
}
# One row for each unit with a "blocks" or "complex" order; `block` is null unless one cleared.
ACCEPTED: dict[str, Any] = {
    "unit": pl.String,
    "kind": pl.String,
    "accepted": pl.Boolean,
    "block": pl.Int64,
}
# What the intraday auctions cleared, by their own periods. A purchase is negative. `planned_mwh`
# is the part that would also have cleared at the expected price.
TRADES: dict[str, Any] = {
    "step": pl.String,
    "unit": pl.String,
    "period": pl.Int64,
    "mw": pl.Float64,
    "mwh": pl.Float64,
    "planned_mwh": pl.Float64,
    "price": pl.Float64,
    "day_ahead_price": pl.Float64,
}


def summed_lines(lines: pl.DataFrame) -> pl.DataFrame:
    """One row for each unit and source."""
    return lines.group_by("unit", "source", maintain_order=True).sum()


@dataclass(frozen=True)
class Violation:
    rule: str
    detail: str
    unit: str | None = None
    period: int | None = None

    def __str__(self) -> str:
        place = [f"unit {self.unit}"] if self.unit else []
        place += [f"period {self.period}"] if self.period else []
        return f"{', '.join(place) or 'the bid'}: {self.detail} ({self.rule})"


Violations = Iterator[Violation]


def first_of(
    broken: Bools, unit: str | None, rule: str, detail: str, *values: Floats
) -> Violations:
    """The earliest period in which a rule is broken, with the values that stand there."""
    broken = np.atleast_2d(broken)
    if broken.any():
        period, row = np.argwhere(broken.T)[0]
        shown = (f"{np.broadcast_to(v, broken.shape)[row, period]:,.6g}" for v in values)
        yield Violation(rule, detail.format(*shown), unit, int(period) + 1)


@dataclass(frozen=True, eq=False)
class AuditReport:
    """The profits come from clearing the offers against the fan; NaN if they are malformed.

    `remarks` are sentences for the trader. They do not keep the offers from passing.
    """

    violations: tuple[Violation, ...]
    offer_profit_eur: float
    scenario_profit_eur: Floats
    collateral_eur: float
    remarks: tuple[str, ...] = ()

    @property
    def passed(self) -> bool:
        return not self.violations


@dataclass(frozen=True, eq=False)
class Settlement:
    """`provisional` means that a price or an output was missing; `flags` say what stood in.

    `emissions` has the realized `so2_kg`, `nox_kg` and `co2_t`.
    """

    lines: pl.DataFrame
    dispatch: pl.DataFrame
    accepted: pl.DataFrame
    end_states: dict[str, UnitState]
    emissions: dict[str, float]
    imbalance_mwh: float
    provisional: bool
    flags: tuple[str, ...]
    trades: pl.DataFrame = field(default_factory=lambda: pl.DataFrame(schema=TRADES))
    afrr: pl.DataFrame = field(default_factory=lambda: pl.DataFrame(schema=AFRR_AWARDS))

    @property
    def realized_profit_eur(self) -> float:
        return float(self.lines["profit_eur"].sum())
