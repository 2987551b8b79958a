"""The generic unit: the virtual power plant, and its sale or purchase in each period."""

import numpy as np

from models.arrays import Floats
from models.bidding.ledger import Ledger
from models.bidding.linear import Linear
from models.portfolio.units import GenericUnit
from models.scenarios.fan import Fan


def trade_limits_mw(unit: GenericUnit, fan: Fan) -> tuple[Floats, Floats]:
    """The largest sale and purchase: an after-market contract must hold what may not clear."""
    sale_may_fail = fan.day_ahead.min(axis=0) < unit.sale_price
    purchase_may_fail = fan.day_ahead.max(axis=0) >= unit.purchase_price
    return (
        np.where(sale_may_fail, min(unit.sale_limit_mw, unit.vpp_mw), unit.vpp_mw),
        np.where(purchase_may_fail, unit.purchase_limit_mw, np.inf),
    )


def add_generic_unit(ledger: Ledger, unit: GenericUnit) -> tuple[Linear, Linear]:
    """Its bilateral share and the virtual power plant taken, in MW by period."""
    problem, program = ledger.problem, ledger.program
    if problem.shares:
        vpp, net = (
            Linear.of(problem.shares.vpp),
            problem.shares.vpp - problem.shares.generic_bilateral,
        )
        sale, purchase = Linear.of(net.clip(0)), Linear.of((-net).clip(0))
    else:
        duty = problem.company.bilateral_mw
        most_sale, most_purchase = trade_limits_mw(unit, problem.cover_fan or problem.fan)
        exercised = program.binary(duty.shape, unit.vpp_mw > 0)
        selling = program.binary(duty.shape, unit.vpp_mw > 0)
        sale = program.variable(duty.shape)
        purchase = program.variable(duty.shape)
        program.require("generic_sells_vpp", selling <= exercised)
        program.require("generic_sale", sale <= most_sale * selling)
        without_vpp = np.minimum(most_purchase, duty) * (1 - exercised)
        with_vpp = np.clip(duty - unit.vpp_mw, 0, most_purchase) * (exercised - selling)
        program.require("generic_purchase", purchase <= without_vpp + with_vpp)
        vpp = unit.vpp_mw * exercised
    price = problem.fan.day_ahead
    ledger.earn_hourly(np.maximum(price, unit.sale_price) * sale)
    ledger.earn_hourly(-np.minimum(price, unit.purchase_price) * purchase)
    ledger.earn_hourly(-unit.vpp_price * vpp)
    return vpp - sale + purchase, vpp
