"""The [generic_unit] table."""

from typing import Self

from pydantic import model_validator

from models.portfolio.table import (
    Megawatts,
    OmieCode,
    Price,
    Table,
    require,
)

GENERIC_UNIT_ID = "generic"


class GenericUnit(Table):
    vpp_mw: Megawatts = 0
    vpp_price: Price = 0
    sale_price: Price
    sale_limit_mw: Megawatts
    purchase_price: Price
    purchase_limit_mw: Megawatts
    # It sells and buys through two offer units.
    omie_code: OmieCode | None = None
    omie_purchase_code: OmieCode | None = None

    @model_validator(mode="after")
    def _prices_can_be_offered(self) -> Self:
        for key in ("sale_price", "purchase_price"):
            price = getattr(self, key)
            require(price == round(price, 2), f"{key} goes into an offer; give it to the cent")
        return self
