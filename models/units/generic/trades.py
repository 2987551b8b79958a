"""What the generic unit may trade, and what its trades earn."""

import numpy as np

from models.arrays import Floats
from models.planning.plan import Shares
from models.scenarios.fan import Fan
from models.units.generic.table import GenericUnit


def trade_limits_mw(unit: GenericUnit, fan: Fan) -> tuple[Floats, Floats]:
    """The largest sale and purchase: an after-market contract must hold what may not clear."""
    sale_may_fail = fan.day_ahead.min(axis=0) < unit.sale_price
    purchase_may_fail = fan.day_ahead.max(axis=0) >= unit.purchase_price
    return (
        np.where(sale_may_fail, min(unit.sale_limit_mw, unit.vpp_mw), unit.vpp_mw),
        np.where(purchase_may_fail, unit.purchase_limit_mw, np.inf),
    )


def margins_per_mwh(unit: GenericUnit, price: Floats) -> tuple[Floats, Floats, Floats]:
    """Of the virtual power plant, a sale and a purchase, each over the day-ahead price.

    What does not clear goes to the after-market contract at the unit's own price.
    """
    return (
        price - unit.vpp_price,
        (unit.sale_price - price).clip(0),
        (price - unit.purchase_price).clip(0),
    )


def profit_eur(unit: GenericUnit, shares: Shares, price: Floats, period_hours: float) -> Floats:
    """By scenario, with its bilateral share valued at the day-ahead price."""
    spare_mw = shares.vpp - shares.generic_bilateral
    volumes_mw = (shares.vpp, spare_mw.clip(0), (-spare_mw).clip(0))
    margins = zip(margins_per_mwh(unit, price), volumes_mw, strict=True)
    return period_hours * np.sum([margin @ mw for margin, mw in margins], axis=0)
