"""What the intraday auctions earn on real prices, and how long each step takes.

python -m benchmarks.afternoon [--rows gas gas-1] [--home DIR]
python -m benchmarks.afternoon --times [--home DIR]

MIBEL_SHARED names the folder with data/ and companies/.
"""

import statistics
import time
from collections import defaultdict
from collections.abc import Callable
from datetime import date
from functools import partial
from pathlib import Path
from typing import TypeVar

from benchmarks.support.real_data import (
    FIRST_DAY,
    LAST_DAY,
    MERCHANT_GAS,
    SHARED,
    mibel,
    parser_with_home,
    real_home,
)
from ingest.portfolio_file import read_portfolio
from models.afternoon import audited_step
from models.market.afternoon import PlayedStep
from models.market.calendar import Horizon, days_between
from models.portfolio.company import company_on
from models.scenarios.afternoon import step_fan, with_result
from models.scenarios.generate import make_fan
from models.scenarios.past.indices import by_index, prices_at_gate
from models.scenarios.past.outcomes import outcome_of
from models.sequence import audited_bid
from models.settlement.afternoon.standing import standing_after
from orchestration.backtest.data import history_for, trial_history
from orchestration.backtest.trial import Trial
from sql.store import Store

BATTERY, SMALL = (SHARED / "companies" / f"{name}.toml" for name in ("battery", "small-company"))
# The second auction's prices are at hand from this day on.
SECOND_FROM = date(2026, 1, 1)
TIMED_DAYS = days_between(date(2026, 2, 16), date(2026, 2, 20))
ROWS: dict[str, tuple[Path, list[int], date]] = {
    "gas": (MERCHANT_GAS, [], FIRST_DAY),
    "gas-1": (MERCHANT_GAS, [1], FIRST_DAY),
    "gas-1-2": (MERCHANT_GAS, [1, 2], SECOND_FROM),
    "battery": (BATTERY, [], FIRST_DAY),
    "battery-1": (BATTERY, [1], FIRST_DAY),
    "battery-1-2": (BATTERY, [1, 2], SECOND_FROM),
}
COLUMNS = {
    "days": "d",
    "realized_profit": ",.0f",
    "perfect_profit": ",.0f",
    "capture": ".1%",
    "intraday_sold_mwh": ",.0f",
    "intraday_bought_mwh": ",.0f",
    "intraday_spread_eur": ",.0f",
    "intraday_luck_eur": ",.0f",
    "shortfall_days": "d",
}
Result = TypeVar("Result")


def with_sessions(portfolio: Path, sessions: list[int], folder: Path) -> Path:
    path = folder / f"{portfolio.stem}-{len(sessions)}.toml"
    path.write_text(
        portfolio.read_text() + f"\n[markets]\nsessions = {sessions}\n" * bool(sessions)
    )
    return path


def measure_profits(home: Path, names: list[str], extra: list[str]) -> None:
    print(f"| row | {' | '.join(COLUMNS)} | cost |\n|{'---|' * (len(COLUMNS) + 2)}")
    for name in names:
        portfolio, sessions, first_day = ROWS[name]
        options = ("--from", first_day, "--to", LAST_DAY, "--orders", "curves", "--brief", *extra)
        reply, cost = mibel(home, "backtest", with_sessions(portfolio, sessions, home), *options)
        cells = ("" if reply[k] is None else format(reply[k], f) for k, f in COLUMNS.items())
        print(f"| {name} | {' | '.join(cells)} | {cost} |", flush=True)


def measure_times(home: Path, path: Path) -> None:
    """CPU seconds from the stored history to audited offers. The first day loads the libraries."""
    portfolio = read_portfolio(path)
    trial, seconds = Trial(portfolio, TIMED_DAYS[0], TIMED_DAYS[-1]), defaultdict(list)
    stored = trial_history(Store(home), trial)

    def timed(name: str, work: Callable[[], Result]) -> Result:
        began, result = time.process_time(), work()
        spent[name] += time.process_time() - began
        return result

    for day in TIMED_DAYS:
        horizon, history = Horizon.of(day), history_for(stored, trial, day)
        spent: dict[str, float] = defaultdict(float)
        prices = by_index(prices_at_gate(portfolio, day, history))
        company = company_on(portfolio, horizon, None, prices)
        fan = timed("day-ahead", partial(make_fan, portfolio, horizon, history)).fan
        bid = timed("day-ahead", partial(audited_bid, company, fan)).result.bid
        played = list[PlayedStep]()
        outcome = outcome_of(portfolio, horizon, history)
        assert outcome
        for step in portfolio.steps:
            clock, cleared = partial(timed, step.name), outcome.day_ahead
            standing = clock(partial(standing_after, company, bid, cleared, played))
            known = clock(partial(step_fan, portfolio, horizon, history, step, cleared))
            made = clock(partial(audited_step, step, company, standing, bid, known.fan, known.afrr))
            assert not made.violations, made.violations
            played.append(with_result(step, made.offers, portfolio.zone, horizon, history))
        for name, value in spent.items():
            seconds[name].append(value)
    print("| step | median | longest |\n|---|---|---|")
    for name, values in seconds.items():
        print(f"| {name} | {statistics.median(values[1:]):.2f} | {max(values[1:]):.2f} |")


def main() -> None:
    parser = parser_with_home(__doc__)
    parser.add_argument("--rows", nargs="+", choices=ROWS, default=list(ROWS))
    parser.add_argument("--times", action="store_true", help="time the steps of small-company")
    arguments, for_backtest = parser.parse_known_args()
    with real_home(arguments.home) as home:
        if arguments.times:
            measure_times(home, with_sessions(SMALL, [1, 2, 3], home))
        else:
            measure_profits(home, arguments.rows, for_backtest)


if __name__ == "__main__":
    main()
