"""A bid's frames as arrays by unit, and the auction's rules for clearing them."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from models.arrays import Floats, Ints
from models.market.orders import Bid
from models.market.rules import VAT

_PRICE_NOISE = 1e-9
_EURO_NOISE = 1e-6


def by_unit(rows: pl.DataFrame) -> dict[str, pl.DataFrame]:
    return {str(key[0]): part for key, part in rows.partition_by("unit", as_dict=True).items()}


def by_period(rows: pl.DataFrame | None, column: str, periods: int) -> Floats:
    """The column's sum in each period."""
    if rows is None:
        return np.zeros(periods)
    return np.bincount(rows["period"].to_numpy() - 1, rows[column].to_numpy(), periods)


def _table(rows: pl.DataFrame, key: str, column: str, periods: int) -> Floats:
    """Shaped (key, period), for a key that counts from 1."""
    keys = rows[key].to_numpy()
    values = np.zeros((keys.max(initial=0), periods))
    values[keys - 1, rows["period"].to_numpy() - 1] = rows[column].to_numpy()
    return values


@dataclass(frozen=True, eq=False)
class Steps:
    """One side of a unit's offer, shaped (step, period)."""

    price: Floats
    mw: Floats

    @classmethod
    def of(cls, rows: pl.DataFrame | None, side: str, periods: int) -> "Steps":
        if rows is None:
            return cls(np.zeros((0, periods)), np.zeros((0, periods)))
        rows = rows.filter(pl.col("side") == side)
        if "offer" in rows.columns:  # numbered offers clear as one longer curve
            rows = rows.with_columns(step=pl.struct("offer", "step").rank("dense").cast(pl.Int64))
        return cls(_table(rows, "step", "price", periods), _table(rows, "step", "mw", periods))

    def at_or_below(self, prices: Floats) -> Floats:
        mw = np.zeros(prices.shape)
        for step_price, step_mw in zip(self.price - _PRICE_NOISE, self.mw, strict=True):
            mw += (prices >= step_price) * step_mw
        return mw

    def parted(self, mw: Floats) -> tuple["Steps", "Steps"]:
        """The first `mw` of each period, and the rest."""
        first = np.diff(self.mw.cumsum(axis=0).clip(max=mw), axis=0, prepend=0)
        return Steps(self.price, first), Steps(self.price, self.mw - first)

    def dearest_clearing(self) -> Floats:
        """By period, the largest of a step's price times the MW up to it, in EUR an hour."""
        return (self.price * self.mw.cumsum(axis=0)).max(axis=0, initial=0)

    def value_of(self, mw: Floats) -> Floats:
        """EUR an hour that the first `mw` come to at the steps' own prices."""
        value, before = np.zeros(mw.shape), self.mw.cumsum(axis=0) - self.mw
        for price, width, start in zip(self.price, self.mw, before, strict=True):
            value += price * np.clip(mw - start, 0, width)
        return value


def net_sale_mw(rows: pl.DataFrame | None, prices: Floats) -> Floats:
    """A sale clears at its price or above, a purchase below its price."""
    sales, purchases = (Steps.of(rows, side, prices.shape[-1]) for side in ("sell", "buy"))
    return sales.at_or_below(prices) - purchases.mw.sum(axis=0) + purchases.at_or_below(prices)


@dataclass(frozen=True, eq=False)
class Cleared:
    """Shaped (scenario, period). `order` is the block that cleared, 1 for a complex order, or 0."""

    matched_mw: Floats
    modes: Ints
    order: Ints


class Book:
    """Expects a bid whose form has been checked."""

    def __init__(self, bid: Bid, periods: int, period_hours: float) -> None:
        self.periods, self.period_hours = periods, period_hours
        self.steps, self.schedule = by_unit(bid.steps), by_unit(bid.schedule)
        self.blocks, self.complex_orders = by_unit(bid.blocks), by_unit(bid.complex_orders)
        self.future_shares, self.recourse = by_unit(bid.future_shares), by_unit(bid.recourse)
        self.planned, self.is_daily = by_unit(bid.planned), bid.is_daily

    def scheduled(self, unit: str, column: str) -> Floats:
        return by_period(self.schedule.get(unit), column, self.periods)

    def future_share_mw(self, unit: str, future: str) -> Floats:
        rows = self.future_shares.get(unit)
        rows = None if rows is None else rows.filter(pl.col("future") == future)
        return by_period(rows, "mw", self.periods)

    def sales(self, unit: str) -> Steps:
        return Steps.of(self.steps.get(unit), "sell", self.periods)

    def purchases(self, unit: str) -> Steps:
        return Steps.of(self.steps.get(unit), "buy", self.periods)

    def planned_range_mw(self, unit: str) -> tuple[Floats, Floats]:
        """The least and the most of its steps that a daily bid's plan counts on clearing."""
        rows = self.planned[unit]
        return by_period(rows, "least_mw", self.periods), by_period(rows, "most_mw", self.periods)

    def within_plan(self, unit: str, steps_mw: Floats) -> Floats:
        """MW of its steps, clipped into the planned range if it has one."""
        return steps_mw.clip(*self.planned_range_mw(unit)) if unit in self.planned else steps_mw

    def largest_block_mw(self, unit: str) -> Floats:
        if unit not in self.blocks:
            return np.zeros(self.periods)
        return self.block_table(unit, "mw").max(axis=0)

    def offered_mw(self, unit: str) -> Floats:
        """What counts against its capacity: its bilateral share, steps and largest block."""
        steps_mw = self.sales(unit).mw.sum(axis=0)
        return self.scheduled(unit, "bilateral_mw") + steps_mw + self.largest_block_mw(unit)

    def is_conditional(self, unit: str) -> bool:
        """Whether the unit has blocks or a complex order."""
        return unit in self.blocks or unit in self.complex_orders

    def rejected_must_run_mw(self, unit: str, prices: Floats, must_run_price: float) -> Floats:
        """What the unit offers at the must-run price or below, and those prices leave unsold.

        A daily bid has none: all that its plan needs counts as sold.
        """
        if self.is_daily or unit in self.complex_orders or prices.min() >= must_run_price:
            return np.zeros(prices.shape)
        sales = self.sales(unit)
        return sales.at_or_below(prices.clip(must_run_price)) - sales.at_or_below(prices)

    def block_table(self, unit: str, column: str) -> Floats:
        return _table(self.blocks[unit], "block", column, self.periods)

    def complex_column(self, unit: str, column: str) -> Floats:
        return by_period(self.complex_orders[unit], column, self.periods)

    def in_scenarios(self, unit: str, column: str) -> Floats:
        return _table(self.recourse[unit], "scenario", column, self.periods)

    def clear(
        self, unit: str, prices: Floats, rejected: bool = False, as_planned: bool = False
    ) -> Cleared:
        """`rejected` turns down a block or complex order even if it is in the money.

        `as_planned` clips what the steps sell into their planned range.
        """
        mw, order = self.steps_mw(unit, prices), self.order_taken(unit, prices) * (not rejected)
        mw, taken = self.within_plan(unit, mw) if as_planned else mw, order[:, None] > 0
        modes = np.broadcast_to(self.scheduled(unit, "mode").astype(int), prices.shape)
        if unit in self.complex_orders:
            modes = np.where(taken, self.complex_column(unit, "mode").astype(int), modes)
            return Cleared(mw * taken, modes, order)
        if unit in self.blocks:
            modes = np.where(taken, self.block_table(unit, "mode")[order - 1].astype(int), modes)
            mw = mw + self.block_table(unit, "mw")[order - 1] * taken
        return Cleared(mw, modes, order)

    def steps_mw(self, unit: str, prices: Floats) -> Floats:
        """The net sale of its steps; in a complex order, if that is taken."""
        mw = net_sale_mw(self.steps.get(unit), prices)
        if unit in self.complex_orders:
            return np.maximum(mw, self.complex_column(unit, "min_mw"))
        return mw

    def order_taken(self, unit: str, prices: Floats) -> Ints:
        """By scenario: the block with the largest surplus, 1 if a complex order pays, or 0."""
        if unit in self.complex_orders:
            mw = self.steps_mw(unit, prices)
            margin = (prices * mw - self.sales(unit).value_of(mw)).sum(axis=1) * self.period_hours
            return 1 * (margin >= self.complex_column(unit, "fixed_term_eur")[0] - _EURO_NOISE)
        if unit in self.blocks:
            mw = self.block_table(unit, "mw")
            surplus = prices @ mw.T - (self.block_table(unit, "price") * mw).sum(axis=1)
            return (surplus.argmax(axis=1) + 1) * (surplus.max(axis=1) >= -_EURO_NOISE)
        return np.zeros(len(prices), dtype=int)

    def unplanned_mw(self, unit: str, prices: Floats, rejected: bool = False) -> Floats:
        """What one day's prices clear beyond the planned range; negative where short of it."""
        if unit not in self.planned:
            return np.zeros(self.periods)
        real = self.clear(unit, prices[None, :], rejected)
        planned = self.clear(unit, prices[None, :], rejected, as_planned=True)
        return (real.matched_mw - planned.matched_mw)[0].round(6)

    def collateral_eur(self) -> float:
        """The most that each offer can oblige the company to pay, added up, with VAT.

        A unit's futures are an offer of their own. Of a group, only one block can clear.
        """
        hourly_eur = 0.0
        for unit in self.steps:
            hourly_eur += self.purchases(unit).dearest_clearing().sum()
            for offer in self.sales(unit).parted(self.scheduled(unit, "futures_mw")):
                hourly_eur += Steps(-offer.price, offer.mw).dearest_clearing().sum()
        for unit in self.blocks:
            paid = -self.block_table(unit, "price") * self.block_table(unit, "mw")
            hourly_eur += paid.sum(axis=1).max(initial=0)
        return float(hourly_eur * self.period_hours * (1 + VAT))
