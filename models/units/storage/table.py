"""The [[storage]] table."""

from typing import TYPE_CHECKING, Annotated, Literal, Self

import numpy as np
from pydantic import Field, field_validator, model_validator

from models.portfolio.dated import StateOverride
from models.portfolio.plant import UnitState
from models.portfolio.table import Amount, Flag, Megawatts, Number, require
from models.units.flexible.table import FlexibleTable
from models.units.storage.store import Store

if TYPE_CHECKING:
    from models.portfolio.day import PortfolioDay

_ByHour = Annotated[list[Megawatts], Field(min_length=1, max_length=25)]


class Storage(FlexibleTable):
    """Power is at the grid. Levels, the inflow and the water value count stored MWh."""

    charge_mw: Megawatts
    discharge_mw: Annotated[Megawatts, Field(gt=0)]
    min_charge_mw: Megawatts = 0
    min_discharge_mw: Megawatts = 0
    energy_mwh: Annotated[Amount, Field(gt=0)]
    min_mwh: Amount = 0
    initial_mwh: Amount
    charge_efficiency: Number = 1
    discharge_efficiency: Number = 1
    inflow_mw: Megawatts | _ByHour | Literal["series"] = 0
    wear_cost: Annotated[Amount, Field(le=1e5)] = 0
    max_cycles: Annotated[Amount, Field(gt=0)] | None = None
    water_value: Annotated[Amount, Field(le=1e5)] | None = None
    orders: Literal["curves", "blocks"] | None = None
    pays_tax: Flag = True
    reserve_mw: Megawatts = 0

    @property
    def most_sale_mw(self) -> float:
        return self.discharge_mw

    @property
    def most_purchase_mw(self) -> float:
        return self.charge_mw

    def on(self, day: "PortfolioDay", carried: UnitState | None) -> Store:
        """An inflow that follows a series is 0 here: the fan and the outcome bring it."""
        charge_mw = day.capacity_mw(self.id, self.charge_mw)
        discharge_mw = day.capacity_mw(self.id, self.discharge_mw)
        inflow_mw = 0 if self.inflow_mw == "series" else self.inflow_mw
        all_day = np.ones(day.horizon.periods)
        return Store(
            id=self.id,
            rated_mw=self.discharge_mw,
            rated_purchase_mw=self.charge_mw,
            charge_mw=charge_mw * (charge_mw >= self.min_charge_mw),
            capacity_mw=discharge_mw * (discharge_mw >= self.min_discharge_mw),
            min_charge_mw=self.min_charge_mw,
            min_discharge_mw=self.min_discharge_mw,
            min_mwh=self.min_mwh * all_day,
            max_mwh=self.energy_mwh * all_day,
            level_mwh=self._first_level_mwh(day, carried),
            charge_efficiency=self.charge_efficiency,
            discharge_efficiency=self.discharge_efficiency,
            inflow_mw=day.by_hour(inflow_mw, f"[[storage]] {self.id!r}, inflow_mw"),
            wear_cost=self.wear_cost,
            most_drawn_mwh=(self.max_cycles or np.inf) * self.energy_mwh,
            water_value=self.water_value,
            tax_rate=day.tax_rate() * self.pays_tax,
            offers_blocks=day.portfolio.offers_blocks(self)
            and day.horizon.rules.conditional_orders,
        )

    def _first_level_mwh(self, day: "PortfolioDay", carried: UnitState | None) -> float:
        if given := day.given_state(self.id):
            return float(given.mwh or 0)
        if carried is None or carried.level_mwh is None:
            return float(self.initial_mwh)
        if not self.min_mwh <= carried.level_mwh <= self.energy_mwh:
            raise day.error(
                f"the day before leaves {self.id!r} at {carried.level_mwh:g} MWh, outside min_mwh "
                f"to energy_mwh. Give its level on {day.horizon.day} in a [[state]], as mwh"
            )
        return carried.level_mwh

    def check_state(self, state: StateOverride, place: str) -> None:
        require(state.mwh is not None, f"{place}: give a store's level as mwh, in place of hours")
        self._check_level(state.mwh or 0, f"{place}: mwh")

    def _check_level(self, level_mwh: float, key: str) -> None:
        require(
            self.min_mwh <= level_mwh <= self.energy_mwh,
            f"{key} is {level_mwh:g}; give a level from min_mwh to energy_mwh, "
            f"{self.min_mwh:g} to {self.energy_mwh:g}",
        )

    @field_validator("charge_efficiency", "discharge_efficiency")
    @classmethod
    def _is_a_share(cls, efficiency: float) -> float:
        example = f"{efficiency / 100:g} for {efficiency:g} %" if 1 < efficiency <= 100 else "0.94"
        require(0.01 <= efficiency <= 1, f"give a share from 0.01 to 1, such as {example}")
        return efficiency

    @model_validator(mode="after")
    def _is_possible(self) -> Self:
        require(
            self.min_mwh < self.energy_mwh,
            f"min_mwh is {self.min_mwh:g}; give less than energy_mwh, {self.energy_mwh:g}",
        )
        self._check_level(self.initial_mwh, "initial_mwh")
        for side in ("charge", "discharge"):
            least, most = getattr(self, f"min_{side}_mw"), getattr(self, f"{side}_mw")
            require(least <= most, f"min_{side}_mw is {least:g}; give at most {side}_mw, {most:g}")
            require(
                least == round(least, 1) or least + 0.1 <= most,
                f"no offer in tenths of a MW lies between min_{side}_mw and {side}_mw; "
                "give both to a tenth",
            )
        require(
            self.orders != "blocks" or not (self.inflow_mw or self.water_value is not None),
            'orders = "blocks" cannot go with inflow_mw or water_value; use "curves"',
        )
        require(
            self.charge_mw or not self.omie_purchase_code,
            "a store with charge_mw = 0 buys nothing; remove omie_purchase_code",
        )
        return self
