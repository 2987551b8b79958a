"""The day-ahead auction, where the company's own net sale moves the price.

The rest of the market is a straight line in each period, through the price without the company.
Of the choices of blocks and complex orders that accept none at a loss, the auction takes the one
with the most welfare.
"""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from models.arrays import Bools, Floats, Ints
from models.settlement.book import Book, Steps

_MW_PER_GW = 1000
_EURO_NOISE = 1e-6
PRICE_NOISE = 1e-9
# Every choice among five full groups fits within this.
_MOST_CHOICES = 8000
_CELLS_AT_ONCE = 2_000_000


@dataclass(frozen=True, eq=False)
class Clearing:
    """`orders` has each unit's accepted block, 1 for a complex order, or 0.

    Of the sale steps at exactly a period's price, `marginal_share` clears; of the purchase steps,
    the rest. `rejected` units have no order accepted, though one is in the money at `prices`.
    `proven` says that no choice has more welfare.
    """

    prices: Floats
    orders: Mapping[str, int]
    marginal_share: Floats
    rejected: frozenset[str]
    proven: bool


@dataclass(frozen=True, eq=False)
class _Order:
    """Once accepted, it sells `firm_mw` for `cost_eur`, and its steps follow the price."""

    firm_mw: Floats
    cost_eur: float = 0.0
    steps: tuple[Steps, ...] = ()


@dataclass(frozen=True, eq=False)
class _Tried:
    """A choice, as each unit's place in the list of orders, and what follows from it."""

    choice: Ints
    prices: Floats
    surplus_eur: Floats
    welfare_eur: float


class Auction:
    """`slope` is in EUR/MWh per GW, and above 0. No order of a `barred` unit is accepted."""

    def __init__(self, book: Book, slope: float, barred: Collection[str] = ()) -> None:
        self.hours, self.per_mw = book.period_hours, slope / _MW_PER_GW
        self.units = [*book.blocks, *book.complex_orders]
        # The first order is always accepted: all simple offers. Choosing it is choosing nothing.
        orders = [_simple_offers(book)]
        self.places: list[Ints] = []
        for unit in self.units:
            own = list(_conditional_orders(book, unit))
            self.places.append(np.append(0, len(orders) + np.arange(len(own))))
            orders += own
        self.allowed = [
            places[:1] if unit in barred else places
            for unit, places in zip(self.units, self.places, strict=True)
        ]
        self.firm_mw = np.array([order.firm_mw for order in orders])
        self.cost_eur = np.array([order.cost_eur for order in orders])
        self.steps, self.owner = _merit_order(orders, book.periods)

    def clear(self, prices: Floats) -> Clearing:
        """`prices` are one day's, without the company."""
        best = self._improved(prices)
        rivals, proven = self._rivals(best)
        best = self._best_of(rivals, prices, best)
        orders, rejected = {}, set()
        for unit, places, place in zip(self.units, self.places, best.choice, strict=True):
            orders[unit] = int(np.flatnonzero(places == place)[0])
            if not place and best.surplus_eur[places].max() > _EURO_NOISE:
                rejected.add(unit)
        share = self._marginal_share(best, prices)
        return Clearing(best.prices, orders, share, frozenset(rejected), proven)

    def _improved(self, prices: Floats) -> _Tried:
        """From no order or a price taker's, change one unit's at a time while welfare rises."""
        surplus_eur = self._surplus_eur(prices[None, :])[1][0]
        unmoved = [places[surplus_eur[places].argmax()] for places in self.allowed]
        best = self._best_of(np.array([[0] * len(unmoved), unmoved], dtype=int), prices, None)
        while self._regret_eur(best) > _EURO_NOISE:
            unit = np.repeat(np.arange(len(self.units)), [len(each) for each in self.allowed])
            changed = np.tile(best.choice, (len(unit), 1))
            changed[np.arange(len(unit)), unit] = np.concatenate(self.allowed)
            if (better := self._best_of(changed, prices, best)) is best:
                break
            best = better
        return best

    def _regret_eur(self, tried: _Tried) -> float:
        """What the units would gain, at these prices, if each could pick its own order."""
        most_eur = sum(tried.surplus_eur[places].max() for places in self.allowed)
        return float(most_eur - tried.surplus_eur[tried.choice].sum())

    def _rivals(self, best: _Tried) -> tuple[Ints, bool]:
        """The choices that may have more welfare, and whether those are all.

        Welfare is concave, so such a choice must have less regret at the prices of `best`.
        """
        choices, regret_eur, are_all = np.zeros((1, 0), dtype=int), np.zeros(1), True
        limit_eur = self._regret_eur(best) - _EURO_NOISE
        for places in self.allowed:
            own_eur = best.surplus_eur[places].max() - best.surplus_eur[places]
            regret_eur = np.add.outer(regret_eur, own_eur).ravel()
            kept = regret_eur.argsort(kind="stable")[: (regret_eur < limit_eur).sum()]
            are_all &= len(kept) <= _MOST_CHOICES
            kept = kept[:_MOST_CHOICES]
            earlier, own = np.divmod(kept, len(places))
            choices, regret_eur = np.column_stack([choices[earlier], places[own]]), regret_eur[kept]
        return choices, are_all

    def _best_of(self, choices: Ints, prices: Floats, best: _Tried | None) -> _Tried:
        """`best` itself, unless one of the choices has more welfare and no order at a loss."""
        at_once = max(1, _CELLS_AT_ONCE // (self.owner.size + len(prices)))
        for first in range(0, len(choices), at_once):
            part = choices[first : first + at_once]
            accepted = self._accepted(part)
            moved = self._moved(accepted, prices)
            simple_eur, surplus_eur = self._surplus_eur(moved)
            others_eur = self.hours * ((prices - moved) ** 2).sum(axis=1) / (2 * self.per_mw)
            welfare_eur = others_eur + simple_eur + (surplus_eur * accepted).sum(axis=1)
            welfare_eur[(accepted & (surplus_eur < -_EURO_NOISE)).any(axis=1)] = -np.inf
            row = welfare_eur.argmax()
            if best is None or welfare_eur[row] > best.welfare_eur + _EURO_NOISE:
                best = _Tried(part[row], moved[row], surplus_eur[row], welfare_eur[row])
        assert best, "accepting nothing is always allowed"
        return best

    def _accepted(self, choices: Ints) -> Bools:
        """By choice and order."""
        accepted = np.zeros((len(choices), len(self.cost_eur)), dtype=bool)
        accepted[:, 0] = True
        np.put_along_axis(accepted, choices, True, axis=1)
        return accepted

    def _moved(self, accepted: Bools, prices: Floats) -> Floats:
        """By choice and period, the price at which the company's steps meet the market's line."""
        after_firm = prices - self.per_mw * (accepted @ self.firm_mw)
        fall = self.per_mw * self.steps.mw * accepted[:, self.owner]
        before_step = after_firm[:, None] - (fall.cumsum(axis=1) - fall)
        held_up = np.minimum(self.steps.price, before_step).max(axis=1, initial=-np.inf)
        return np.maximum(after_firm - fall.sum(axis=1), held_up)

    def _surplus_eur(self, prices: Floats) -> tuple[Floats, Floats]:
        """By row of prices, what the simple offers earn over their own; and each other order."""
        rows, orders = len(prices), len(self.cost_eur)
        by_step = (prices[:, None] - self.steps.price).clip(0) * self.steps.mw
        cells = self.owner + orders * np.arange(rows)[:, None, None]
        steps = np.bincount(cells.ravel(), by_step.ravel(), rows * orders).reshape(rows, orders)
        eur = self.hours * (prices @ self.firm_mw.T + steps) - self.cost_eur
        return eur[:, 0], eur * (np.arange(orders) > 0)

    def _marginal_share(self, tried: _Tried, prices: Floats) -> Floats:
        accepted = self._accepted(tried.choice[None, :])[0]
        mw, above = self.steps.mw * accepted[self.owner], self.steps.price - tried.prices
        surely_mw = accepted @ self.firm_mw + (mw * (above < -PRICE_NOISE)).sum(axis=0)
        marginal_mw = (mw * (np.abs(above) <= PRICE_NOISE)).sum(axis=0)
        wanted_mw = (prices - tried.prices) / self.per_mw - surely_mw
        whole = np.ones(len(prices))
        return np.divide(wanted_mw, marginal_mw, out=whole, where=marginal_mw > 0).clip(0, 1)


def _simple_offers(book: Book) -> _Order:
    """A purchase is one made at any price, and sold back from its own price up."""
    units = [unit for unit in book.steps if unit not in book.complex_orders]
    purchases = [book.purchases(unit) for unit in units]
    bought_mw = sum((steps.mw.sum(axis=0) for steps in purchases), np.zeros(book.periods))
    return _Order(-bought_mw, steps=(*purchases, *map(book.sales, units)))


def _conditional_orders(book: Book, unit: str) -> Iterator[_Order]:
    hours = book.period_hours
    if unit in book.blocks:
        prices, profiles = book.block_table(unit, "price"), book.block_table(unit, "mw")
        for price, mw in zip(prices, profiles, strict=True):
            yield _Order(mw, hours * price @ mw)
        return
    sales, min_mw = book.sales(unit), book.complex_column(unit, "min_mw")
    cost_eur = book.complex_column(unit, "fixed_term_eur")[0] + hours * sales.value_of(min_mw).sum()
    yield _Order(min_mw, cost_eur, (sales.parted(min_mw)[1],))


def _merit_order(orders: list[_Order], periods: int) -> tuple[Steps, Ints]:
    """All steps by rising price in each period, and the order that each belongs to."""
    owned = [(place, steps) for place, order in enumerate(orders) for steps in order.steps]
    none = np.zeros((0, periods))
    price = np.vstack([none, *(steps.price for _, steps in owned)])
    mw = np.vstack([none, *(steps.mw for _, steps in owned)])
    owner = np.vstack([none, *(np.full(steps.mw.shape, place) for place, steps in owned)])
    price[mw <= 0] = np.inf
    rank = price.argsort(axis=0, kind="stable")[: (mw > 0).sum(axis=0).max()]
    price, mw, owner = (np.take_along_axis(values, rank, axis=0) for values in (price, mw, owner))
    return Steps(price, mw), owner.astype(int)
