"""Make a stored bid again from its stored inputs, and say what differs. Nothing is written."""

import json
from dataclasses import dataclass, fields
from datetime import timedelta

import numpy as np
import polars as pl

from models.bidding.result import BidResult
from models.market.orders import Bid
from models.scenarios.fan import SERIES, Fan
from models.scenarios.generate import history_days_needed, make_fan
from models.scenarios.past.history import History
from orchestration.daily.bid import software_versions
from orchestration.daily.stored import StoredBid
from sql.feeds import load_history
from sql.store import Store

_DIGITS = 6
_ROUNDED = pl.col(pl.Float64).round(_DIGITS)


@dataclass(frozen=True)
class Replay:
    """The differences are the names of the fan's series and the bid's tables that changed."""

    result: BidResult
    fan_differences: list[str]
    offer_differences: list[str]
    changed_software: dict[str, list[str | None]]


def replay_bid(store: Store, stored: StoredBid) -> Replay:
    """The offers are solved on the stored fan, so that each stage is compared on its own."""
    from models import desk

    fan = make_fan(stored.portfolio, stored.company.horizon, _history_then(store, stored)).fan
    solve = desk.fallback_bid if stored.row["status"] == "fallback" else desk.bid_for_day
    result = solve(stored.company, stored.fan)
    then, now = json.loads(stored.row["versions"]), software_versions()
    return Replay(
        result,
        _fan_differences(stored.fan, fan),
        _offer_differences(stored.bid, result.bid),
        {name: [was, now.get(name)] for name, was in then.items() if was != now.get(name)},
    )


def _history_then(store: Store, stored: StoredBid) -> History:
    """Without the files that have come since, however early their rows count as known."""
    with store.read() as session:
        query = "SELECT last_raw_file_id FROM fans WHERE fan_id = ?"
        stored_then = pl.col("raw_file_id") <= session.value(query, [stored.row["fan_id"]])
    day, portfolio = stored.row["day"], stored.portfolio
    first_day = day - timedelta(days=history_days_needed(portfolio))
    history = load_history(store, portfolio.zone, first_day, day)
    return History(*(getattr(history, feed.name).filter(stored_then) for feed in fields(history)))


def _fan_differences(stored: Fan, made: Fan) -> list[str]:
    def arrays(fan: Fan) -> dict[str, np.ndarray]:
        named = {name: getattr(fan, name) for name in ("probability", "branch", *SERIES)}
        for kind, own in fan.own_shares.items():
            named |= {f"{kind} of {farm}": share for farm, share in own.items()}
        named |= {f"inflow of {store}": mw for store, mw in fan.inflow_mw.items()}
        if stored.days_ahead is not None:  # an earlier release kept none
            named["days_ahead"] = fan.days_ahead
        return {name: values for name, values in named.items() if values is not None}

    def same(was: np.ndarray, now: np.ndarray) -> bool:
        return was.shape == now.shape and np.allclose(was, now, rtol=0, atol=10**-_DIGITS)

    was, now = arrays(stored), arrays(made)
    return [n for n in was | now if n not in was or n not in now or not same(was[n], now[n])]


def _offer_differences(stored: Bid, made: Bid) -> list[str]:
    def rows(bid: Bid, name: str) -> list[tuple[object, ...]]:
        table: pl.DataFrame = getattr(bid, name)
        return sorted(table.select(sorted(table.columns)).with_columns(_ROUNDED).rows())

    return [f.name for f in fields(Bid) if rows(stored, f.name) != rows(made, f.name)]
