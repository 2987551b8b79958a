"""Whether gas and CO2 prices improve the price forecast.

python -m benchmarks.fuel_inputs [--home DIR]

Each candidate adds signals to the regression, from the prices known at each day's gate. The best
one is chosen on the earlier days, and judged on the later ones.
"""

from dataclasses import replace
from datetime import date

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.support.real_data import parser_with_home, real_home
from models.arrays import Floats
from models.market.calendar import days_between, gate
from models.portfolio.settings import Scenarios
from models.scenarios.forecast.features import Inputs, features_of
from models.scenarios.forecast.fuel import fuel_signals
from models.scenarios.forecast.generator import forecast_inputs
from models.scenarios.forecast.process import process_forecast
from models.scenarios.forecast.ridge import ridge_forecast
from models.scenarios.past.grid import bridged, by_hour, clock_grid
from models.scenarios.past.history import History
from models.scenarios.past.known import Known
from sql.feeds import load_history
from sql.store import Store

CHOSEN_ON = days_between(date(2025, 7, 1), date(2025, 11, 30))
JUDGED_ON = days_between(date(2025, 12, 1), date(2026, 4, 30))
CANDIDATES = ("gas", "CO2", "a combined cycle's cost", "that cost against recent peak prices")
_HISTORY_DAYS, _WEEK_DAYS = 365, 7


def signals_eur(inputs: Inputs) -> list[list[Floats]]:
    """For each of CANDIDATES. The last is what the forecast uses."""
    if not inputs.fuel_costs:
        return [[] for _ in CANDIDATES]
    gas, co2 = inputs.fuel_costs["mibgas"], inputs.fuel_costs["eua"]
    signals = [fuel_signals(cost, inputs.prices) for cost in (gas, co2, gas + co2)]
    return [*(moves for *moves, _ in signals), signals[-1]]


def errors_eur(history: History, day: date) -> list[float]:
    """The day's hourly mean absolute error without gas and CO2, then with each candidate."""
    inputs = forecast_inputs(Known.at(gate(day), day, history, _HISTORY_DAYS), Scenarios())
    features = features_of(replace(inputs, fuel_costs={}))
    published = History(history.day_ahead.filter(day=day)).as_of(None).day_ahead
    (real,) = by_hour(bridged(clock_grid(published, "price", day, 1)))
    errors = []
    for more in [[], *signals_eur(inputs)]:
        scaled = [np.broadcast_to(s / features.scale, inputs.prices.shape) for s in more]
        widened = replace(features, signals=np.dstack([features.signals, *scaled]))
        forecast = ridge_forecast(widened, inputs.prices)[-1]
        if inputs.ree_gw is not None:
            process = process_forecast(inputs.ree_gw, inputs.kinds, inputs.prices)[-1]
            forecast = (forecast + process) / 2
        errors.append(float(np.abs(forecast - real).mean()))
    return errors


def change(errors: Floats, candidate: int) -> str:
    """Days in a row are alike, so the standard error is that of weekly means."""
    changes = errors[:, candidate] - errors[:, 0]
    weeks = np.array([w.mean() for w in np.array_split(changes, len(changes) // _WEEK_DAYS)])
    return f"{changes.mean():+.3f} ± {weeks.std(ddof=1) / np.sqrt(len(weeks)):.3f}"


def main() -> None:
    parser = parser_with_home(__doc__)
    arguments = parser.parse_args()
    with real_home(arguments.home) as home:
        history = load_history(Store(home), "ES", date(2024, 7, 1))
    with threadpool_limits(1):
        chosen, judged = (
            np.array([errors_eur(history, day) for day in days]) for days in (CHOSEN_ON, JUDGED_ON)
        )
    print(f"| added | {len(chosen)} days to choose | {len(judged)} days to judge |\n|---|---|---|")
    print(f"| nothing | {chosen[:, 0].mean():.3f} | {judged[:, 0].mean():.3f} |")
    for column, name in enumerate(CANDIDATES, start=1):
        print(f"| {name} | {change(chosen, column)} | {change(judged, column)} |")
    print(f"\nBest on the days to choose: {CANDIDATES[chosen[:, 1:].mean(axis=0).argmin()]}.")


if __name__ == "__main__":
    main()
