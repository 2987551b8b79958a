"""The checkers of the generic unit: as a virtual power plant, or as the buyer of contracts."""

from collections.abc import Iterator

import numpy as np

from models.arrays import Floats
from models.market.rules import PRICE_TICK
from models.portfolio.company import Company
from models.settlement.accounts import Line, Operation, market_line, unit_lines
from models.settlement.book import Book, Steps
from models.settlement.result import Violation, first_of
from models.settlement.tolerance import MW_NOISE, tenth_below
from models.units.generic.table import GENERIC_UNIT_ID, GenericUnit


class GenericChecker:
    """With a [generic_unit] table: a virtual power plant and the after-market contracts."""

    id = GENERIC_UNIT_ID
    WHEN_UNCOVERED = "the generic unit left more uncleared than its contracts hold"

    def __init__(self, company: Company, table: GenericUnit) -> None:
        self.company, self.table = company, table

    def check_offers(self, book: Book) -> Iterator[Violation]:
        """It takes all of the virtual plant or none, and offers no more than its position."""
        vpp = book.scheduled(self.id, "vpp_mw")
        partly = np.minimum(vpp, np.abs(vpp - self.table.vpp_mw)) > MW_NOISE
        yield from first_of(
            partly, self.id, "vpp", "{} MW is neither all of the plant nor none", vpp
        )
        spare = vpp - book.scheduled(self.id, "bilateral_mw")
        for side, has in (("sell", spare.clip(0)), ("buy", (-spare).clip(0))):
            offered = Steps.of(book.steps.get(self.id), side, book.periods).mw.sum(axis=0)
            detail = f"it offers to {side} {{}} MW and has a position of {{}}"
            yield from first_of(offered > has + MW_NOISE, self.id, "capacity", detail, offered, has)

    def operate(self, book: Book, prices: Floats) -> Operation:
        """Its output is the virtual plant, less what it passes to the after-market contracts."""
        cleared = book.clear(self.id, prices)
        vpp, share = book.scheduled(self.id, "vpp_mw"), book.scheduled(self.id, "bilateral_mw")
        uncleared = vpp - share - cleared.matched_mw
        passed_on = uncleared.clip(-self.table.purchase_limit_mw, self.table.sale_limit_mw)
        return Operation(cleared.modes, share, cleared.matched_mw, vpp - passed_on)

    def check_operation(self, operation: Operation) -> Iterator[Violation]:
        unheld = np.abs(operation.imbalance)
        detail = "{} MW more may stay uncleared than the after-market contracts hold"
        return first_of(unheld > MW_NOISE, self.id, "after_market", detail, unheld)

    def uncovered_mw(self, book: Book, operation: Operation) -> Floats:
        return operation.imbalance

    def lines(self, book: Book, operation: Operation, prices: Floats) -> Iterator[Line]:
        yield from unit_lines(self.company, book, self.id, operation, prices)
        table, hours, vpp = self.table, book.period_hours, book.scheduled(self.id, "vpp_mw")
        yield self.id, "vpp", np.full(len(prices), -hours * table.vpp_price * vpp.sum())
        passed_on = vpp - operation.output
        price = np.where(passed_on > 0, table.sale_price, table.purchase_price)
        yield self.id, "after_market", hours * (price * passed_on).sum(axis=1)


class BuyerChecker:
    """Without that table: it buys the contracts with `cover = "market"`, and does nothing else."""

    id = GENERIC_UNIT_ID
    WHEN_UNCOVERED = "a purchase for a contract did not clear, and is left as imbalance"

    def __init__(self, company: Company) -> None:
        self.contracts = company.bought

    def check_offers(self, book: Book) -> Iterator[Violation]:
        """It is nominated for all of each contract, and bids for it at the contract's limit."""
        none, share = np.zeros(book.periods), book.scheduled(self.id, "bilateral_mw")
        due = sum((contract.mw for contract in self.contracts), none)
        detail = "its share is {} MW, and the contracts that it buys come to {}"
        yield from first_of(np.abs(share - due) > MW_NOISE, self.id, "bought", detail, share, due)
        vpp = book.scheduled(self.id, "vpp_mw")
        yield from first_of(vpp > MW_NOISE, self.id, "vpp", "it has no plant to take {} MW of", vpp)
        sold = book.sales(self.id).mw.sum(axis=0)
        yield from first_of(sold > 0, self.id, "capacity", "it has no {} MW to sell", sold)
        steps = book.purchases(self.id)
        limits = {contract.max_price for contract in self.contracts}
        for price in sorted(limits | set(steps.price[steps.mw > 0].round(2).tolist())):
            due = tenth_below(sum((c.mw for c in self.contracts if c.max_price == price), none))
            bid = (steps.mw * (np.abs(steps.price - price) < PRICE_TICK / 2)).sum(axis=0)
            detail = f"at {price:g} EUR/MWh it bids for {{}} MW, and its contracts need {{}}"
            yield from first_of(np.abs(bid - due) > MW_NOISE, self.id, "bought", detail, bid, due)

    def operate(self, book: Book, prices: Floats) -> Operation:
        cleared, share = book.clear(self.id, prices), book.scheduled(self.id, "bilateral_mw")
        return Operation(cleared.modes, share, cleared.matched_mw, np.zeros(prices.shape))

    def check_operation(self, operation: Operation) -> Iterator[Violation]:
        """Nothing is wrong at any price: above a contract's limit, imbalance was the choice."""
        return iter(())

    def uncovered_mw(self, book: Book, operation: Operation) -> Floats:
        """What it bid for in vain. The hundredths of a MW that no bid can hold are left out."""
        return book.purchases(self.id).mw.sum(axis=0) + operation.matched

    def lines(self, book: Book, operation: Operation, prices: Floats) -> Iterator[Line]:
        yield market_line(self.id, operation, prices, book.period_hours)
        hourly_eur = sum(contract.mw @ contract.price for contract in self.contracts)
        yield self.id, "contracts", np.full(len(prices), book.period_hours * hourly_eur)
