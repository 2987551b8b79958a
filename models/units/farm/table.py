"""The [[wind]] table."""

from typing import Annotated

from pydantic import Field

from models.portfolio.table import (
    Flag,
    Megawatts,
    Name,
    Table,
)


class Wind(Table):
    id: Name
    capacity_mw: Annotated[Megawatts, Field(gt=0)]
    curtailable: Flag = True
