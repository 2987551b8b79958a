"""The [[wind]] table."""

from typing import Annotated

from pydantic import Field

from models.portfolio.table import (
    Flag,
    Megawatts,
    Name,
    OmieCode,
    Table,
)


class Wind(Table):
    id: Name
    omie_code: OmieCode | None = None
    capacity_mw: Annotated[Megawatts, Field(gt=0)]
    curtailable: Flag = True
