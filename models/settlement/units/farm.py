"""The checker of a wind or solar farm."""

from collections.abc import Iterator

import numpy as np

from models.arrays import Floats
from models.portfolio.company import Company
from models.settlement.accounts import Line, tax_rate
from models.settlement.book import Book
from models.settlement.result import Violation, first_of
from models.settlement.tolerance import MW_NOISE
from models.settlement.units.periods import capacity_mw
from models.units.farm.table import FarmTable

_EUR_NOISE = 1e-9


class FarmChecker:
    def __init__(self, company: Company, table: FarmTable) -> None:
        self.id, self.rated_mw, self.curtailable = table.id, table.capacity_mw, table.curtailable
        self.capacity_mw = capacity_mw(company, table.id, table.capacity_mw)
        self.kind, self.tax_rate = table.kind, tax_rate(company)
        self.price_floor, day = company.horizon.rules.price_floor, company.horizon.day
        ppas = (ppa for ppa in company.portfolio.ppa if ppa.unit == table.id)
        self.ppas = [ppa for ppa in ppas if day is None or ppa.delivers_on(day)]

    def _paid(self, day_ahead: Floats, taxed: bool) -> Floats:
        """EUR for each MWh produced, from the contracts whose payments are taxed, or are not."""
        paid = np.zeros(day_ahead.shape)
        for ppa in (ppa for ppa in self.ppas if ppa.taxed == taxed):
            reference = day_ahead if ppa.floor is None else np.maximum(day_ahead, ppa.floor)
            paid += ppa.share * (ppa.price - reference)
        return paid

    def premium(self, day_ahead: Floats) -> Floats:
        """What its contracts add to a MWh, as the taxed price that would leave as much."""
        return self._paid(day_ahead, True) + self._paid(day_ahead, False) / (1 - self.tax_rate)

    def break_even_price(self) -> float:
        """The lowest price, to the cent, at which a MWh sold and produced loses nothing."""
        prices = np.arange(round(100 * self.price_floor), 1) / 100
        return float(prices[(prices + self.premium(prices) >= -_EUR_NOISE).argmax()])

    def ppa_lines(self, output_mw: Floats, day_ahead: Floats, hours: float) -> Iterator[Line]:
        """What its contracts pay on that output, and any tax on it."""
        if not self.ppas:
            return
        taxed, untaxed = (
            hours * (output_mw * self._paid(day_ahead, each)).sum(axis=1) for each in (True, False)
        )
        yield self.id, "contracts", taxed + untaxed
        if self.tax_rate:
            yield self.id, "tax", -self.tax_rate * taxed

    def available_mw(self, share: Floats) -> Floats:
        """What weather and outages allow, for shares of rated power by period or quarter-hour."""
        capacity = self.capacity_mw.repeat(share.shape[-1] // len(self.capacity_mw))
        return (self.rated_mw * share).clip(max=capacity)

    def check_offers(self, book: Book) -> Iterator[Violation]:
        """It offers no more than its capacity, and covers no contract."""
        offered, capacity = book.sales(self.id).mw.sum(axis=0), self.capacity_mw
        detail = "it offers {} MW, and its capacity is {}"
        over = offered > capacity + MW_NOISE
        yield from first_of(over, self.id, "capacity", detail, offered, capacity)
        share = book.scheduled(self.id, "bilateral_mw")
        detail = "a farm covers no contract, yet its share is {} MW"
        yield from first_of(share > MW_NOISE, self.id, "share", detail, share)

    def check_output(self, mw: Floats, available_mw: Floats) -> Iterator[Violation]:
        """It produces what the weather allows, or less if it is curtailable."""
        possible = mw.clip(0 if self.curtailable else available_mw, available_mw)
        wrong = np.abs(mw - possible) > MW_NOISE
        detail = f"it plans {{}} MW with {'sun' if self.kind == 'solar' else 'wind'} for {{}}"
        return first_of(wrong, self.id, self.kind, detail, mw, available_mw)
