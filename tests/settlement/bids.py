"""Bids written by hand, so that the audit and the settlement are tested without the model."""

import polars as pl

from models.market import orders
from models.market.orders import Bid


def bid_with(modes, steps=(), unit="A", bilateral=0.0, future=0.0, vpp=0.0, **frames):
    """`steps` holds each period's (price, MW) pairs."""
    periods = range(1, len(modes) + 1)
    sales = [
        (unit, period, "sell", number, price, mw)
        for period, curve in enumerate(steps, 1)
        for number, (price, mw) in enumerate(curve, 1)
    ]
    schedule = [
        (unit, period, min(mode, 1), mode, bilateral, future, vpp)
        for period, mode in zip(periods, modes, strict=True)
    ]
    shares = [(unit, period, "f", future) for period in periods if future]
    return Bid(
        pl.DataFrame(sales, orders.STEPS, orient="row"),
        pl.DataFrame(schedule, orders.SCHEDULE, orient="row"),
        pl.DataFrame(shares, orders.FUTURE_SHARES, orient="row"),
        **frames,
    )


def group_of(*blocks):
    """From (price, profile) pairs."""
    rows = [
        ("A", period, number, price, mw, int(mw > 0))
        for number, (price, profile) in enumerate(blocks, 1)
        for period, mw in enumerate(profile, 1)
    ]
    return pl.DataFrame(rows, orders.BLOCKS, orient="row")


def complex_order(fixed_term_eur, min_mw):
    rows = [("A", period, fixed_term_eur, mw, int(mw > 0)) for period, mw in enumerate(min_mw, 1)]
    return pl.DataFrame(rows, orders.COMPLEX_ORDERS, orient="row")


def joined(*bids):
    return Bid(
        *(pl.concat(frames) for frames in zip(*(vars(b).values() for b in bids), strict=True))
    )
