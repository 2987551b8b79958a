"""The generic unit in the model: the virtual power plant, and a sale or a purchase."""

from dataclasses import dataclass

import numpy as np

from models.planning.labelled import Expression, add_variable, labelled, require
from models.planning.ledger import Ledger
from models.units.generic.table import GenericUnit
from models.units.generic.trades import (
    collateral_left_eur,
    collateral_per_mw,
    margins_per_mwh,
    trade_limits_mw,
)


@dataclass(frozen=True, eq=False)
class GenericTrades:
    """By period: the unit's bilateral share, and the virtual power plant taken.

    `collateral_eur` is what the day's purchases tie up.
    """

    share_mw: Expression
    vpp_mw: Expression
    collateral_eur: Expression


def add_generic_unit(ledger: Ledger, unit: GenericUnit) -> GenericTrades:
    """The virtual power plant is taken whole or not at all (Heredia 2010).

    share = vpp - sale + purchase. A sale needs the plant, and excludes a purchase.
    """
    problem, model, period = ledger.problem, ledger.model, ledger.period
    indexes = [*ledger.known, period]
    duty = problem.company.bilateral_mw
    most_sale, most_purchase = trade_limits_mw(unit, problem.policy.cover_fan or problem.fan)
    has_vpp = float(unit.vpp_mw > 0)
    exercised = add_variable(model, "vpp_exercised", indexes, upper=has_vpp, integer=True)
    selling = add_variable(model, "generic_selling", indexes, upper=has_vpp, integer=True)
    sale = add_variable(model, "generic_sale_mw", indexes)
    purchase = add_variable(model, "generic_purchase_mw", indexes)
    require(model, "generic_sells_vpp", selling <= exercised)
    require(model, "generic_sale", sale <= selling * labelled(most_sale, period))
    without_vpp = labelled(np.minimum(most_purchase, duty), period)
    with_vpp = labelled(np.clip(duty - unit.vpp_mw, 0, most_purchase), period)
    taken_away = exercised * (without_vpp - with_vpp) + selling * with_vpp
    require(model, "generic_purchase", purchase + taken_away <= without_vpp)
    vpp = exercised * unit.vpp_mw
    margins = margins_per_mwh(problem, unit)
    for margin, mw in zip(margins, (vpp, sale, purchase), strict=True):
        ledger.earn_at(labelled(margin, ledger.scenario, period), mw)
    share = vpp - sale + purchase
    if (nominated_mw := problem.company.nominated_mw) is not None:
        require(model, "nomination", share == labelled(nominated_mw, period))
    tied_up = purchase.sum("period") * collateral_per_mw(problem.company, unit.purchase_price)
    if problem.policy.is_daily and (left_eur := collateral_left_eur(problem.company)) < np.inf:
        require(model, "purchase_collateral", tied_up <= left_eur)
    return GenericTrades(share, vpp, ledger.expected(tied_up))
