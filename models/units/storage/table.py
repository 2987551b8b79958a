"""The [[storage]] table."""

from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from models.portfolio.table import Amount, Flag, Megawatts, Name, Number, OmieCode, Table, require

_ByHour = Annotated[list[Megawatts], Field(min_length=1, max_length=25)]


class Storage(Table):
    """Power is at the grid. Levels, the inflow and the water value count stored MWh."""

    id: Name
    # It sells and buys through two offer units.
    omie_code: OmieCode | None = None
    omie_purchase_code: OmieCode | None = None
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

    def check_level(self, level_mwh: float, key: str) -> None:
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
        self.check_level(self.initial_mwh, "initial_mwh")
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
