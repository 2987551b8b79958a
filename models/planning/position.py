"""What units show to the markets and the limits, which know nothing else about them.

Expressions are by unit, scenario and period unless they say otherwise.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import pandas as pd
from xarray import DataArray, concat

from models.planning.labelled import Expression, joined, labelled, named, of_units
from models.planning.nodes import Nodes


@dataclass(frozen=True, eq=False, kw_only=True)
class Units:
    """Some units of one kind."""

    units: tuple[Any, ...]

    @property
    def unit(self) -> pd.Index:
        return named("unit", [unit.id for unit in self.units])

    def table(self, values: Sequence[Any]) -> DataArray:
        """One number for each unit."""
        return labelled(values, self.unit)

    def of(self, units: Collection[Any]) -> Self:
        """The part of some of its units."""
        kept = Units(units=tuple(unit for unit in self.units if unit in units))
        parts: dict[str, Any] = {"units": kept.units}
        for name, part in vars(self).items():
            if isinstance(part, Expression):
                parts[name] = of_units(part, kept.unit)
            elif isinstance(part, Nodes):
                parts[name] = part.of(kept.unit)
        return replace(self, **parts)


@dataclass(frozen=True, eq=False, kw_only=True)
class Position(Units):
    """Their net output, and the most that they could have produced instead."""

    output_mw: Expression
    reach_mw: Expression


@dataclass(frozen=True, eq=False, kw_only=True)
class Running(Units):
    """Units that start and stop, and the limits of their output as they are committed."""

    on: Expression
    start: Expression
    min_mw: Expression
    max_mw: Expression


@dataclass(frozen=True, eq=False, kw_only=True)
class PlantPosition(Position, Running):
    """`nodes` are the scenarios that share each decision on output."""

    nodes: Nodes


@dataclass(frozen=True, eq=False, kw_only=True)
class FlexiblePosition(Position):
    """Output is sales less purchases. The `most_` figures are by unit and period, at any price."""

    purchase_mw: Expression
    sale_mw: Expression
    most_purchase_mw: Expression
    most_sale_mw: Expression
    most_output_mw: Expression
    most_purchase_price: DataArray

    @classmethod
    def together(cls, kinds: Sequence["FlexiblePosition"]) -> Self:
        """The positions of several kinds, as one."""
        names = [name for name, part in vars(kinds[0]).items() if isinstance(part, Expression)]
        return cls(
            units=tuple(unit for kind in kinds for unit in kind.units),
            most_purchase_price=concat([kind.most_purchase_price for kind in kinds], "unit"),
            **{name: joined([getattr(kind, name) for kind in kinds]) for name in names},
        )


@dataclass(frozen=True, eq=False, kw_only=True)
class Outlook(Units):
    """What the weather allows farms, and the EUR that each MWh of it earns."""

    available_mw: DataArray
    worth: DataArray


@dataclass(frozen=True, eq=False, kw_only=True)
class OrderPosition(Position):
    """`most_mwh` is each unit's energy if the auction takes the most that its order allows."""

    most_mwh: Expression
