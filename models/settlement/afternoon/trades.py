"""What the intraday auctions cleared, and its place in a settlement's lines and dispatch."""

from collections.abc import Iterator, Sequence

import numpy as np
import polars as pl

from models.market.afternoon import Played, Standing
from models.portfolio.company import Company
from models.settlement.accounts import tax_rate
from models.settlement.afternoon.standing import clearing_prices, expected_prices, trades_mw
from models.settlement.result import LINES, TRADES


def cleared_trades(
    company: Company, standing: Standing, played: Sequence[Played]
) -> Iterator[pl.DataFrame]:
    intraday, hours = company.horizon.intraday, company.horizon.intraday.period_hours
    day_ahead = standing.day_ahead.repeat(intraday.periods // company.horizon.periods)
    for each in played:
        if (prices := clearing_prices(each, company)) is None:
            continue
        at_expected = trades_mw(each, expected_prices(each, company))
        for unit, mw in trades_mw(each, prices).items():
            planned_mw = mw.clip(at_expected[unit].clip(max=0), at_expected[unit].clip(0))
            at = np.flatnonzero(mw)
            labels = [each.step.name] * len(at), [unit] * len(at), at + 1
            values = mw, mw * hours, planned_mw * hours, prices, day_ahead
            yield pl.DataFrame([*labels, *(column[at] for column in values)], TRADES, orient="col")


def lines_with_trades(
    company: Company, standing: Standing, lines: pl.DataFrame, trades: pl.DataFrame
) -> pl.DataFrame:
    """`lines` have the trades in `market`, at the day-ahead price, and are taxed so."""
    eur = {(unit, source): profit for unit, source, profit in lines.iter_rows()}
    intraday, held_mw = company.horizon.intraday, {}
    for flexible in company.flexible:
        now = standing.units[flexible.id]
        held_mw[flexible.id] = (now.programme_mw - now.traded_mw).repeat(
            intraday.periods // len(now.modes)
        )
    for (step, unit), rows in trades.partition_by("step", "unit", as_dict=True).items():
        at, mw, price, day_ahead = (
            rows[name].to_numpy() for name in ("period", "mw", "price", "day_ahead_price")
        )
        eur[unit, "market"] -= intraday.period_hours * mw @ day_ahead
        eur[unit, step] = intraday.period_hours * mw @ price
        if unit in held_mw:  # it is taxed only on what its selling unit trades
            before = held_mw[unit][at - 1]
            held_mw[unit][at - 1] += mw
            mw = (before + mw).clip(0) - before.clip(0)
        if (unit, "tax") in eur:
            eur[unit, "tax"] -= tax_rate(company) * intraday.period_hours * mw @ (price - day_ahead)
    return pl.DataFrame([(*key, profit) for key, profit in eur.items()], LINES, orient="row")


def dispatch_with_trades(dispatch: pl.DataFrame, standing: Standing) -> pl.DataFrame:
    units = dispatch["unit"].unique(maintain_order=True)
    traded_mw = pl.Series(np.concatenate([standing.units[unit].traded_mw for unit in units]))
    return dispatch.with_columns(
        matched_mw=(pl.col("matched_mw") - traded_mw).round(6), intraday_mw=traded_mw
    )
