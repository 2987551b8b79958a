"""The day-ahead market, for flexible units."""

import numpy as np

from models.market.rules import VAT
from models.planning.labelled import Expression, require
from models.planning.ledger import Ledger
from models.planning.position import FlexiblePosition


def trade_flexible_output(ledger: Ledger, flexible: FlexiblePosition) -> None:
    """Sales earn the price less the generation tax. Purchases cost all of it."""
    price = ledger.price("day_ahead") * ledger.problem.untaxed(1.0)
    kept = flexible.table([1 - unit.tax_rate for unit in flexible.units])
    ledger.earn_at(price, flexible.sale_mw * kept - flexible.purchase_mw)


def keep_within_collateral(
    ledger: Ledger, flexible: FlexiblePosition, left_eur: float, generic_eur: Expression | float
) -> None:
    """Σ limit price × most energy bought × (1 + VAT) ≤ the collateral that contracts leave.

    `generic_eur` is what the generic unit's open purchases take of that.
    """
    problem = ledger.problem
    if problem.policy.is_daily and np.isfinite(left_eur):
        price = flexible.most_purchase_price.clip(0)
        needed_eur = flexible.most_purchase_mw * price * (problem.period_hours * (1 + VAT))
        limit = needed_eur.sum() + generic_eur <= max(0.0, left_eur)
        require(ledger.model, "collateral_of_stores", limit)
