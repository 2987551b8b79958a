"""Choose the inputs that the history allows, forecast the day, and spread the forecast."""

from dataclasses import dataclass, replace

import numpy as np

from models.arrays import Floats, Ints
from models.portfolio.settings import Scenarios
from models.scenarios.forecast.features import Inputs, features_of
from models.scenarios.forecast.fuel import fuel_costs
from models.scenarios.forecast.omip import omip_levels
from models.scenarios.forecast.process import process_forecast
from models.scenarios.forecast.quarters import fitted_by_quarter
from models.scenarios.forecast.ridge import FIRST_DAY, ridge_forecast
from models.scenarios.forecast.spread import ErrorModel, with_shape_of
from models.scenarios.past.grid import bridged, by_hour, whole_days
from models.scenarios.past.known import REE_FORECASTS, Known
from models.scenarios.paths import CannotGenerateError, Paths, replayed

FEWEST_DAYS = 10
LONGEST_GAP_DAYS = 7
_DEMAND, _WIND, _ = REE_FORECASTS
_PATH_HALF_LIFE_DAYS = 90
# Tomorrow is a little harder than the days that the error model was fitted on.
_WIDENING = 1.07
# Of 0 to 4 hours, this gave the blocks that earned most on days up to 2026-01-31.
_NOISE_HOURS = 2.5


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
    in_euros = fitted_by_quarter(hourly, known.prices[rows], features.scale, inputs.ree_gw)
    forecast = in_euros / features.scale
    past = slice(FIRST_DAY, -1)
    age = known.today - rows[past]
    errors = ErrorModel(forecast[past], (known.prices[rows] / features.scale)[past], age)
    # Few errors understate the range, and so do errors made from one day's distance.
    widening = _WIDENING * (1 + 2 / len(age)) * age[-1] ** 0.2
    surprises, source = replayed(widening * errors.surprises, count, settings.seed)
    prices = errors.outcomes(forecast[-1], surprises) * features.scale[-1]
    weight = 0.5 ** (np.minimum(age[source], 10 * _PATH_HALF_LIFE_DAYS) / _PATH_HALF_LIFE_DAYS)
    return Paths(
        with_shape_of(in_euros[-1], prices, weight),
        weight,
        rows[past][source],
        "forecast:" + ",".join(steps) if steps else "forecast",
        basis.notes,
        _NOISE_HOURS,
    )


def forecast_inputs(known: Known, settings: Scenarios) -> Inputs:
    """The inputs of the days that the forecast learns from, and last those of the delivery day."""
    return _inputs(known, _basis(known, settings))


def _basis(known: Known, settings: Scenarios) -> _Basis:
    if shortage := _shortage(known.priced, known, "prices"):
        raise CannotGenerateError(shortage)
    prices_alone = _Basis(np.append(known.priced, known.today))
    if not settings.use_ree_forecasts:
        return prices_alone
    grids = {name: bridged(known.series(name)) for name in REE_FORECASTS}
    unusable = {name: why for name, mw in grids.items() if (why := _unusable(name, mw, known))}
    used = {name: mw for name, mw in grids.items() if name not in unusable}
    late = [name for name, mw in used.items() if not whole_days(mw[-1])]
    past = np.array([r for r in known.priced if all(whole_days(mw[r]) for mw in used.values())])
    shortage = _shortage(past, known, "all of them")
    # One forecast alone, or two that are not even today's, do no better than prices alone.
    if shortage or len(used) < 2 or (unusable and late):
        reason = shortage or unusable.get(_WIND) or next(iter(unusable.values()))
        note = f"REE's forecasts are left out, so the fan is wider: {reason}."
        return replace(prices_alone, notes=(note,))
    notes = [
        f"REE's {name} is left out, so the fan is wider: {why}." for name, why in unusable.items()
    ]
    alike = past[known.kinds[past] == known.kinds[-1]]
    for name in late:
        stand_in = alike[-1] if name == _DEMAND and len(alike) else past[-1]
        used[name][-1] = used[name][stand_in]
        notes.append(f"REE's {name} is missing; that of {known.days[stand_in]} stands in.")
    ree_mw = np.stack([used.get(name, np.zeros_like(known.prices)) for name in REE_FORECASTS])
    return _Basis(
        np.append(past, known.today), ree_mw, ("part-ree",) if notes else (), tuple(notes)
    )


def _unusable(name: str, mw: Floats, known: Known) -> str | None:
    """Demand and sun repeat themselves well enough to be borrowed for a day; wind does not."""
    shortage = _shortage(known.priced[whole_days(mw[known.priced])], known, name)
    if not shortage and name == _WIND and not whole_days(mw[-1]):
        return f"{name} for {known.day} was not stored by the gate"
    return shortage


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
        fuel_costs(known, days),
    )
