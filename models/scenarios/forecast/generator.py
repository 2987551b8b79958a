"""Choose the inputs that the history allows, forecast the day, and spread the forecast."""

from dataclasses import dataclass

import numpy as np

from models.arrays import Floats, Ints
from models.portfolio.settings import Scenarios
from models.scenarios.forecast.features import Inputs, features_of
from models.scenarios.forecast.omip import omip_levels
from models.scenarios.forecast.process import process_forecast
from models.scenarios.forecast.quarters import by_quarter
from models.scenarios.forecast.ridge import FIRST_DAY, ridge_forecast
from models.scenarios.forecast.spread import ErrorModel
from models.scenarios.grid import bridged, by_hour, whole_days
from models.scenarios.known import REE_FORECASTS, Known
from models.scenarios.paths import CannotGenerateError, Paths, replayed

FEWEST_DAYS = 10
LONGEST_GAP_DAYS = 7
_PATH_HALF_LIFE_DAYS = 90
# Tomorrow is a little harder than the days that the error model was fitted on.
_WIDENING = 1.07


@dataclass(frozen=True, eq=False)
class _Basis:
    """The rows to learn from, the delivery day's last, and REE's forecasts on every row."""

    rows: Ints
    ree_mw: Floats | None = None
    steps: tuple[str, ...] = ("no-ree",)
    notes: tuple[str, ...] = ()


def forecast_paths(known: Known, settings: Scenarios, count: int) -> Paths:
    basis = _basis(known, settings)
    rows, inputs = basis.rows, _inputs(known, basis)
    features = features_of(inputs)
    hourly, steps = ridge_forecast(features, inputs.prices), list(basis.steps)
    if all(np.isnan(level[-1]).all() for level in inputs.omip.values()):
        steps.append("no-omip")
    if inputs.ree_gw is not None:
        hourly = (hourly + process_forecast(inputs.ree_gw, inputs.kinds, inputs.prices)) / 2
    forecast = by_quarter(hourly, known.prices[rows], features.scale) / features.scale
    past = slice(FIRST_DAY, -1)
    age = known.today - rows[past]
    errors = ErrorModel(forecast[past], (known.prices[rows] / features.scale)[past], age)
    # Few errors understate the range, and so do errors made from one day's distance.
    widening = _WIDENING * (1 + 2 / len(age)) * age[-1] ** 0.2
    surprises, source = replayed(widening * errors.surprises, count, settings.seed)
    return Paths(
        errors.outcomes(forecast[-1], surprises) * features.scale[-1],
        0.5 ** (np.minimum(age[source], 10 * _PATH_HALF_LIFE_DAYS) / _PATH_HALF_LIFE_DAYS),
        rows[past][source],
        "forecast:" + ",".join(steps) if steps else "forecast",
        basis.notes,
    )


def _basis(known: Known, settings: Scenarios) -> _Basis:
    if shortage := _shortage(known.priced, known, "prices"):
        raise CannotGenerateError(shortage)
    rows = np.append(known.priced, known.today)
    if not settings.use_ree_forecasts:
        return _Basis(rows)
    ree_mw = np.stack([bridged(known.series(name)) for name in REE_FORECASTS])
    past = known.priced[whole_days(ree_mw).all(axis=0)[known.priced]]
    missing = [name for name, mw in zip(REE_FORECASTS, ree_mw, strict=True) if np.isnan(mw[-1, 0])]
    shortage = _shortage(past, known, "them")
    if shortage or "wind_forecast_mw" in missing:
        reason = shortage or f"wind_forecast_mw for {known.day} was not stored by the gate"
        return _Basis(
            rows, notes=(f"REE's forecasts are left out, so the fan is wider: {reason}.",)
        )
    # Demand and sun repeat themselves well enough to be borrowed; wind does not.
    alike = past[known.kinds[past] == known.kinds[-1]]
    notes = []
    for name in missing:
        stand_in = alike[-1] if name == "demand_forecast_mw" and len(alike) else past[-1]
        ree_mw[REE_FORECASTS.index(name), -1] = ree_mw[REE_FORECASTS.index(name), stand_in]
        notes.append(f"REE's {name} is missing; that of {known.days[stand_in]} stands in.")
    steps = ("part-ree",) if missing else ()
    return _Basis(np.append(past, known.today), ree_mw, steps, tuple(notes))


def _shortage(rows: Ints, known: Known, what: str) -> str | None:
    if len(rows) < FEWEST_DAYS:
        return f"it takes {FEWEST_DAYS} past days with {what}, and the history has {len(rows)}"
    if known.today - rows[-1] > LONGEST_GAP_DAYS:
        return f"the last day with {what} is {known.days[rows[-1]]}, over a week before"
    return None


def _inputs(known: Known, basis: _Basis) -> Inputs:
    days = [known.days[row] for row in basis.rows]
    return Inputs(
        by_hour(known.prices[basis.rows]),
        known.kinds[basis.rows],
        None if basis.ree_mw is None else by_hour(basis.ree_mw[:, basis.rows]) / 1000,
        omip_levels(known, days),
    )
