"""The checker of a wind farm."""

from collections.abc import Iterator

import numpy as np

from models.arrays import Floats
from models.portfolio.company import Company
from models.settlement.book import Book
from models.settlement.result import Violation, first_of
from models.settlement.tolerance import MW_NOISE
from models.settlement.units.periods import capacity_mw
from models.units.farm.table import Wind


class FarmChecker:
    def __init__(self, company: Company, table: Wind) -> None:
        self.id, self.rated_mw, self.curtailable = table.id, table.capacity_mw, table.curtailable
        self.capacity_mw = capacity_mw(company, table.id, table.capacity_mw)

    def available_mw(self, share: Floats) -> Floats:
        """What wind and outages allow, for shares of the rated power by period or quarter-hour."""
        capacity = self.capacity_mw.repeat(share.shape[-1] // len(self.capacity_mw))
        return (self.rated_mw * share).clip(max=capacity)

    def check_offers(self, book: Book) -> Iterator[Violation]:
        """It offers no more than its capacity, and covers no contract."""
        offered, capacity = book.sales(self.id).mw.sum(axis=0), self.capacity_mw
        detail = "it offers {} MW, and its capacity is {}"
        over = offered > capacity + MW_NOISE
        yield from first_of(over, self.id, "capacity", detail, offered, capacity)
        share = book.scheduled(self.id, "bilateral_mw")
        detail = "wind covers no contract, yet its share is {} MW"
        yield from first_of(share > MW_NOISE, self.id, "share", detail, share)

    def check_output(self, mw: Floats, available_mw: Floats) -> Iterator[Violation]:
        """It produces what the wind allows, or less if it is curtailable."""
        possible = mw.clip(0 if self.curtailable else available_mw, available_mw)
        wrong, detail = np.abs(mw - possible) > MW_NOISE, "it plans {} MW with wind for {}"
        return first_of(wrong, self.id, "wind", detail, mw, available_mw)
