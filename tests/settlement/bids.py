"""Bids written by hand, so that the audit and the settlement are tested without the model."""

from dataclasses import replace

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


def running(*mw, unit="A", modes=None, bilateral=0.0):
    """Sells that much in each period whatever the price, on top of the bilateral share."""
    modes = modes or [int(value > 0) for value in mw]
    steps = [[(-500, value)] if value else [] for value in mw]
    return bid_with(modes, steps, unit=unit, bilateral=bilateral)


def recourse_of(*output_mw, unit="A", mode=1, intraday=0.0, reserve=0.0):
    """From each scenario's output by period."""
    rows = [
        (unit, period, scenario, mode, mw, intraday, reserve)
        for scenario, day in enumerate(output_mw, 1)
        for period, mw in enumerate(day, 1)
    ]
    return pl.DataFrame(rows, orders.RECOURSE, orient="row")


def daily(bid, *ranges_mw, unit="A"):
    """The bid as a daily one, from each period's planned (least, most)."""
    rows = [(unit, period, *mw) for period, mw in enumerate(ranges_mw, 1)]
    return replace(bid, planned=pl.DataFrame(rows, orders.PLANNED, orient="row"))


def buying(periods, share_mw, *curve):
    """The generic unit with that share, and the same (price, MW) purchases in each period."""
    bid = bid_with([0] * periods, [curve] * periods, unit="generic", bilateral=share_mw)
    return replace(bid, steps=bid.steps.with_columns(side=pl.lit("buy")))


def later_with(bid, sell=(), buy=(), band=0.0, band_price=0.0, period=1):
    """Unit A's (price, MW) steps in one intraday period, and its band in the first period."""
    steps = [
        ("A", period, side, number, price, mw)
        for side, curve in (("sell", sell), ("buy", buy))
        for number, (price, mw) in enumerate(curve, 1)
    ]
    bands = [("A", 1, band_price, band)] if band else []
    return orders.LaterOffers(
        pl.DataFrame(steps, orders.STEPS, orient="row"),
        pl.DataFrame(bands, orders.RESERVE_OFFERS, orient="row"),
        bid.schedule,
    )
