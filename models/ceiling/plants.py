"""A plant's best run through many days: the daily dynamic program, on one long horizon."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from models.arrays import Floats
from models.ceiling.days import PastDay, cut_before
from models.errors import NoResultError
from models.market.calendar import Horizon
from models.portfolio.plant import Plant, UnitState
from models.settlement.accounts import end_state, switching_cost_eur
from models.units.thermal.costs import best_output, running_cost_eur
from models.units.thermal.outages import with_trips
from models.units.thermal.profiles import ProfileSearch


def plant_profits_eur(days: Sequence[PastDay], unit: str) -> list[float]:
    """By day. Where the periods change in length, the plant goes on from the best state it has."""
    hours = [day.period_hours for day in days]
    cuts = [day.restates(unit) or hours[n] != hours[n - 1] for n, day in enumerate(days)]
    profits: list[float] = []
    for run in cut_before(days, cuts):
        plant = _through(run, unit)
        is_known = not profits or run[0].restates(unit)
        starts = [plant] if is_known else _in_every_mode(plant)
        found = [eur for start in starts if (eur := _best_run(run, start)) is not None]
        if not found:
            raise NoResultError(
                f"{unit!r} cannot keep to its commitment, minimum times, ramps and outages on "
                f"every day from {run[0].company.horizon.day} on."
            )
        profits += max(found, key=sum)
    return profits


def _on(day: PastDay, unit: str) -> Plant:
    return next(plant for plant in day.company.plants if plant.id == unit)


def _through(days: Sequence[PastDay], unit: str) -> Plant:
    """With the limits of all those days end to end. Its running costs are the first day's."""
    daily = [_on(day, unit) for day in days]
    first, every = daily[0], np.ones(sum(len(plant.trips) for plant in daily))
    modes = tuple(
        replace(
            same[0],
            max_mw=np.concatenate([mode.max_mw for mode in same]),
            available=np.concatenate([mode.available for mode in same]),
        )
        for same in zip(*(plant.modes for plant in daily), strict=True)
    )
    if ramps := first.ramps:
        down_mw, shutdown_mw = every * ramps.down_mw.min(), every * ramps.shutdown_mw.min()
        ramps = replace(ramps, down_mw=down_mw, shutdown_mw=shutdown_mw)
    given = [plant.given_modes for plant in daily if plant.given_modes is not None]
    return replace(
        first,
        modes=modes,
        ramps=ramps,
        given_modes=np.concatenate(given) if given else None,
        trips=every == 0,
        max_starts=None,
    )


def _in_every_mode(plant: Plant) -> list[Plant]:
    """Each with its minimum time just over, and at no output in particular."""
    states = (UnitState(mode, plant.least_hours(mode)) for mode in range(len(plant.modes) + 1))
    return [replace(plant, state=state, first_start_hours=0.0) for state in states]


def _best_run(days: Sequence[PastDay], plant: Plant) -> list[float] | None:
    horizon = Horizon(len(plant.trips), days[0].company.horizon.minutes)
    search = ProfileSearch(with_trips(plant, horizon), horizon)
    margins = [_margins_eur(search, day) for day in days]
    if (best := search.best_paths(np.hstack(margins)[:, None, :])) is None:
        return None
    midnights = np.cumsum([len(day.day_ahead) for day in days])[:-1]
    profits, hours = [], horizon.period_hours
    for points, eur in zip(np.split(best.points[0], midnights), margins, strict=True):
        modes = search.point_mode[points]
        starts_eur = switching_cost_eur(plant, tuple(modes.tolist()), hours)
        profits.append(float(eur[points, np.arange(len(points))].sum() - starts_eur))
        plant = replace(plant, state=end_state(plant, modes, search.point_mw[points], hours))
    return profits


def _margins_eur(search: ProfileSearch, day: PastDay) -> Floats:
    """By point and period: income after tax, less that day's running cost."""
    plant, price, hours = _on(day, search.plant.id), day.price_after_tax, day.period_hours
    if plant.ramps:
        mw = search.point_mw[:, None]
    else:
        mw = np.array([0 * price, *(best_output(mode, price) for mode in plant.modes)])
    return hours * price * mw - running_cost_eur(plant, search.point_mode[:, None], mw, hours)
