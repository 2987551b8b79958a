"""The fans of the daily job and the backtest, from what was known at the time."""

from dataclasses import dataclass, replace
from datetime import date, datetime

import numpy as np
from threadpoolctl import threadpool_limits

from models.arrays import Floats
from models.errors import InputError, NoResultError
from models.market.afternoon import SESSIONS
from models.market.calendar import Horizon, gate
from models.portfolio.portfolio import Portfolio
from models.scenarios.arima import arima_paths
from models.scenarios.companions import companions_of
from models.scenarios.days_ahead import prices_ahead
from models.scenarios.fan import Fan
from models.scenarios.forecast.generator import forecast_paths
from models.scenarios.historical import historical_paths, recent_paths
from models.scenarios.inflows import expected_inflows
from models.scenarios.past.history import History
from models.scenarios.past.known import Known
from models.scenarios.paths import CannotGenerateError, Generator, Paths
from models.scenarios.shaping import shaped
from models.scenarios.tree import grafted, joint_fan, reduced, tree

GENERATORS: dict[str, Generator] = {
    "historical": historical_paths,
    "arima": arima_paths,
    "forecast": forecast_paths,
}
_DEFAULT_HISTORY_DAYS = 365
_FEWEST_PATHS = 200
_LATER_HALF_LIFE_DAYS = 30


@dataclass(frozen=True, eq=False)
class MadeFan:
    """`method_used` is the method's name, then after a colon the step it fell back to, if any."""

    fan: Fan
    method_used: str
    notes: tuple[str, ...]
    raw_file_ids: tuple[int, ...]


def history_days_needed(portfolio: Portfolio) -> int:
    """A fan reads this many days before the delivery day, and that day's own forecasts."""
    return portfolio.scenarios.history_days or _DEFAULT_HISTORY_DAYS


def make_fan(portfolio: Portfolio, horizon: Horizon, history: History) -> MadeFan:
    """The fan to bid on. Nothing published after the gate is read."""
    day = _day_of(horizon)
    known = _known(portfolio, day, history, gate(day))
    companions = companions_of(portfolio, known)
    paths = companions.covered(_paths(portfolio, known))
    fan, count = joint_fan(portfolio, horizon, paths, companions), portfolio.scenario_count
    if portfolio.markets.reserve or portfolio.markets.intraday:
        fan = tree(fan, count, portfolio.scenarios.branches)
    else:
        fan = reduced(fan, count)
    notes = _staleness(known) + paths.notes + companions.notes
    fan = shaped(fan, portfolio.strategy, horizon.rules)
    fan = _completed(replace(fan, noise_hours=paths.noise_hours), portfolio, horizon, known)
    return MadeFan(fan, paths.method, notes, tuple(sorted(known.raw_file_ids)))


def _completed(fan: Fan, portfolio: Portfolio, horizon: Horizon, known: Known) -> Fan:
    """With the stores' inflows, and the days ahead that value the state at midnight."""
    fan = replace(fan, inflow_mw=expected_inflows(portfolio, horizon, known))
    if portfolio.strategy.look_ahead and (portfolio.plants or portfolio.flexible):
        return replace(fan, days_ahead=prices_ahead(fan, horizon, known))
    return fan


def make_later_fan(
    portfolio: Portfolio,
    horizon: Horizon,
    history: History,
    day_ahead: Floats,
    closes: datetime | None = None,
) -> MadeFan:
    """One branch at the real prices, on what is known when a gate `closes`: by default, that of
    the first intraday auction."""
    day = _day_of(horizon)
    known = _known(portfolio, day, history, closes or SESSIONS[1].gate(day))
    companions, rows = companions_of(portfolio, known), known.priced
    weight = 0.5 ** ((rows[-1] - rows) / _LATER_HALF_LIFE_DAYS)
    paths = companions.covered(Paths(known.prices[rows], weight, rows, "historical"))
    past = joint_fan(portfolio, horizon, paths, companions)
    each, reserve = (past.scenarios, 1), past.mean().reserve
    fan = grafted(
        past,
        np.zeros(past.scenarios, dtype=int),
        np.tile(day_ahead, each),
        None if reserve is None else np.tile(reserve, each),
    )
    fan = shaped(reduced(fan, portfolio.scenario_count), portfolio.strategy, horizon.rules)
    fan = _completed(fan, portfolio, horizon, known)
    return MadeFan(fan, paths.method, companions.notes, tuple(sorted(known.raw_file_ids)))


def _day_of(horizon: Horizon) -> date:
    if horizon.day is None:
        raise InputError("A fan is made from the days before delivery; give the day with --day.")
    return horizon.day


def _known(portfolio: Portfolio, day: date, history: History, instant: datetime) -> Known:
    known = Known.at(instant, day, history, history_days_needed(portfolio))
    if not len(known.priced):
        first, last = known.days[0], known.days[-2]
        raise NoResultError(
            f"There is no fan for {day}: no {portfolio.zone} day-ahead prices from {first} to "
            f"{last} are stored. Load them with `mibel fetch --from {first} --to {last}` or "
            "`mibel import`."
        )
    return known


def _paths(portfolio: Portfolio, known: Known) -> Paths:
    settings, count = portfolio.scenarios, portfolio.scenario_count
    try:
        # Their matrices are small, and sums split over threads would differ in the last bits.
        with threadpool_limits(1):
            return GENERATORS[settings.method](known, settings, max(count, _FEWEST_PATHS))
    except CannotGenerateError as reason:
        paths = recent_paths(known)
        note = f"The fan is made of recent days, not by {settings.method}: {reason}."
        return replace(paths, notes=(note, *paths.notes))


def _staleness(known: Known) -> tuple[str, ...]:
    last = known.days[known.priced[-1]]
    if (age := (known.day - last).days) == 1:
        return ()
    return (
        f"The price history is stale: it ends on {last}, {age} days before delivery. "
        "Load the days since with `mibel fetch`.",
    )
