"""How one set of offers differs from another, unit by unit."""

from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
import polars as pl

from models.market.orders import Bid
from models.portfolio.company import Company
from models.scenarios.fan import Fan
from models.settlement.book import Book
from models.settlement.checks.cleared_fan import ClearedFan
from models.settlement.checks.form import unit_ids
from models.settlement.units import farm_checkers, plant_checkers

_FIGURES = ("offered_mwh", "expected_mwh", "expected_eur")
_ORDERS = ("steps", "schedule", "blocks", "complex_orders", "future_shares")


class Offers(Protocol):
    """Well-formed offers, with the company and the fan that they are priced on."""

    @property
    def company(self) -> Company: ...
    @property
    def bid(self) -> Bid: ...
    @property
    def fan(self) -> Fan: ...


@dataclass(frozen=True, eq=False)
class Proposal:
    """Offers that are not stored."""

    company: Company
    bid: Bid
    fan: Fan


def changes_by_unit(before: Offers | None, after: Offers) -> list[dict[str, Any]]:
    """A row for each unit, and one with no unit for imbalance, hedges and allowances.

    Each has `offered_mwh`, `expected_mwh` (net sales and contracts, over the fan) and
    `expected_eur`, each with its `_change`; and `periods_changed`, in which any order differs.
    """
    old, new = _figures(before) if before else {}, _figures(after)
    changed = changed_periods(before.bid if before else Bid(), after.bid)
    rows = []
    for unit in sorted(new | old, key=lambda unit: unit is None):
        was, now = (figures.get(unit, np.zeros(len(_FIGURES))) for figures in (old, new))
        row: dict[str, Any] = {
            "unit": unit,
            "periods_changed": changed.filter(unit=unit or "").height,
        }
        for name, value, change in zip(_FIGURES, now.round(2), (now - was).round(2), strict=True):
            row |= {name: float(value) + 0.0, f"{name}_change": float(change) + 0.0}
        if unit or row["expected_eur"] or row["expected_eur_change"]:
            rows.append(row)
    return rows


def changed_periods(before: Bid, after: Bid) -> pl.DataFrame:
    """Each `unit` and `period` in which an order or the schedule differs."""
    places = []
    for name in _ORDERS:
        old, new = (
            getattr(bid, name).with_columns(pl.col(pl.Float64).round(6) + 0.0)
            for bid in (before, after)
        )
        for one, other in ((old, new), (new, old)):
            places.append(one.join(other, on=one.columns, how="anti").select("unit", "period"))
    return pl.concat(places).unique()


def _figures(offers: Offers) -> dict[str | None, np.ndarray]:
    company, fan, hours = offers.company, offers.fan, offers.company.horizon.period_hours
    book = Book(offers.bid, company.horizon.periods, hours)
    trial = ClearedFan(company, book, fan, plant_checkers(company), farm_checkers(company))
    figures: dict[str | None, np.ndarray] = {}
    for unit in unit_ids(company):
        offered_mw = book.sales(unit).mw.sum()
        if unit in book.blocks:
            offered_mw += book.block_table(unit, "mw").sum(axis=1).max()
        sold_mw = fan.probability @ book.clear(unit, fan.day_ahead).matched_mw
        sold_mw = sold_mw + book.scheduled(unit, "bilateral_mw")
        eur = fan.probability @ trial.unit_profit_eur[unit]
        figures[unit] = np.array([hours * offered_mw, hours * sold_mw.sum(), eur])
    rest_eur = fan.probability @ trial.profit_eur - sum(each[-1] for each in figures.values())
    return figures | {None: np.array([0.0, 0.0, rest_eur])}
