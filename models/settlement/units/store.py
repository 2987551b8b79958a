"""The checker of a battery, a pumped plant or a reservoir."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from models.arrays import Floats
from models.market.rules import PRICE_TICK
from models.portfolio.company import Company
from models.settlement.accounts import Line, Operation, market_line, tax_rate
from models.settlement.book import Book
from models.settlement.result import Violation, first_of
from models.settlement.tolerance import MW_NOISE, tenth_below
from models.settlement.units.periods import by_hour, capacity_mw
from models.units.storage.table import Storage


@dataclass(frozen=True, eq=False)
class Followed:
    """Net output at the grid, and the level at the end of each period, by scenario and period.

    `unexplained_mwh` is how far meter readings would have taken the level beyond its limits.
    """

    output_mw: Floats
    level_mwh: Floats
    unexplained_mwh: Floats


class StoreChecker:
    def __init__(self, company: Company, table: Storage, level_mwh: float) -> None:
        self.id, self.table, self.first_level_mwh = table.id, table, level_mwh
        self.hours, self.tax_rate = company.horizon.period_hours, tax_rate(company) * table.pays_tax
        self.charge_mw = capacity_mw(company, table.id, table.charge_mw)
        self.discharge_mw = capacity_mw(company, table.id, table.discharge_mw)
        self.charge_mw *= self.charge_mw >= table.min_charge_mw
        self.discharge_mw *= self.discharge_mw >= table.min_discharge_mw
        self.inflow_mw = by_hour(company, 0 if table.inflow_mw == "series" else table.inflow_mw)

    def check_offers(self, book: Book) -> Iterator[Violation]:
        """Each side fits its capacity, no price clears both, and it covers no contract."""
        sales, purchases = book.sales(self.id), book.purchases(self.id)
        block_mw, bought = book.largest_block_mw(self.id), purchases.mw.sum(axis=0)
        sold = sales.mw.sum(axis=0) + block_mw
        for side, mw, most in (("sell", sold, self.discharge_mw), ("buy", bought, self.charge_mw)):
            detail = f"it offers to {side} {{}} MW, and its capacity is {{}}"
            yield from first_of(mw > most + MW_NOISE, self.id, "capacity", detail, mw, most)
        asked = np.where(sales.mw > 0, sales.price, np.inf).min(axis=0, initial=np.inf)
        paid = np.where(purchases.mw > 0, purchases.price, -np.inf).max(axis=0, initial=-np.inf)
        detail = "it sells from {} EUR/MWh and buys up to {}, so both could clear"
        yield from first_of(
            asked < paid - PRICE_TICK / 2, self.id, "both_ways", detail, asked, paid
        )
        detail = "a block sells {} MW where it also bids for {}, so both could clear"
        yield from first_of(block_mw * bought > 0, self.id, "both_ways", detail, block_mw, bought)
        share = book.scheduled(self.id, "bilateral_mw")
        detail = "a store covers no contract, yet its share is {} MW"
        yield from first_of(share > MW_NOISE, self.id, "share", detail, share)
        if book.is_daily:
            due, detail = (
                tenth_below(self.discharge_mw),
                "it offers {} MW, and must offer all of {}",
            )
            yield from first_of(
                sold < due - MW_NOISE, self.id, "offered_in_full", detail, sold, due
            )

    def check_programme(self, programme_mw: Floats, followed: Followed) -> Iterator[Violation]:
        """The first period in which it cannot run what cleared, and the limit in its way."""
        table, missed = self.table, np.abs(programme_mw - followed.output_mw) > MW_NOISE
        least_mw = np.where(programme_mw > 0, table.min_discharge_mw, table.min_charge_mw)
        too_little = missed & (np.abs(programme_mw) < least_mw - MW_NOISE)
        detail = "in a scenario {} MW clear, and it runs that way only from {}"
        yield from first_of(too_little, self.id, "min_flow", detail, np.abs(programme_mw), least_mw)
        drawn_mwh = self.hours * programme_mw.clip(0).cumsum(axis=1) / table.discharge_efficiency
        over = drawn_mwh > (table.max_cycles or np.inf) * table.energy_mwh + MW_NOISE
        detail = "in a scenario its sales come to {} cycles, over max_cycles"
        yield from first_of(missed & over, self.id, "cycles", detail, drawn_mwh / table.energy_mwh)
        for sign, trade, lacks in ((1, "sells", "energy"), (-1, "buys", "room")):
            where = missed & ~too_little & ~over & (sign * programme_mw > 0)
            detail = f"in a scenario it {trade} {{}} MW, and has {lacks} for {{}}"
            mw = np.abs([programme_mw, followed.output_mw])
            yield from first_of(where, self.id, "level", detail, *mw)

    def follow(
        self,
        programme_mw: Floats,
        inflow_mw: Floats | None = None,
        metered_mw: Floats | None = None,
    ) -> Followed:
        """Run each row of the programme as far as the level, the flows and the cycles allow.

        Inflow that would take the room of a later purchase is spilled. Where a meter has a
        reading, that is the output.
        """
        table, hours = self.table, self.hours
        wanted_mw = np.atleast_2d(programme_mw).clip(-self.charge_mw, self.discharge_mw)
        arrives_mwh = hours * (self.inflow_mw if inflow_mw is None else inflow_mw) + 0 * wanted_mw
        fullest_mwh = self._fullest_mwh(wanted_mw) if arrives_mwh.any() else 0 * wanted_mw + np.inf
        level_mwh = np.full(len(wanted_mw), self.first_level_mwh)
        may_draw_mwh = np.full(len(wanted_mw), (table.max_cycles or np.inf) * table.energy_mwh)
        output_mw, levels_mwh, beyond_mwh = np.zeros((3, *wanted_mw.shape))
        for period, mw in enumerate(wanted_mw.T):
            held_mwh = np.minimum(level_mwh + arrives_mwh[:, period] - table.min_mwh, may_draw_mwh)
            mw = self._possible_mw(mw, held_mwh, table.energy_mwh - level_mwh)
            if metered_mw is not None and not np.isnan(metered_mw[period]):
                mw = np.full(len(mw), metered_mw[period])
            stored_mwh = self._stored_mwh(mw)
            may_draw_mwh += np.minimum(stored_mwh, 0)
            level_mwh = level_mwh + stored_mwh
            reached_mwh = level_mwh + (fullest_mwh[:, period] - level_mwh).clip(
                0, arrives_mwh[:, period]
            )
            level_mwh = reached_mwh.clip(table.min_mwh, table.energy_mwh)
            output_mw[:, period], levels_mwh[:, period] = mw, level_mwh
            beyond_mwh[:, period] = reached_mwh - level_mwh
        return Followed(output_mw, levels_mwh, beyond_mwh)

    def _possible_mw(self, wanted_mw: Floats, held_mwh: Floats, room_mwh: Floats) -> Floats:
        table = self.table
        out_mw = np.maximum(held_mwh, 0) * table.discharge_efficiency / self.hours
        mw = wanted_mw.clip(-room_mwh / table.charge_efficiency / self.hours, out_mw)
        mw = np.where(np.abs(mw - wanted_mw) <= MW_NOISE, wanted_mw, mw)
        runs = (
            np.abs(mw) >= np.where(mw > 0, table.min_discharge_mw, table.min_charge_mw) - MW_NOISE
        )
        return mw * runs + 0.0

    def _stored_mwh(self, mw: Floats) -> Floats:
        table = self.table
        charged_mw, drawn_mw = -mw.clip(max=0), mw.clip(0) / table.discharge_efficiency
        return self.hours * (charged_mw * table.charge_efficiency - drawn_mw)

    def _fullest_mwh(self, programme_mw: Floats) -> Floats:
        """By period, the highest level that leaves room for the rest of the programme."""
        stored_mwh, fullest = (
            self._stored_mwh(programme_mw),
            0 * programme_mw + self.table.energy_mwh,
        )
        for period in reversed(range(programme_mw.shape[1] - 1)):
            later_mwh = fullest[:, period + 1] - stored_mwh[:, period + 1]
            fullest[:, period] = later_mwh.clip(self.table.min_mwh, self.table.energy_mwh)
        return fullest

    def lines(self, run: Operation, prices: Floats) -> Iterator[Line]:
        """Its cash. The tax is on its sales, and purchases take nothing off it."""
        yield market_line(self.id, run, prices, self.hours)
        yield (
            self.id,
            "running",
            -self.hours * self.table.wear_cost * run.output.clip(0).sum(axis=1),
        )
        if self.tax_rate:
            yield (
                self.id,
                "tax",
                -self.tax_rate * self.hours * (prices * run.matched.clip(0)).sum(axis=1),
            )

    def untaxed_imbalance_mw(self, run: Operation) -> Floats:
        """All of its imbalance but that on sales which pay the tax."""
        of_sales_mw = run.output.clip(0) - run.matched.clip(0)
        return run.imbalance - of_sales_mw * self.table.pays_tax

    def water_eur(self, followed: Followed) -> Floats:
        """By scenario, the day's change of level at the water value. It is no cash."""
        return (self.table.water_value or 0) * (followed.level_mwh[:, -1] - self.first_level_mwh)
