"""The day-ahead market, for stores."""

import numpy as np

from models.market.rules import VAT
from models.planning.labelled import Expression, require
from models.planning.ledger import Ledger
from models.planning.position import StorePosition


def trade_stored_energy(ledger: Ledger, stores: StorePosition) -> None:
    """Sales earn the price less the generation tax. Purchases cost all of it."""
    price = ledger.price("day_ahead") * ledger.problem.untaxed(1.0)
    kept = stores.table([1 - store.tax_rate for store in stores.units])
    ledger.earn_at(price, stores.discharge_mw * kept - stores.charge_mw)


def keep_within_collateral(
    ledger: Ledger, stores: StorePosition, left_eur: float, generic_eur: Expression | float
) -> None:
    """Σ limit price × most energy bought × (1 + VAT) ≤ the collateral that contracts leave.

    `generic_eur` is what the generic unit's open purchases take of that.
    """
    problem = ledger.problem
    if problem.policy.is_daily and np.isfinite(left_eur):
        price = stores.most_purchase_price.clip(0)
        needed_eur = stores.most_charge_mw * price * (problem.period_hours * (1 + VAT))
        limit = needed_eur.sum() + generic_eur <= max(0.0, left_eur)
        require(ledger.model, "collateral_of_stores", limit)
