"""The checker of the generic unit: a virtual power plant and the after-market contracts."""

from collections.abc import Iterator

import numpy as np

from models.arrays import Floats
from models.settlement.accounts import Operation
from models.settlement.book import Book, Steps
from models.settlement.result import Violation, first_of
from models.settlement.tolerance import MW_NOISE
from models.units.generic.table import GENERIC_UNIT_ID, GenericUnit


class GenericChecker:
    id = GENERIC_UNIT_ID

    def __init__(self, table: GenericUnit) -> None:
        self.table = table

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
