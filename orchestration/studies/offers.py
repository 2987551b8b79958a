"""A run's offers, summed up for a table."""

from collections.abc import Iterator

import polars as pl

from models.bidding.orders.frames import bid_of
from models.bidding.orders.shares import round_shares
from models.market.orders import Bid
from orchestration.studies.lab import Row, Run


def bid_of_run(run: Run) -> Bid:
    if run.solved is None:
        return Bid()
    return bid_of(run.problem, run.solved.plan, round_shares(run.problem, run.solved.plan))


def must_run_mwh(run: Run, steps: pl.DataFrame) -> float:
    sure = steps.filter(pl.col("price") <= run.problem.company.must_run_price, side="sell")
    return run.problem.period_hours * float(sure["mw"].sum())


def company_curve(run: Run, case: str) -> Iterator[Row]:
    """All units' sale steps in the period with the highest expected price, within the fan."""
    fan = run.problem.fan
    period = int((fan.probability @ fan.day_ahead).argmax())
    steps = bid_of_run(run).steps.filter(period=period + 1, side="sell")
    price = pl.col("price").clip(min(0.0, fan.day_ahead[:, period].min()))
    curve = steps.group_by(price).agg(pl.col("mw").sum()).sort("price")
    for at_price, mw in curve.with_columns(pl.col("mw").cum_sum()).rows():
        yield {"case": case, "period": period + 1, "offered_mw": mw, "price": at_price}
