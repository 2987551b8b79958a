"""The stored history that a backtest reads, loaded once and cut for each day."""

import hashlib
from dataclasses import replace
from datetime import date, timedelta

import polars as pl

from models.errors import NoResultError
from models.market.calendar import madrid_time
from models.scenarios.companions import IMBALANCE_SERIES
from models.scenarios.generate import history_days_needed
from models.scenarios.past.history import History
from models.scenarios.past.indices import indices_followed, prices_at_gate
from models.scenarios.past.known import CAPACITY_SERIES, IS_OF_A_UNIT, REE_FORECASTS
from models.scenarios.past.zones import in_zone
from orchestration.backtest.trial import Trial
from sql.feeds import load_history
from sql.steps import load_auctions
from sql.store import Store

# The scores look back at last week's prices, however short the fan's history is.
_WEEK_DAYS = 7


def trial_history(store: Store, trial: Trial) -> History:
    portfolio = trial.portfolio
    history = load_history(store, portfolio.zone, _since(trial, trial.first_day), trial.last_day)
    if missing := sorted(set(trial.days) - set(history.day_ahead["day"])):
        raise NoResultError(
            f"The {portfolio.zone} day-ahead prices are not stored for {len(missing)} of the "
            f"backtest's {len(trial.days)} days, first {missing[0]}. Load them with `mibel fetch "
            f"--from {missing[0]} --to {missing[-1]}` or `mibel import`, or choose other days."
        )
    prices_at_gate(portfolio, trial.first_day, history)  # refuses now what the first day would
    # What the portfolio never reads is not sent to workers, and a change in it is no new backtest.
    settles_more = bool(portfolio.farms) or portfolio.markets.reserve or portfolio.markets.afrr
    settles_more |= any(store.inflow_mw == "series" for store in portfolio.storage)
    imbalance = [*IMBALANCE_SERIES, *(in_zone(name, portfolio.zone) for name in IMBALANCE_SERIES)]
    read = pl.col("series").is_in([*REE_FORECASTS, *imbalance]) | settles_more
    intraday = history.intraday if portfolio.markets.intraday else history.intraday.clear()
    cancelled = history.cancelled if portfolio.markets.intraday else history.cancelled.clear()
    series = history.series.filter(read)
    # A price of the week after shows whether the last day was a holiday.
    indices = history.indices.filter(
        pl.col("day") <= trial.last_day + timedelta(days=_WEEK_DAYS),
        bool(indices_followed(portfolio)) or portfolio.scenarios.method == "forecast",
    )
    kept = History(history.day_ahead, intraday, series, history.futures, cancelled, indices)
    if not portfolio.steps:
        return kept
    auctions = load_auctions(store, portfolio.zone, trial.first_day, trial.last_day)
    return replace(kept, auctions=auctions)


def history_for(history: History, trial: Trial, day: date) -> History:
    """Every revision up to the end of the day. The fan itself keeps to what stood at the gate."""
    since, start = _since(trial, day), pl.col("start_utc")
    begun, recent = start < madrid_time(day + timedelta(days=1)), start >= madrid_time(since)
    name = pl.col("series")
    shows_a_farm = IS_OF_A_UNIT & name.is_first_distinct()
    return History(
        history.day_ahead.filter(begun, recent),
        history.intraday.filter(begun, recent),
        history.series.filter((begun & (recent | (name == CAPACITY_SERIES))) | shows_a_farm),
        history.futures.filter(pl.col("trade_date").is_between(since, day)),
        history.cancelled.filter(day=day),
        history.indices,
        history.auctions.filter(day=day),
    )


def sha256_of(history: History) -> str:
    digest = hashlib.sha256()
    for rows in vars(history).values():
        if rows is not history.indices or rows.height:  # so stored backtests without them resume
            digest.update(rows.drop("raw_file_id").write_csv().encode())
    return digest.hexdigest()


def _since(trial: Trial, day: date) -> date:
    return day - timedelta(days=max(history_days_needed(trial.portfolio), _WEEK_DAYS))
