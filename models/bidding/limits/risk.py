"""Conditional value at risk: the mean profit of the worst share of the probability."""

import numpy as np

from models.market.rules import MW_TICK
from models.planning.labelled import Expression, add_variable, require, spread
from models.planning.ledger import Ledger


def add_cvar(ledger: Ledger, profit_eur: Expression) -> Expression:
    """Return CVaR in the form of Rockafellar and Uryasev, and keep it above `min_cvar`.

    CVaR = VaR - Σ probability × shortfall / (1 - confidence), where shortfall ≥ VaR - profit.
    That is at most the true CVaR, and equal to it when the model pushes it up.
    """
    problem, model = ledger.problem, ledger.model
    value_at_risk = add_variable(model, "value_at_risk_eur", [], lower=-np.inf)
    shortfall = add_variable(model, "tail_shortfall_eur", [ledger.scenario])
    require(model, "tail", shortfall >= spread(value_at_risk, ledger.scenario) - profit_eur)
    cvar = value_at_risk - ledger.expected(shortfall) * (1 / (1 - problem.risk.confidence))
    if problem.risk.min_cvar is not None:
        # Half a tick, mispriced by the spread of the fan, in every period of one unit.
        price_spread = np.ptp(problem.fan.day_ahead, axis=0).sum() * problem.period_hours
        room_eur = problem.rounding.room * (1 + price_spread * MW_TICK / 2)
        require(model, "cvar_floor", cvar >= problem.untaxed(problem.risk.min_cvar) + room_eur)
    return cvar
