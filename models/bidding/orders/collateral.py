"""Keep the collateral within `max_collateral_eur`, by offering no sale below some price."""

from dataclasses import replace

import polars as pl

from models.market.orders import STEPS, Bid
from models.market.rules import VAT
from models.portfolio.company import Company


def within_collateral(company: Company, bid: Bid) -> Bid:
    """The bid with the lowest floor, in whole cents up to 0, at which its collateral fits."""
    limit_eur = company.portfolio.strategy.max_collateral_eur
    if limit_eur is None or _collateral_eur(company, bid) <= limit_eur:
        return bid
    too_low, fits = round(100 * company.horizon.rules.price_floor), 0
    while fits - too_low > 1:
        middle = (too_low + fits) // 2
        if _collateral_eur(company, _with_floor(bid, middle / 100)) <= limit_eur:
            fits = middle
        else:
            too_low = middle
    return _with_floor(bid, fits / 100)


def _with_floor(bid: Bid, floor: float) -> Bid:
    curve, raised = ["unit", "period", "side"], pl.col("price").clip(floor)
    sales = (
        bid.steps.filter(side="sell")
        .group_by(*curve, raised)
        .agg(pl.col("mw").sum().round(1))
        .with_columns(step=pl.col("price").rank("ordinal").over(curve).cast(pl.Int64))
    )
    steps = pl.concat([sales.select(*STEPS), bid.steps.filter(side="buy")]).sort(*curve, "step")
    return replace(bid, steps=steps, blocks=bid.blocks.with_columns(raised))


def _collateral_eur(company: Company, bid: Bid) -> float:
    """For each curve the most that any one price could cost, and each group's dearest block.

    A unit's physical futures are sent as a curve of their own.
    """
    curve, paid = (
        ["unit", "period", "side"],
        pl.when(side="sell").then(-pl.col("price")).otherwise("price"),
    )
    steps = bid.steps.join(bid.schedule.select("unit", "period", "futures_mw"), ["unit", "period"])
    reached_mw = pl.col("mw").cum_sum().over(curve, order_by="step")
    of_futures = paid * pl.min_horizontal(reached_mw, "futures_mw")
    steps = steps.with_columns(
        futures=of_futures, rest=paid * (reached_mw - pl.col("futures_mw")).clip(0)
    )
    curves = steps.group_by(curve).agg(
        eur=pl.col("futures").max().clip(0) + pl.col("rest").max().clip(0)
    )
    blocks = bid.blocks.group_by("unit", "block").agg(eur=(-pl.col("price") * pl.col("mw")).sum())
    groups = blocks.group_by("unit").agg(pl.col("eur").max().clip(0))
    hourly_eur = float(curves["eur"].sum()) + float(groups["eur"].sum())
    return hourly_eur * company.horizon.period_hours * (1 + VAT)
