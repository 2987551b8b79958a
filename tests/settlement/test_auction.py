"""The auction against a price that the company moves. A slope of 10 is 1 EUR/MWh for 100 MW."""

from itertools import product

import numpy as np
import polars as pl
import pytest

from models.market.orders import STEPS, Bid
from models.settlement import auction
from models.settlement.auction import Auction
from models.settlement.book import Book
from models.settlement.impact import as_cleared
from tests.settlement.bids import bid_with, complex_order, group_of, joined


def blocks(unit, *group):
    rows = group_of(*group).with_columns(unit=pl.lit(unit))
    return bid_with([0] * len(group[0][1]), unit=unit, blocks=rows)


def purchase(price, mw, periods=1):
    rows = [("P", period + 1, "buy", 1, price, mw) for period in range(periods)]
    return Bid(pl.DataFrame(rows, STEPS, orient="row"))


def cleared(bid, *prices, barred=()):
    """The result, and the MW that settlement will then find for each unit."""
    result = Auction(Book(bid, len(prices), 1.0), 10, barred).clear(np.array(prices, dtype=float))
    book = Book(as_cleared(bid, result), len(prices), 1.0)
    units = {*book.steps, *book.blocks}
    return result, {u: book.clear(u, result.prices[None, :]).matched_mw[0].tolist() for u in units}


def test_a_block_in_the_money_is_rejected_if_accepting_it_would_put_it_at_a_loss():
    # A alone leaves 56. Both leave 52, below B's 53, though they would have the most welfare:
    # 800 × 56 - 400 × (50 + 53) = 3,600, against 400 × (58 - 50) = 3,200.
    result, mw = cleared(joined(blocks("A", (50, [400])), blocks("B", (53, [400]))), 60)
    assert (result.prices.tolist(), result.orders) == ([56], {"A": 1, "B": 0})
    assert (mw, result.rejected, result.proven) == ({"A": [400], "B": [0]}, {"B"}, True)


def test_the_block_with_the_most_welfare_is_taken_and_not_the_most_profitable():
    # 300 MW earn 300 × 7 = 2,100 and 800 MW only 1,600. Their welfare is 2,550 and 4,800.
    result, mw = cleared(blocks("A", (50, [300]), (50, [800])), 60)
    assert (result.prices.tolist(), mw, result.rejected) == ([52], {"A": [800]}, set())


def test_two_small_blocks_beat_the_large_one_that_is_best_alone():
    # Welfare: A 600 × (57 - 51) = 3,600; B or C 400 × 7.5 = 3,000; both 800 × 5.5 = 4,400.
    # A with another leaves 50, a loss for both.
    bid = joined(blocks("A", (51, [600])), blocks("B", (50.5, [400])), blocks("C", (50.5, [400])))
    assert cleared(bid, 60)[0].orders == {"A": 0, "B": 1, "C": 1}
    assert cleared(bid, 60, barred={"B"})[0].orders == {"A": 1, "B": 0, "C": 0}


def test_a_search_that_is_cut_short_is_not_called_proven(monkeypatch):
    monkeypatch.setattr(auction, "_MOST_CHOICES", 1)
    bid = joined(blocks("A", (51, [600])), blocks("B", (50.5, [400])), blocks("C", (50.5, [400])))
    assert not cleared(bid, 60)[0].proven


def test_steps_that_set_the_price_share_what_the_market_takes():
    curve = [(40, 100), (57, 300)]
    bid = joined(bid_with([1] * 3, [curve] * 3), bid_with([1] * 3, [[(57, 100)]] * 3, unit="B"))
    result, mw = cleared(bid, 50, 60, 70)
    assert result.prices.tolist() == [49, 57, 65]
    assert mw == {"A": [100, 250, 400], "B": [0, 50, 100]}


def test_a_purchase_raises_the_price_up_to_its_own():
    result, mw = cleared(purchase(62, 500, periods=3), 50, 60, 70)
    assert (result.prices.tolist(), mw) == ([55, 62, 70], {"P": [-500, -200, 0]})


def test_a_purchase_can_bring_a_block_into_the_money():
    result, mw = cleared(joined(purchase(100, 500), blocks("A", (62, [200]))), 60)
    assert (result.prices.tolist(), mw) == ([63], {"P": [-500], "A": [200]})


@pytest.mark.parametrize(
    ("fixed_term", "prices", "sold"), [(2000, [50, 56], [300, 400]), (2500, [53, 60], [0, 0])]
)
def test_a_complex_order_must_earn_its_fixed_term_at_the_moved_prices(fixed_term, prices, sold):
    # Accepted, it earns 400 × 6 = 2,400 over its steps. Rejected, it seems to earn 5,200.
    bid = bid_with([0, 0], [[(50, 400)]] * 2, complex_orders=complex_order(fixed_term, [100, 100]))
    result, mw = cleared(bid, 53, 60)
    assert (result.prices.tolist(), mw) == (prices, {"A": sold})
    assert bool(result.rejected) == (not any(sold))


def test_a_bid_without_orders_moves_nothing():
    assert cleared(Bid(), 50, 60)[0].prices.tolist() == [50, 60]


@pytest.mark.parametrize("seed", range(12))
def test_it_agrees_with_trying_every_choice(seed):
    random = np.random.default_rng(seed)
    prices, step_price = random.uniform(55, 70, 3), random.uniform(50, 60)
    groups = {
        unit: [(random.uniform(48, 60), random.integers(1, 6, 3) * 100.0) for _ in range(2)]
        for unit in "ABCD"
    }

    def welfare(choice):
        taken = [groups[unit][n - 1] for unit, n in zip(groups, choice, strict=True) if n]
        firm = sum((mw for _, mw in taken), np.zeros(3))
        step = (100 * (prices - step_price) - firm).clip(0, 200)
        moved, sold = prices - (firm + step) / 100, firm + step
        if any(moved @ mw < price * mw.sum() for price, mw in taken):
            return -np.inf
        cost = sum(price * mw.sum() for price, mw in taken) + step_price * step.sum()
        return sold @ (prices + moved) / 2 - cost

    steps = bid_with([1] * 3, [[(step_price, 200)]] * 3, unit="S")
    result, mw = cleared(joined(steps, *(blocks(u, *g) for u, g in groups.items())), *prices)
    assert tuple(result.orders.values()) == max(product(range(3), repeat=4), key=welfare)
    sold = np.sum(list(mw.values()), axis=0)
    assert result.prices == pytest.approx(prices - sold / 100, abs=1e-3)
