"""What the checkers of all flexible kinds share. Output is net, and negative for a purchase."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np

from models.arrays import Floats
from models.market.rules import PRICE_TICK
from models.portfolio.company import Company
from models.portfolio.plant import UnitState
from models.settlement.accounts import Line, Operation, market_line, tax_rate
from models.settlement.book import Book
from models.settlement.result import Violation, first_of
from models.settlement.tolerance import MW_NOISE, tenth_below
from models.settlement.units.periods import capacity_mw
from models.units.flexible.table import FlexibleTable


@dataclass(frozen=True, eq=False)
class Followed:
    """What a unit runs of its programme, by scenario and period. A kind may add its own state."""

    output_mw: Floats


Run = TypeVar("Run", bound=Followed)


class FlexibleChecker(ABC, Generic[Run]):
    """`sale_mw` and `purchase_mw` are by period what the outages leave."""

    def __init__(self, company: Company, table: FlexibleTable, pays_tax: bool = True) -> None:
        self.id, self.hours = table.id, company.horizon.period_hours
        self.pays_tax, self.tax_rate = pays_tax, tax_rate(company) * pays_tax
        self.sale_mw = capacity_mw(company, table.id, table.most_sale_mw)
        self.purchase_mw = capacity_mw(company, table.id, table.most_purchase_mw)

    @abstractmethod
    def follow(
        self,
        programme_mw: Floats,
        inflow_mw: Floats | None = None,
        metered_mw: Floats | None = None,
    ) -> Run:
        """Run each row of the programme as far as the unit's limits allow.

        `inflow_mw` is its own series, if it follows one. A meter's reading is the output.
        """

    @abstractmethod
    def check_programme(self, programme_mw: Floats, followed: Run) -> Iterator[Violation]:
        """The first period in which it cannot run what cleared, and the limit in its way."""

    @abstractmethod
    def running_cost_eur(self, output_mw: Floats) -> Floats:
        """By scenario."""

    def stock_eur(self, followed: Run) -> Floats:
        """By scenario, the value of the day's change in what it holds. It is no cash."""
        return np.zeros(len(followed.output_mw))

    def end_state(self, followed: Run) -> UnitState | None:
        """How a real day leaves it, if it carries anything over midnight."""
        return None

    def doubts(self, followed: Run) -> Iterator[tuple[Floats, str]]:
        """For a real day's flags: by period where something is amiss, and what."""
        return iter(())

    def check_offers(self, book: Book) -> Iterator[Violation]:
        """Each side fits its capacity, no price clears both, and it covers no contract."""
        sales, purchases = book.sales(self.id), book.purchases(self.id)
        block_mw, bought = book.largest_block_mw(self.id), purchases.mw.sum(axis=0)
        sold = sales.mw.sum(axis=0) + block_mw
        for side, mw, most in (("sell", sold, self.sale_mw), ("buy", bought, self.purchase_mw)):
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
        detail = "it covers no contract, yet its share is {} MW"
        yield from first_of(share > MW_NOISE, self.id, "share", detail, share)
        if book.is_daily:
            due = tenth_below(self.sale_mw)
            detail = "it offers {} MW, and must offer all of {}"
            yield from first_of(
                sold < due - MW_NOISE, self.id, "offered_in_full", detail, sold, due
            )

    def lines(self, run: Operation, prices: Floats) -> Iterator[Line]:
        """Its cash. The tax is on its sales, and purchases take nothing off it."""
        yield market_line(self.id, run, prices, self.hours)
        yield self.id, "running", -self.running_cost_eur(run.output)
        if self.tax_rate:
            sales_eur = self.hours * (prices * run.matched.clip(0)).sum(axis=1)
            yield self.id, "tax", -self.tax_rate * sales_eur

    def untaxed_imbalance_mw(self, run: Operation) -> Floats:
        """All of its imbalance but that on sales which pay the tax."""
        of_sales_mw = run.output.clip(0) - run.matched.clip(0)
        return run.imbalance - of_sales_mw * self.pays_tax
