"""A day whose prices the company's own orders moved, in the terms that settlement takes."""

from dataclasses import replace

import numpy as np
import polars as pl

from models.arrays import Floats
from models.market.orders import Bid
from models.market.outcome import Outcome
from models.market.rules import PRICE_TICK
from models.settlement.auction import PRICE_NOISE, Clearing
from models.settlement.sure_orders import BEYOND_ANY_PRICE


def moved_by(shift: Floats, prices: Floats) -> Floats:
    """Prices of the same day, in periods as long as those of `shift` or shorter."""
    return prices + shift.repeat(prices.shape[-1] // len(shift))


def moved_outcome(outcome: Outcome, day_ahead: Floats) -> Outcome:
    """Intraday and imbalance prices keep their spreads, or the move would look like a gain."""

    def moved(prices: Floats | None) -> Floats | None:
        return None if prices is None else moved_by(day_ahead - outcome.day_ahead, prices)

    return replace(
        outcome,
        day_ahead=day_ahead,
        intraday=moved(outcome.intraday),
        surplus_price=moved(outcome.surplus_price),
        deficit_price=moved(outcome.deficit_price),
    )


def as_cleared(bid: Bid, clearing: Clearing) -> Bid:
    """A bid that clears at the auction's prices to just what the auction accepted."""
    taken = pl.col("unit").replace_strict(clearing.orders, default=0, return_dtype=pl.Int64)
    price = pl.when(pl.col("block") == taken).then("price").otherwise(BEYOND_ANY_PRICE)
    fixed_term = pl.when(taken > 0).then(-(BEYOND_ANY_PRICE**2)).otherwise(BEYOND_ANY_PRICE**2)
    return replace(
        bid,
        steps=_cut_at_the_margin(bid, clearing),
        blocks=bid.blocks.with_columns(price=price),
        complex_orders=bid.complex_orders.with_columns(fixed_term_eur=fixed_term),
    )


def _cut_at_the_margin(bid: Bid, clearing: Clearing) -> pl.DataFrame:
    """Steps that set the price keep their share, to a tick, and a complex order its minimum."""
    steps = bid.steps.sort("unit", "period", "side", "step")
    minimum = bid.complex_orders.select("unit", "period", "min_mw")
    before_mw = (pl.col("mw").cum_sum() - pl.col("mw")).over("unit", "period", "side")
    firm_mw = (
        steps.join(minimum, on=["unit", "period"], how="left", maintain_order="left")
        .select((pl.col("min_mw").fill_null(0) - before_mw).clip(0, pl.col("mw")))
        .to_series()
        .to_numpy()
    )
    period, price, mw = (steps[name].to_numpy() for name in ("period", "price", "mw"))
    is_marginal = np.abs(price - clearing.prices[period - 1]) <= PRICE_NOISE
    buys, share = (steps["side"] == "buy").to_numpy(), clearing.marginal_share[period - 1]
    kept_mw = firm_mw + (mw - firm_mw) * np.where(buys, 1 - share, share)
    return steps.with_columns(
        mw=np.where(is_marginal, kept_mw.round(1), mw),
        # At its own price, a purchase would not clear.
        price=price + PRICE_TICK * (is_marginal & buys),
    )
