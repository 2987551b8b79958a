"""A wind farm's offers with more and more price levels: what they promise, and what they earn.

python -m benchmarks.wind_levels [--every DAYS] [--home DIR]

With a level for each of its 20 scenarios, an offer reads the wind off the price. Each day's offers
are then tried on what the plan has not seen: the scenarios that the reduction dropped, the real day
with imbalance prices never better than the day-ahead price (as the plan assumes), and the real day.
"""

from dataclasses import replace
from datetime import date

import numpy as np
from scipy.spatial.distance import cdist

from benchmarks.support.real_data import parser_with_home, real_home
from models import desk
from models.arrays import Floats
from models.market.calendar import Horizon
from models.market.orders import Bid
from models.market.outcome import Outcome
from models.portfolio.company import company_on
from models.portfolio.portfolio import Portfolio
from models.portfolio.settings import Scenarios
from models.scenarios.fan import Fan
from models.scenarios.generate import make_fan
from models.scenarios.past.history import History
from models.scenarios.past.outcomes import outcome_of
from models.settlement.book import Book
from models.settlement.settle import settle
from orchestration.backtest.data import history_for, trial_history
from orchestration.backtest.trial import Trial
from orchestration.backtest.workers import map_tasks
from sql.store import Store

_CAPACITY_MW, _CANDIDATES = 300, 200
FARM = Portfolio.model_validate(
    {"name": "farm", "wind": [{"id": "W", "capacity_mw": _CAPACITY_MW}]}
)
TRIAL = Trial(FARM, date(2025, 7, 1), date(2026, 1, 31))
LEVELS = (1, 3, 5, 10, 20)
COLUMNS = ("planned", "dropped scenarios", "real day, imbalance never paying", "real day")


def never_paying(outcome: Outcome) -> Outcome:
    surplus, deficit = outcome.surplus_price, outcome.deficit_price
    if surplus is None or deficit is None:
        return outcome
    price = outcome.day_ahead.repeat(len(surplus) // len(outcome.day_ahead))
    return replace(
        outcome, surplus_price=np.minimum(surplus, price), deficit_price=np.maximum(deficit, price)
    )


def dropped_scenarios(fan: Fan, horizon: Horizon, history: History) -> Fan:
    unreduced = FARM.model_copy(update={"scenarios": Scenarios(count=_CANDIDATES)})
    every = make_fan(unreduced, horizon, history).fan
    dropped = np.flatnonzero(cdist(every.day_ahead, fan.day_ahead).all(axis=1))
    return every.select(dropped, every.probability[dropped] / every.probability[dropped].sum())


def mean_profit_eur(bid: Bid, fan: Fan, horizon: Horizon) -> float:
    """The farm sells its surplus unless that costs money, and buys what it lacks."""
    book = Book(bid, horizon.periods, horizon.period_hours)
    sold = book.clear("W", fan.day_ahead).matched_mw
    spare = _CAPACITY_MW * fan.series("wind") - sold
    surplus, deficit = fan.series("surplus_price"), fan.series("deficit_price")
    produced = spare * np.where(spare > 0, surplus.clip(0), deficit)
    hourly = fan.day_ahead * sold + np.maximum(produced, -sold * deficit)
    return float(horizon.period_hours * fan.probability @ hourly.sum(axis=1))


def profits_eur(task: tuple[date, History]) -> Floats:
    """For each count of levels: one for each of COLUMNS."""
    day, history = task
    horizon = Horizon.of(day)
    fan, outcome = make_fan(FARM, horizon, history).fan, outcome_of(FARM, horizon, history)
    assert outcome
    profits, unseen = [], dropped_scenarios(fan, horizon, history)
    for levels in LEVELS:
        company = company_on(FARM, horizon).with_settings("strategy", price_levels=levels)
        result = desk.bid_for_day(company, fan)
        days = (settle(company, result.bid, real, fan) for real in (never_paying(outcome), outcome))
        profits.append(
            [
                result.expected_profit_eur,
                mean_profit_eur(result.bid, unseen, horizon),
                *(day.realized_profit_eur for day in days),
            ]
        )
    return np.array(profits)


def main() -> None:
    parser = parser_with_home(__doc__)
    parser.add_argument("--every", type=int, default=1, help="take one day in so many")
    parser.add_argument("--processes", type=int)
    arguments = parser.parse_args()
    with real_home(arguments.home) as home:
        history = trial_history(Store(home), TRIAL)
    tasks = [(day, history_for(history, TRIAL, day)) for day in TRIAL.days[:: arguments.every]]
    profits: Floats = np.array(map_tasks(profits_eur, tasks, processes=arguments.processes))
    print(f"{len(tasks)} days; 20 levels earn {profits[:, -1, -1].mean():,.0f} EUR a day.")
    print("EUR a day more than with 20 levels, and the standard error of that:\n")
    print(f"| levels | {' | '.join(COLUMNS)} |\n|---|---|---|---|---|")
    for levels, gains in zip(LEVELS, (profits - profits[:, -1:]).swapaxes(0, 1), strict=True):
        errors = gains.std(axis=0, ddof=1) / np.sqrt(len(gains))
        cells = (f"{mean:+,.0f} ± {e:,.0f}" for mean, e in zip(gains.mean(0), errors, strict=True))
        print(f"| {levels} | {' | '.join(cells)} |")


if __name__ == "__main__":
    main()
