"""Solar scenarios against real days, and what curtailment takes from a farm scaled from the nation.

MIBEL_HOME=... python -m benchmarks.solar [--every DAYS]

The home needs day-ahead prices, REE's forecasts and solar_mw from June 2025 to February 2026.
"""

import argparse
from datetime import date, timedelta

import numpy as np

from models.arrays import Floats
from models.market.calendar import Horizon, days_between, madrid_time
from models.portfolio.portfolio import Portfolio
from models.scenarios.generate import make_fan
from models.scenarios.past.history import History
from models.scenarios.past.known import Known
from models.scenarios.past.outcomes import outcome_of
from orchestration.home import current_home
from sql.feeds import load_history

FIRST_DAY, FIRST_FAN_DAY, LAST_DAY = date(2025, 6, 1), date(2025, 10, 1), date(2026, 2, 28)
FARM = {"name": "farm", "solar": [{"id": "S", "capacity_mw": 50}]}
# Above this price nobody curtails for the price's sake.
_DEAR_PRICE = 20
_BANDS = {"below 0": (-np.inf, 0), "0 to 5": (0, 5), "5 to 20": (5, _DEAR_PRICE)}
_DAYLIGHT_MW, _DAYLIGHT_SHARE = 5_000, 0.15


def print_curtailment(history: History) -> None:
    """Output over REE's forecast, against that ratio in the same month's dear daylight."""
    after = LAST_DAY + timedelta(days=1)
    known = Known.at(madrid_time(after, 12), after, history, (after - FIRST_DAY).days)
    output, forecast = known.series("solar_mw"), known.series("solar_forecast_mw")
    price, months = known.prices, np.array([day.month for day in known.days])[:, None]
    light = (forecast > _DAYLIGHT_MW) & ~np.isnan(output + price)
    expected = np.zeros(output.shape)
    for month in np.unique(months[:-1]):
        dear = light & (months == month) & (price >= _DEAR_PRICE)
        expected = np.where(
            months == month, forecast * output[dear].sum() / forecast[dear].sum(), expected
        )
    total = np.nansum(output[:-1])
    print("| price | % of output | output, % of expected | missing, % of all output |")
    for band, (low, high) in _BANDS.items():
        cells = light & (low <= price) & (price < high)
        made, due = output[cells].sum(), expected[cells].sum()
        print(f"| {band} | {made / total:.1%} | {made / due:.1%} | {(due - made) / total:.1%} |")


def scores(portfolio: Portfolio, day: date, history: History) -> Floats:
    """In daylight: error, coverage, the fan's tie, and the real surprises of sun and price."""
    horizon = Horizon.of(day)
    fan, real = make_fan(portfolio, horizon, history).fan, outcome_of(portfolio, horizon, history)
    assert real is not None
    share, weight = real.solar["S"], fan.probability
    mean = weight @ fan.series("solar")
    light = (mean > _DAYLIGHT_SHARE) & ~np.isnan(share)
    rank = weight @ (fan.series("solar") < share)[:, light]
    sun, price = fan.series("solar")[:, light].mean(axis=1), fan.day_ahead[:, light].mean(axis=1)
    covariance = np.cov(sun, price, aweights=weight)
    return np.array(
        [
            np.abs(mean - share)[light].mean(),
            ((rank > 0.05) & (rank < 0.95)).mean(),
            covariance[0, 1] / np.sqrt(covariance[0, 0] * covariance[1, 1]),
            share[light].mean() - weight @ sun,
            real.day_ahead[light].mean() - weight @ price,
        ]
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--every", type=int, default=3, help="take one day in so many")
    days = days_between(FIRST_FAN_DAY, LAST_DAY)[:: parser.parse_args().every]
    history = load_history(current_home().store, "ES")
    print_curtailment(history)
    print(f"\n{len(days)} days | error, % of capacity | in the 90 % band | tie in fan | real tie |")
    for label, use in (("with REE's forecasts", True), ("without", False)):
        scenarios = {"count": 200, "use_ree_forecasts": use}
        portfolio = Portfolio.model_validate(FARM | {"scenarios": scenarios})
        error, covered, tie, sun, price = np.array([scores(portfolio, d, history) for d in days]).T
        print(
            f"| {label} | {error.mean():.1%} | {covered.mean():.0%} | {tie.mean():+.2f} | "
            f"{np.corrcoef(sun, price)[0, 1]:+.2f} |"
        )


if __name__ == "__main__":
    main()
