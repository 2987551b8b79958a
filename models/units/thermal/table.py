"""The [[thermal]] table, and the keys that combined cycles share with it."""

from itertools import pairwise
from math import isclose
from typing import Annotated, Any, Literal, Self

from pydantic import Field, Strict, model_validator

from models.portfolio.table import (
    Amount,
    Hours,
    Megawatts,
    Name,
    Number,
    OmieCode,
    OrderKind,
    Price,
    Table,
    require,
)


class Segment(Table):
    up_to_mw: Megawatts
    cost: Price


class ForbiddenZone(Table):
    """Output strictly between the two is not allowed."""

    from_mw: Megawatts
    to_mw: Megawatts

    @model_validator(mode="before")
    @classmethod
    def _from_pair(cls, value: Any) -> Any:
        if isinstance(value, list | tuple) and len(value) == 2:
            return {"from_mw": value[0], "to_mw": value[1]}
        return value


class OperatingRange(Table):
    """Limits and running costs, of a thermal unit or of one mode of a combined cycle."""

    min_mw: Megawatts
    max_mw: Megawatts
    fixed_cost: Number = 0
    linear_cost: Price = 0
    quadratic_cost: Amount = 0
    segments: list[Segment] = Field(default=[], max_length=20)
    forbidden_zones: list[ForbiddenZone] = Field(default=[], max_length=10)
    heat_rate: Amount = 0
    no_load_fuel_mw: Megawatts = 0
    min_up_hours: Hours = 0

    @model_validator(mode="after")
    def _limits_fit(self) -> Self:
        require(self.max_mw > 0, "max_mw must be above 0")
        require(
            self.min_mw <= self.max_mw,
            f"min_mw ({self.min_mw:g}) is above max_mw ({self.max_mw:g}); correct one of them",
        )
        if self.segments:
            require(
                not (self.linear_cost or self.quadratic_cost),
                "segments take the place of linear_cost and quadratic_cost; keep one kind",
            )
            edges = [self.min_mw, *(segment.up_to_mw for segment in self.segments)]
            require(
                all(a < b for a, b in pairwise(edges)) and isclose(edges[-1], self.max_mw),
                "the segments' up_to_mw must rise from above min_mw and end at max_mw",
            )
        edge = self.min_mw
        for zone in self.forbidden_zones:
            require(
                edge <= zone.from_mw < zone.to_mw <= self.max_mw,
                "forbidden_zones must lie between min_mw and max_mw, rising and not overlapping",
            )
            edge = zone.to_mw
        return self


class Committed(Table):
    """What thermal units and combined cycles share."""

    id: Name
    omie_code: OmieCode | None = None
    startup_hours: Annotated[Hours, Field(le=168)] = 0
    max_starts_per_day: Annotated[int, Strict(), Field(ge=0, le=48)] | None = None
    min_down_hours: Hours = 0
    initial_hours: Number
    fuel: Name | None = None
    co2_t_per_mwh: Amount = 0
    co2_t_per_eur: Amount = 0
    reserve_mw: Megawatts = 0
    reserve_max_ramp_mw: Megawatts | None = None
    intraday_limit_mw: Megawatts | None = None
    initial_mw: Megawatts | None = None
    orders: OrderKind | None = None
    commitment: list[Literal[0, 1, 2]] | None = None

    @model_validator(mode="after")
    def _state_is_clear(self) -> Self:
        require(
            self.initial_hours != 0,
            "initial_hours cannot be 0: give the hours on (positive) or off (negative)",
        )
        require(
            self.initial_hours > 0 or not self.initial_mw,
            "initial_mw is above 0 but initial_hours says the unit is off; correct one of them",
        )
        require(
            not (self.co2_t_per_mwh and self.co2_t_per_eur),
            "give co2_t_per_mwh or co2_t_per_eur, not both",
        )
        return self


class Thermal(OperatingRange, Committed):
    startup_cost: Amount | Annotated[list[Amount], Field(min_length=1, max_length=168)] = 0
    shutdown_cost: Amount = 0
    ramp_up_mw: Annotated[Megawatts, Field(gt=0)] | None = None
    ramp_down_mw: Annotated[Megawatts, Field(gt=0)] | None = None
    startup_mw: Megawatts | None = None
    shutdown_mw: Megawatts | None = None
    so2_kg_per_mwh: Amount = 0
    nox_kg_per_mwh: Amount = 0

    @property
    def mode(self) -> list[Self]:
        return [self]

    @property
    def initial_mode(self) -> int:
        return int(self.initial_hours > 0)

    @model_validator(mode="after")
    def _can_start_and_stop(self) -> Self:
        if isinstance(self.startup_cost, list):
            require(
                self.startup_cost == sorted(self.startup_cost),
                "startup_cost must not fall as the hours off rise",
            )
        for key in ("startup_mw", "shutdown_mw"):
            limit = getattr(self, key)
            require(limit is None or limit >= self.min_mw, f"{key} must be at least min_mw")
        require(2 not in (self.commitment or []), "commitment takes 0 (off) or 1 (on)")
        if self.initial_hours > 0 and self.initial_mw is not None:
            require(
                self.min_mw <= self.initial_mw <= self.max_mw,
                "initial_mw of a running unit must lie between min_mw and max_mw",
            )
        return self
