"""What power purchase agreements add to a farm's output, in the problem's grossed-up euros."""

import numpy as np

from models.arrays import Floats
from models.market.ticks import cent_up
from models.planning.problem import Problem
from models.portfolio.plant import Farm


def premium(problem: Problem, farm: Farm, day_ahead: Floats) -> Floats:
    """EUR per MWh produced, at those prices: Σ share × (price - max(day-ahead, floor))."""
    total = np.zeros(day_ahead.shape)
    for ppa in farm.ppas:
        eur = ppa.share * (ppa.price - day_ahead.clip(-np.inf if ppa.floor is None else ppa.floor))
        total += eur if ppa.taxed else problem.untaxed(eur)
    return total


def stop_price(problem: Problem, farm: Farm) -> float:
    """The day-ahead price below which producing loses money; 0 without a contract.

    Price plus premium is concave, straight between the floors, and not negative at a price of 0.
    """
    lowest = problem.company.horizon.rules.price_floor
    floors = [ppa.floor for ppa in farm.ppas if ppa.floor is not None]
    prices = np.unique(np.clip([lowest, *floors, 0.0], lowest, 0))
    worth = prices + premium(problem, farm, prices)
    rising = slice(int((worth >= 0).argmax()) + 1)
    return float(cent_up(np.interp(0, worth[rising], prices[rising])))
