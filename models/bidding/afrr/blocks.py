"""From the units' supplies to the provider's blocks."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from models.arrays import Floats
from models.bidding.afrr.supply import Supply
from models.market.afrr import (
    AFRR_BACKING,
    AFRR_BLOCKS,
    AFRR_PLAN,
    DIRECTIONS,
    MAX_AFRR_BLOCKS,
    QUARTER_HOURS,
    AfrrOffers,
)
from models.market.rules import PRICE_TICK
from models.market.ticks import cent_up


def provider_offers(supplies: Sequence[Supply], quarters_a_period: int) -> AfrrOffers:
    """The MW of one price make a block, whichever units they come from.

    Free room asks one cent, since an award at no price would be a duty for nothing.
    """
    if not supplies:
        return AfrrOffers()
    key = ["period", "direction", "block"]
    parts = pl.concat(_parts(supplies, direction) for direction in DIRECTIONS)
    parts = _by_quarter(parts, quarters_a_period)
    blocks = parts.group_by(*key, "price").agg(pl.col("mw").sum())
    backing = parts.group_by("unit", *key).agg(pl.col("mw").sum())
    plan = _by_quarter(pl.concat(map(_plan, supplies)), quarters_a_period)
    return AfrrOffers(
        blocks.select(*AFRR_BLOCKS).sort(key),
        backing.select(*AFRR_BACKING).sort("unit", *key),
        plan.join(backing, on="unit", how="semi").sort("unit", "period"),
    )


def _parts(supplies: Sequence[Supply], direction: str) -> pl.DataFrame:
    """A row for each MW."""
    cost = np.concatenate([supply.cost[direction] for supply in supplies], axis=1)
    owner = np.repeat([s.unit for s in supplies], [s.cost[direction].shape[1] for s in supplies])
    asked = cent_up(cost * QUARTER_HOURS).clip(PRICE_TICK)
    block, offered = np.zeros(cost.shape, dtype=int), np.isfinite(cost)
    for period, mws in enumerate(offered):
        prices = _block_prices(asked[period, mws])
        block[period, mws] = np.searchsorted(prices, asked[period, mws])
        asked[period, mws] = prices[block[period, mws]]
    periods, places = np.nonzero(offered)
    columns = {"unit": owner[places], "period": periods + 1, "block": block[offered] + 1}
    schema = {name: AFRR_BACKING[name] for name in columns} | {"price": pl.Float64}
    rows = pl.DataFrame(columns | {"price": asked[offered]}, schema)
    return rows.with_columns(direction=pl.lit(direction), mw=1.0)


def _block_prices(asked: Floats) -> Floats:
    """As many of the prices as the market takes, with the lowest and the highest among them."""
    prices = np.unique(asked)
    if len(prices) <= MAX_AFRR_BLOCKS:
        return prices
    return prices[np.linspace(0, len(prices) - 1, MAX_AFRR_BLOCKS).round().astype(int)]


def _plan(supply: Supply) -> pl.DataFrame:
    periods = np.arange(1, len(supply.output_mw) + 1)
    columns = [[supply.unit] * len(periods), periods, supply.output_mw.round(6) + 0.0]
    return pl.DataFrame(columns, AFRR_PLAN, orient="col")


def _by_quarter(rows: pl.DataFrame, quarters_a_period: int) -> pl.DataFrame:
    first = (pl.col("period") - 1) * quarters_a_period + 1
    return pl.concat(rows.with_columns(period=first + n) for n in range(quarters_a_period))
