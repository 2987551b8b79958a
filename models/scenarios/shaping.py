"""The defaults that keep a plan from betting on its fan's later prices."""

from dataclasses import replace

import numpy as np

from models.arrays import Floats
from models.market.rules import MarketRules
from models.portfolio.settings import Strategy
from models.scenarios.fan import Fan

# With no margin an imbalance ties with a sale, and the solver may plan either.
IMBALANCE_MARGIN = 1.0


def shaped(fan: Fan, strategy: Strategy, rules: MarketRules) -> Fan:
    """Centre and clip as the strategy says, within the day's limits and to the cent."""
    if fan.intraday is not None:
        intraday = fan.intraday.clip(rules.price_floor, rules.price_ceiling)
        fan = replace(fan, intraday=intraday)
        if strategy.centre_intraday:
            fan = replace(fan, intraday=centred_intraday(fan, rules))
    fan = _to_the_cent(fan)
    return _to_the_cent(clipped_imbalance(fan)) if strategy.clip_imbalance else fan


def centred_intraday(fan: Fan, rules: MarketRules) -> Floats:
    """Intraday prices whose mean over each branch is that branch's day-ahead price."""
    centred = fan.day_ahead.copy()
    for branch in np.unique(fan.branch_index):
        rows = fan.branch_index == branch
        price, intraday = fan.day_ahead[rows][0], fan.series("intraday")[rows]
        spread = intraday - np.average(intraday, axis=0, weights=fan.probability[rows])
        # Near a price limit the spreads shrink; cutting them off would move the mean.
        room = np.where(spread > 0, rules.price_ceiling - price, price - rules.price_floor)
        fit = np.divide(room, np.abs(spread), out=np.ones_like(spread), where=spread != 0)
        centred[rows] += spread * fit.min(axis=0).clip(0, 1)
    return centred


def clipped_imbalance(fan: Fan) -> Fan:
    """An imbalance loses against every market in which that energy could have been traded."""
    if fan.surplus_price is None or fan.deficit_price is None:
        return fan
    markets = [fan.day_ahead] + ([] if fan.intraday is None else [fan.intraday])
    return replace(
        fan,
        surplus_price=np.minimum(fan.surplus_price, np.min(markets, axis=0) - IMBALANCE_MARGIN),
        deficit_price=np.maximum(fan.deficit_price, np.max(markets, axis=0) + IMBALANCE_MARGIN),
    )


def _to_the_cent(fan: Fan) -> Fan:
    names = ("reserve", "intraday", "surplus_price", "deficit_price")
    prices = {name: v.round(2) for name in names if (v := getattr(fan, name)) is not None}
    return replace(fan, **prices)
