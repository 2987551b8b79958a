"""What units show to the markets and the limits, which know nothing else about them.

Expressions are by unit, scenario and period unless they say otherwise.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import pandas as pd
from xarray import DataArray

from models.planning.labelled import Expression, labelled, named, of_units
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
class StorePosition(Position):
    """Output is discharge less charge. The `most_` figures are by unit and period, at any price."""

    charge_mw: Expression
    discharge_mw: Expression
    most_charge_mw: Expression
    most_discharge_mw: Expression
    most_output_mw: Expression
    most_purchase_price: DataArray


@dataclass(frozen=True, eq=False, kw_only=True)
class Outlook(Units):
    """What the weather allows farms, and the EUR that each MWh of it earns."""

    available_mw: DataArray
    worth: DataArray


@dataclass(frozen=True, eq=False, kw_only=True)
class OrderPosition(Position):
    """`most_mwh` is each unit's energy if the auction takes the most that its order allows."""

    most_mwh: Expression
