"""The [[wind]], [[solar]] and [[ppa]] tables."""

from collections.abc import Sequence
from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, model_validator

from models.portfolio.dated import Contract
from models.portfolio.table import Flag, Megawatts, Name, OmieCode, Price, Share, Table, require

FarmKind = Literal["wind", "solar"]
FARM_KINDS: tuple[FarmKind, ...] = ("wind", "solar")


class FarmTable(Table):
    kind: ClassVar[FarmKind]

    id: Name
    omie_code: OmieCode | None = None
    capacity_mw: Annotated[Megawatts, Field(gt=0)]
    curtailable: Flag = True


class Wind(FarmTable):
    kind = "wind"


class Solar(FarmTable):
    kind = "solar"


class Ppa(Contract):
    """Pay as produced: (price - max(day-ahead, floor)) on a share of a farm's metered output."""

    unit: str
    share: Annotated[Share, Field(gt=0)] = 1
    price: Annotated[Price, Field(ge=0)]
    floor: Price | None = None
    # Whether what it pays counts as income for the generation tax. A hedge's does not.
    taxed: Flag = False

    @model_validator(mode="after")
    def _is_as_produced(self) -> Self:
        require(
            self.floor is None or self.floor <= self.price,
            "floor is above price, so it would never pay. It is the lowest day-ahead price that "
            "the contract makes up for, usually 0",
        )
        require(not self.is_peak_load, "it pays as produced, not by peak load; give from and to")
        return self


def check_ppas(ppas: Sequence[Ppa], farms: Sequence[FarmTable]) -> None:
    """Each is on a farm, and no farm's output is sold twice."""
    ids = [farm.id for farm in farms]
    for ppa in ppas:
        require(
            ppa.unit in ids,
            f"[[ppa]] {ppa.id!r}: there is no farm {ppa.unit!r}; "
            + (f"choose among {', '.join(ids)}" if ids else "add a [[wind]] or [[solar]] table"),
        )
        # The shares in force are at their highest on a day when one of the contracts begins.
        together = [o for o in ppas if o.unit == ppa.unit and _runs_when_begins(o, ppa)]
        require(
            (total := sum(other.share for other in together)) <= 1 + 1e-9,
            f"[[ppa]] {', '.join(repr(other.id) for other in together)}: the shares of "
            f"{ppa.unit!r} add up to {total:g}; lower them to 1 in all, or give from and to",
        )


def _runs_when_begins(other: Ppa, ppa: Ppa) -> bool:
    first_day = ppa.delivery[0]
    return other.delivery[0] is None if first_day is None else other.delivers_on(first_day)
