"""A store as it stands on one day: plain numbers, period by period."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Self

import numpy as np

from models.arrays import Floats
from models.portfolio.plant import UnitState
from models.units.flexible.unit import FlexibleUnit

if TYPE_CHECKING:
    from models.scenarios.fan import Fan


@dataclass(frozen=True, eq=False, kw_only=True)
class Store(FlexibleUnit):
    """Arrays are by period. The level's limits hold at the end of each period.

    `charge_mw` is what the outages leave, and `most_drawn_mwh` the day's cycle limit.
    """

    charge_mw: Floats
    min_charge_mw: float
    min_discharge_mw: float
    min_mwh: Floats
    max_mwh: Floats
    level_mwh: float
    charge_efficiency: float
    discharge_efficiency: float
    inflow_mw: Floats
    wear_cost: float
    most_drawn_mwh: float
    water_value: float | None

    @property
    def discharge_mw(self) -> Floats:
        return self.capacity_mw

    @property
    def state(self) -> UnitState:
        return UnitState.of_store(self.level_mwh)

    @property
    def has_one_schedule(self) -> bool:
        return self.water_value is None

    def expecting(self, fan: "Fan") -> Self:
        return self.with_inflow(fan.inflow_mw)

    def with_inflow(self, inflow_mw: Mapping[str, Floats]) -> Self:
        """`inflow_mw` is by store, for those whose inflow follows a series."""
        return replace(self, inflow_mw=inflow_mw.get(self.id, self.inflow_mw))

    def stored_mw(self, net_mw: Floats) -> Floats:
        """What a net output adds to the level in an hour, without the inflow."""
        per_mw = np.where(net_mw < 0, self.charge_efficiency, 1 / self.discharge_efficiency)
        return -net_mw * per_mw

    def net_mw(self, stored_mw: Floats) -> Floats:
        """The net output that adds so much to the level in an hour."""
        per_mw = np.where(stored_mw > 0, 1 / self.charge_efficiency, self.discharge_efficiency)
        return -stored_mw * per_mw + 0.0

    def cost_and_income(self, prices: Floats) -> tuple[Floats, Floats]:
        """EUR to store a MWh at those prices, and EUR from drawing one."""
        return prices / self.charge_efficiency, self.margin(prices) * self.discharge_efficiency

    def margin(self, prices: Floats) -> Floats:
        """EUR for each MWh sold, after tax and wear."""
        return prices * (1 - self.tax_rate) - self.wear_cost

    def sale_price(self, stored_value: float) -> float:
        """From this price up, selling beats keeping a stored MWh of that value."""
        return (stored_value / self.discharge_efficiency + self.wear_cost) / (1 - self.tax_rate)

    def purchase_price(self, stored_value: float) -> float:
        """Below this price, buying costs less than a stored MWh of that value."""
        return stored_value * self.charge_efficiency
