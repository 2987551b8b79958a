"""What every table of the portfolio file has in common."""

import re
from typing import Annotated, Literal

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, Strict

OrderKind = Literal["curves", "blocks", "complex"]
_LONGEST_NAME = 100


def _printable(name: str) -> str:
    if not name.strip() or not name.isprintable() or len(name) > _LONGEST_NAME:
        raise ValueError(f"give a name of 1 to {_LONGEST_NAME} printable characters")
    return name


def _omie_code(code: str) -> str:
    if not re.fullmatch(r"[A-Z0-9]{1,7}", code):
        raise ValueError("give the offer unit's code at OMIE: up to 7 capital letters and digits")
    return code


Name = Annotated[str, AfterValidator(_printable)]
OmieCode = Annotated[str, AfterValidator(_omie_code)]
# The bounds are far beyond real use, and keep the solver's numbers in a range it handles.
Number = Annotated[float, Strict(), Field(ge=-1e9, le=1e9)]
Amount = Annotated[float, Strict(), Field(ge=0, le=1e9)]
Megawatts = Annotated[float, Strict(), Field(ge=0, le=1e5)]
Price = Annotated[float, Strict(), Field(ge=-1e5, le=1e5)]
Hours = Annotated[float, Strict(), Field(ge=0, le=8784)]
Share = Annotated[float, Strict(), Field(ge=0, le=1)]
Flag = Annotated[bool, Strict()]


class Table(BaseModel):
    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, validate_default=True
    )


def require(holds: object, otherwise: str) -> None:
    if not holds:
        raise ValueError(otherwise)
