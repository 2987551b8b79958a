"""How well a fan foresaw the day-ahead prices. Every error is in EUR/MWh."""

from dataclasses import asdict, dataclass
from datetime import timedelta

import numpy as np
from scipy.spatial.distance import cdist

from models.arrays import Floats
from models.market.calendar import Horizon
from models.scenarios.fan import Fan
from models.scenarios.past.grid import bridged, by_hour, clock_grid, on_horizon, whole_days
from models.scenarios.past.history import History

QUANTILES = tuple(n / 20 for n in range(1, 20))


@dataclass(frozen=True)
class FanScores:
    """`mae` is that of the fan's mean, period by period; the next three are on hourly means.

    The naive errors repeat the prices of a week or a day before, and are None without them.
    """

    mae: float
    hourly_mae: float
    last_week_mae: float | None
    yesterday_mae: float | None
    crps: float
    energy_score: float
    coverage_50: float
    coverage_90: float

    def as_dict(self) -> dict[str, float | None]:
        """With the hourly MAE also as a share of each naive error."""
        naive = {"mae_to_last_week": self.last_week_mae, "mae_to_yesterday": self.yesterday_mae}
        ratios = {name: self.hourly_mae / mae if mae else None for name, mae in naive.items()}
        return asdict(self) | ratios


def score_fan(fan: Fan, horizon: Horizon, day_ahead: Floats, history: History) -> FanScores:
    """Score against the real `day_ahead` prices. `history` needs the seven days before."""

    def hourly_mae(guess: Floats) -> float:
        error = guess - day_ahead
        return float(np.abs(error if horizon.minutes == 60 else by_hour(error)).mean())

    mean = fan.probability @ fan.day_ahead
    week, yesterday = (earlier_prices(horizon, history, days) for days in (7, 1))
    return FanScores(
        float(np.abs(mean - day_ahead).mean()),
        hourly_mae(mean),
        None if week is None else hourly_mae(week),
        None if yesterday is None else hourly_mae(yesterday),
        crps(fan, day_ahead),
        energy_score(fan, day_ahead),
        coverage(fan, day_ahead, 0.5),
        coverage(fan, day_ahead, 0.9),
    )


def earlier_prices(horizon: Horizon, history: History, days_before: int) -> Floats | None:
    """An earlier day's prices, carried by the clock onto this day's periods."""
    if horizon.day is None:
        return None
    day = horizon.day - timedelta(days=days_before)
    rows = History(history.day_ahead.filter(day=day)).as_of(None).day_ahead
    (prices,) = bridged(clock_grid(rows, "price", day, 1))
    return on_horizon(prices, horizon) if whole_days(prices) else None


def crps(fan: Fan, day_ahead: Floats) -> float:
    """The continuous ranked probability score, averaged over the periods."""
    order = fan.day_ahead.argsort(axis=0)
    prices, weight = np.take_along_axis(fan.day_ahead, order, axis=0), fan.probability[order]
    half_spread = (weight * prices * (2 * weight.cumsum(axis=0) - weight - 1)).sum(axis=0)
    return float((fan.probability @ np.abs(fan.day_ahead - day_ahead) - half_spread).mean())


def energy_score(fan: Fan, day_ahead: Floats) -> float:
    """The CRPS of the day as a whole, on root-mean-square distances so that days compare."""
    miss = fan.probability @ np.linalg.norm(fan.day_ahead - day_ahead, axis=1)
    spread = fan.probability @ cdist(fan.day_ahead, fan.day_ahead) @ fan.probability
    return float((miss - spread / 2) / np.sqrt(fan.periods))


def below_quantiles(fan: Fan, day_ahead: Floats) -> list[float]:
    """For each of QUANTILES, the share of periods whose price fell below the fan's.

    A price that some scenarios hit exactly, as 0 often is, is spread over their quantiles.
    """
    below, tied = (fan.probability @ is_(fan.day_ahead, day_ahead) for is_ in (np.less, np.equal))
    reached = (np.array(QUANTILES)[:, None] - below + 1e-12) / tied.clip(1e-15)
    return reached.clip(0, 1).mean(axis=1).tolist()


def coverage(fan: Fan, day_ahead: Floats, band: float) -> float:
    """The share of periods whose price fell in the fan's central band, edges included."""
    edges = [(1 - band) / 2, (1 + band) / 2]
    low, high = np.quantile(
        fan.day_ahead, edges, axis=0, weights=fan.probability, method="inverted_cdf"
    )
    return float(((low <= day_ahead) & (day_ahead <= high)).mean())
