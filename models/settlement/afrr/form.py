"""The rules on the form of a provider's reserve offers."""

from collections.abc import Collection, Iterator

import polars as pl

from models.market.afrr import DIRECTIONS, MAX_AFRR_BLOCKS, AfrrOffers
from models.market.rules import PRICE_TICK
from models.settlement.checks.form import check_rows
from models.settlement.result import Violation

_BLOCK = ["period", "direction", "block"]


def check_afrr_form(offers: AfrrOffers, units: Collection[str], quarters: int) -> list[Violation]:
    """`units` are those that may provide reserve."""
    blocks = offers.blocks.with_columns(unit=pl.lit("provider"))
    unreadable = [
        *(
            Violation(found.rule, found.detail, None, found.period)
            for found in check_rows(blocks, ["provider"], quarters, "direction", "block")
        ),
        *check_rows(offers.backing, units, quarters, "direction", "block"),
        *check_rows(offers.plan, units, quarters),
    ]
    return unreadable or [*_check_blocks(offers.blocks), *_check_backing(offers, quarters)]


def _first(rows: pl.DataFrame, broken: pl.Expr, rule: str, detail: str) -> Iterator[Violation]:
    for row in rows.filter(broken).head(1).iter_rows(named=True):
        yield Violation(rule, detail.format(**row), row.get("unit"), row["period"])


def _is_not_whole(values: pl.Expr) -> pl.Expr:
    return (values - values.round()).abs() > 1e-6


def _check_blocks(blocks: pl.DataFrame) -> Iterator[Violation]:
    blocks, offer = blocks.sort(_BLOCK), ("period", "direction")
    mw, price, block = pl.col("mw"), pl.col("price"), pl.col("block")
    in_turn = pl.int_range(1, pl.len() + 1).over(offer)
    rules = {
        "direction": (~pl.col("direction").is_in(DIRECTIONS), "is neither up nor down"),
        "mw_tick": (_is_not_whole(mw) | (mw < 1), "has {mw} MW, which is not 1, 2, 3 or more"),
        "price_tick": (_is_not_whole(price / PRICE_TICK), "asks {price}, which is not in cents"),
        "price_limits": (price < 0, "asks {price}, which is negative"),
        "block_count": (block > MAX_AFRR_BLOCKS, f"is beyond the {MAX_AFRR_BLOCKS} allowed"),
        "block_order": (block != in_turn, "is out of turn"),
        "block_prices": (price.diff().over(offer) <= 0, "asks no more than the one before"),
    }
    for rule, (broken, detail) in rules.items():
        yield from _first(blocks, broken, rule, "{direction} block {block} " + detail)


def _check_backing(offers: AfrrOffers, quarters: int) -> Iterator[Violation]:
    backing = offers.backing
    yield from _first(backing, pl.col("mw") <= 0, "backing", "its part of a block is {mw} MW")
    parts = backing.group_by(_BLOCK).agg(parts_mw=pl.col("mw").sum())
    both = offers.blocks.join(parts, on=_BLOCK, how="full", coalesce=True).fill_null(0).sort(_BLOCK)
    detail = "{direction} block {block} has {mw} MW, and the units' parts of it come to {parts_mw}"
    yield from _first(both, (pl.col("mw") - pl.col("parts_mw")).abs() > 1e-6, "backing", detail)
    for unit in backing["unit"].unique().sort():
        if len(offers.plan.filter(unit=unit)) != quarters:
            yield Violation("complete", f"its plan must have all {quarters} quarter-hours", unit)
