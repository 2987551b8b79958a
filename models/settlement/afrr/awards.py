"""Clear the reserve offers at the marginal prices, and share the award among the units."""

import numpy as np
import polars as pl

from models.market.afrr import DIRECTIONS, QUARTER_HOURS, AfrrPrices, Band
from models.market.afternoon import PlayedReserve

_PRICE_NOISE = 1e-8


def marginal_prices(played: PlayedReserve) -> AfrrPrices:
    """Offers that may have been sent count at their forecast, until the real prices come."""
    if not played.in_time:
        return played.prices
    prices = []
    for direction in DIRECTIONS:
        real, expected = played.prices.of(direction), played.offers.forecast[f"{direction}_price"]
        prices.append(np.where(np.isnan(real), expected.to_numpy() / QUARTER_HOURS, real))
    return AfrrPrices(*prices)


def awarded_bands(played: PlayedReserve) -> dict[str, Band]:
    """By quarter-hour. A block clears whole at its price or above, and none without a price."""
    offers, prices = played.offers, marginal_prices(played)
    parts = offers.backing.join(offers.blocks.drop("mw"), on=["period", "direction", "block"])
    paid = np.array([prices.up, prices.down]) * QUARTER_HOURS
    is_down = (parts["direction"] == "down").cast(pl.Int64).to_numpy()
    clears = (
        parts["price"].to_numpy() <= paid[is_down, parts["period"].to_numpy() - 1] + _PRICE_NOISE
    )
    return bands_of(parts.filter(clears), len(prices.up))


def bands_of(parts: pl.DataFrame, quarters: int) -> dict[str, Band]:
    """Each unit's parts of some blocks, summed by quarter-hour."""
    bands = {}
    for (unit,), rows in parts.sort("unit").group_by("unit", maintain_order=True):
        each_way = (rows.filter(direction=direction) for direction in DIRECTIONS)
        mw = (
            np.bincount(r["period"].to_numpy() - 1, r["mw"].to_numpy(), quarters) for r in each_way
        )
        bands[unit] = Band(*(1.0 * values for values in mw))
    return bands


def period_band(band: Band, periods: int) -> Band:
    """The most of each period's quarter-hours, for a day that is planned by the hour."""
    return Band(*(band.of(direction).reshape(periods, -1).max(axis=1) for direction in DIRECTIONS))
