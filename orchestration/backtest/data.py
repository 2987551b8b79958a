"""The stored history that a backtest reads, loaded once and cut for each day."""

import hashlib
from datetime import date, timedelta

import polars as pl

from models.errors import NoResultError
from models.market.calendar import madrid_time
from models.scenarios.companions import IMBALANCE_SERIES
from models.scenarios.generate import history_days_needed
from models.scenarios.history import History
from models.scenarios.known import CAPACITY_SERIES, REE_FORECASTS
from orchestration.backtest.trial import Trial
from sql.feeds import load_history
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
    # What the portfolio never reads is not sent to workers, and a change in it is no new backtest.
    settles_more = bool(portfolio.wind) or portfolio.markets.reserve
    read = pl.col("series").is_in([*REE_FORECASTS, *IMBALANCE_SERIES]) | settles_more
    intraday = history.intraday if portfolio.markets.intraday else history.intraday.clear()
    cancelled = history.cancelled if portfolio.markets.intraday else history.cancelled.clear()
    series = history.series.filter(read)
    return History(history.day_ahead, intraday, series, history.futures, cancelled)


def history_for(history: History, trial: Trial, day: date) -> History:
    """Every revision up to the end of the day. The fan itself keeps to what stood at the gate."""
    since, start = _since(trial, day), pl.col("start_utc")
    begun, recent = start < madrid_time(day + timedelta(days=1)), start >= madrid_time(since)
    return History(
        history.day_ahead.filter(begun, recent),
        history.intraday.filter(begun, recent),
        history.series.filter(begun, recent | (pl.col("series") == CAPACITY_SERIES)),
        history.futures.filter(pl.col("trade_date").is_between(since, day)),
        history.cancelled.filter(day=day),
    )


def sha256_of(history: History) -> str:
    digest = hashlib.sha256()
    for rows in vars(history).values():
        digest.update(rows.drop("raw_file_id").write_csv().encode())
    return digest.hexdigest()


def _since(trial: Trial, day: date) -> date:
    return day - timedelta(days=max(history_days_needed(trial.portfolio), _WEEK_DAYS))
