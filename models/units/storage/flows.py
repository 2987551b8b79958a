"""The stores' physical rules in linopy, for the day-ahead model and the intraday one alike."""

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd
from linopy import Model
from xarray import DataArray

from models.arrays import Floats
from models.planning.labelled import (
    Expression,
    add_variable,
    labelled,
    named,
    numbered,
    previous,
    require,
)
from models.units.storage.midnight import LevelValue
from models.units.storage.store import Store


class Flows:
    """Charge and discharge, with a variable wherever `where` is true. It is by unit and period,
    and by any other dimension along which a store may decide differently."""

    def __init__(
        self, model: Model, stores: Sequence[Store], period_hours: float, where: DataArray
    ) -> None:
        self.model, self.stores, self.hours = model, stores, period_hours
        self.unit, self.period = named("unit", [s.id for s in stores]), where.indexes["period"]
        self.charge_mw, self.discharge_mw = (
            self._variable(key, where, upper=self.each(key))
            for key in ("charge_mw", "discharge_mw")
        )
        self.net_mw = self.discharge_mw - self.charge_mw
        self.drawn_mw = self.discharge_mw * (1 / self.each("discharge_efficiency"))
        self.stored_mw = self.charge_mw * self.each("charge_efficiency") - self.drawn_mw

    def each(self, key: str) -> DataArray:
        """A store's number, or its array by period."""
        values = np.array([getattr(store, key) for store in self.stores], dtype=float)
        return labelled(values, *(self.unit, self.period)[: values.ndim])

    def _variable(
        self,
        name: str,
        where: DataArray,
        lower: DataArray | float = 0.0,
        upper: DataArray | float = 1.0,
        integer: bool = False,
    ) -> Expression:
        indexes = list(where.indexes.values())
        return add_variable(self.model, name, indexes, lower, upper, integer, where)

    def add_directions(self, where: DataArray) -> tuple[Expression, Expression]:
        """Never both flows at once, and each at least its minimum while it runs.

        Returns whether it is charging, and whether it is discharging.
        """
        has_minimum = (self.each("min_charge_mw") > 0) | (self.each("min_discharge_mw") > 0)
        discharging = self._variable("discharging", where, integer=True)
        charging = self._variable("charging", where & has_minimum, integer=True)
        require(self.model, "one_direction", charging + discharging <= 1, where & has_minimum)
        # Without minimums, idling is charging at 0 MW, and one binary is enough.
        charging = charging + (1 - discharging) * ~has_minimum
        for side, mw, runs in (
            ("charge", self.charge_mw, charging),
            ("discharge", self.discharge_mw, discharging),
        ):
            least_mw = self.each(f"min_{side}_mw")
            require(self.model, f"most_{side}", mw <= runs * self.each(f"{side}_mw"), where)
            require(self.model, f"least_{side}", mw >= runs * least_mw, where & (least_mw > 0))
        return charging, discharging

    def add_levels(
        self, where: DataArray, followed: Callable[[Expression], Expression] = lambda mw: mw
    ) -> tuple[Expression, Expression]:
        """level(t) = level(t-1) + dt × (stored + inflow - spill), and Σ dt × drawn ≤ the cycles.

        `followed` picks the flows that each row of `where` follows. Returns level and spill.
        """
        inflow_mw, most_drawn_mwh = self.each("inflow_mw"), self.each("most_drawn_mwh")
        level_mwh = self._variable("level_mwh", where, self.each("min_mwh"), self.each("max_mwh"))
        spill_mw = self._variable("spill_mw", where & (inflow_mw > 0), upper=inflow_mw)
        gained_mwh = (followed(self.stored_mw) - spill_mw + inflow_mw) * self.hours
        before_mwh = previous(level_mwh, self.each("level_mwh"))
        require(self.model, "level", level_mwh == before_mwh + gained_mwh, where)
        if (is_limited := most_drawn_mwh < np.inf).any():
            drawn_mwh = (followed(self.drawn_mw) * self.hours).sum("period")
            limit = drawn_mwh <= most_drawn_mwh.where(is_limited, 0)
            require(self.model, "cycles", limit, is_limited & where.any("period"))
        return level_mwh, spill_mw

    def value_of_final(
        self, final_mwh: Expression, values: Sequence[LevelValue], where: DataArray | None = None
    ) -> Expression:
        """EUR by unit: the final level fills the slices of its value, the dearest first."""
        part = numbered("slice", max(len(value.width_mwh) for value in values))

        def by_slice(rows: list[Floats]) -> DataArray:
            return labelled(
                [np.pad(row, (0, len(part) - len(row))) for row in rows], self.unit, part
            )

        indexes: list[pd.Index] = [*final_mwh.indexes.values(), part]
        width_mwh = by_slice([value.width_mwh + 1e-6 for value in values])
        kept_mwh = add_variable(self.model, "kept_mwh", indexes, 0, width_mwh, where=where)
        lowest_mwh = labelled([value.lowest_mwh for value in values], self.unit)
        require(self.model, "final_level", final_mwh - kept_mwh.sum("slice") == lowest_mwh, where)
        return (kept_mwh * by_slice([value.eur_per_mwh for value in values])).sum("slice")
