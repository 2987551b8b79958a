"""Conditional value at risk: the mean profit of the worst share of the probability."""

import numpy as np

from models.arrays import Floats
from models.bidding.ledger import Ledger
from models.bidding.linear import Linear
from models.market.rules import MW_TICK


def add_cvar(ledger: Ledger) -> Linear:
    """The form of Rockafellar and Uryasev: at most the true CVaR, and equal to it when pushed."""
    problem, program = ledger.problem, ledger.program
    level = program.variable((), lower=-np.inf)
    below = program.variable((problem.fan.scenarios,))
    program.require("tail", below >= level - ledger.scenario_profit())
    cvar = level - (below * problem.fan.probability).sum() * (1 / (1 - problem.risk.confidence))
    if problem.risk.min_cvar is not None:
        # Half a tick, mispriced by the spread of the fan, in every period of one unit.
        spread = np.ptp(problem.fan.day_ahead, axis=0).sum() * problem.period_hours
        room_eur = problem.rounding_room * (1 + spread * MW_TICK / 2)
        program.require("cvar_floor", cvar >= problem.risk.min_cvar + room_eur)
    return cvar


def tail_risk(profit_eur: Floats, probability: Floats, confidence: float) -> tuple[float, float]:
    """Value at risk and CVaR, both as profits."""
    order, tail = profit_eur.argsort(), 1 - confidence
    reached = probability[order].cumsum()
    value_at_risk = profit_eur[order[reached[:-1].searchsorted(tail - 1e-12)]]
    below = probability @ (value_at_risk - profit_eur).clip(0)
    return float(value_at_risk), float(value_at_risk - below / tail)
