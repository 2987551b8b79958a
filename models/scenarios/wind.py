"""Wind as a share of capacity: the delivery day's expectation plus each past day's surprise."""

from collections.abc import Sequence
from datetime import date, timedelta

import numpy as np
import polars as pl

from models.arrays import Floats
from models.errors import NoResultError
from models.market.calendar import madrid_time
from models.portfolio.portfolio import Portfolio
from models.scenarios.grid import SLOTS, SLOTS_PER_HOUR, bridged, whole_days
from models.scenarios.known import CAPACITY_SERIES, Known, is_series
from models.units.farm.table import Wind

NATIONAL_SERIES = "wind_mw"
# A meter may read a little above the rated power. Beyond this share, its unit or farm is wrong.
_MOST_SHARE = 1.2
_FEWEST_DAYS = 7
_FITTED_DAYS = 90
_MORNING = slice(6 * SLOTS_PER_HOUR, 10 * SLOTS_PER_HOUR)


def farm_series(farm: str) -> str:
    return f"{NATIONAL_SERIES}:{farm}"


def far_above_capacity(farm: Wind, series: pl.DataFrame) -> str | None:
    """What to tell the user, if these rows give the farm more than it can produce."""
    too_much = pl.col("value") > _MOST_SHARE * farm.capacity_mw
    rows = series.filter(is_series(farm_series(farm.id)), too_much)
    if rows.is_empty():
        return None
    return (
        f"The stored output of {farm.id} is far above its {farm.capacity_mw:g} MW in {rows.height} "
        f"of its values, first {rows['value'][0]:g} MW at {rows['start_utc'][0]:%Y-%m-%dT%H:%MZ}, "
        "and cannot be used. If it is in kW, put (kW) in the column's header; replace any marker "
        "for a missing value. Then import the file again with --backdate."
    )


def national_stands_in(farm: Wind, portfolio: Portfolio, stored: list[str], when: str) -> list[str]:
    """What to tell a user who has imported the output of the `stored` farms, if anything."""
    if not stored:
        return []
    ids = {other.id.lower() for other in portfolio.wind}
    strangers = ", ".join(repr(name) for name in stored if name.lower() not in ids)
    hint = f" Output is stored for {strangers}, which is no farm of this portfolio." * bool(
        strangers
    )
    return [f"{farm.id} has no output of its own {when}, so national wind stands in.{hint}"]


def installed_mw(series: pl.DataFrame, days: Sequence[date], default_mw: float) -> Floats:
    """The national capacity on each day: the figure of its month or the one before, if stored."""
    rows = series.filter(pl.col("series") == CAPACITY_SERIES, pl.col("value") > 0)
    midnights = pl.DataFrame({"start_utc": [madrid_time(day) for day in days]})
    standing = midnights.join_asof(rows.sort("start_utc"), on="start_utc", tolerance=timedelta(62))
    return standing["value"].fill_null(default_mw).to_numpy()


def wind_outlooks(portfolio: Portfolio, known: Known) -> tuple[dict[str, Floats], list[str]]:
    """By series name: the delivery day's wind if it surprises as each past day did, and notes."""
    shares, notes = _shares(portfolio, known)
    if portfolio.scenarios.method == "historical":
        return {name: bridged(share) for name, share in shares.items()}, notes
    forecast = np.full((len(known.days), SLOTS), np.nan)
    if portfolio.scenarios.use_ree_forecasts:
        forecast = bridged(known.series("wind_forecast_mw"))
    outlooks = {}
    for name, share in shares.items():
        outlook = _regressed(bridged(share), forecast, by_slot=False)
        if outlook is None:
            morning = np.roll(share[:, _MORNING].mean(axis=1, keepdims=True), 1, axis=0)
            outlook = _regressed(bridged(share), morning.repeat(SLOTS, axis=1), by_slot=True)
            basis = "past days alone" if outlook is None else "the morning before the gate"
            notes.append(f"Without REE's wind forecast, the scenarios of {name} rest on {basis}.")
        outlooks[name] = bridged(share) if outlook is None else outlook
    return outlooks, notes


def _shares(portfolio: Portfolio, known: Known) -> tuple[dict[str, Floats], list[str]]:
    capacity = installed_mw(known.history.series, known.days, portfolio.scenarios.national_wind_mw)
    national = (known.series(NATIONAL_SERIES) / capacity[:, None]).clip(0, 1)
    national_days = whole_days(bridged(national)).sum()
    shares, notes = {}, []
    for farm in portfolio.wind:
        # One bad reading in the past year must not cost the day's bid.
        if excess := far_above_capacity(farm, known.history.series):
            notes.append(excess)
        output = known.series(farm_series(farm.id), highest=_MOST_SHARE * farm.capacity_mw)
        own = (output / farm.capacity_mw).clip(0, 1)
        if whole_days(bridged(own)).sum() >= np.clip(national_days, 1, _FEWEST_DAYS):
            shares[farm_series(farm.id)] = own
        elif national_days:
            shares[NATIONAL_SERIES] = national
            when = f"on {min(national_days, _FEWEST_DAYS)} whole days before the gate"
            notes += national_stands_in(farm, portfolio, known.farms, when)
        else:
            raise NoResultError(
                f"Wind farm {farm.id!r} has no scenarios for {known.day}: no whole day of wind "
                f"output is stored from {known.days[0]} to the gate. Fetch REE's series with "
                f"`mibel fetch`, or `mibel import` a file with a {NATIONAL_SERIES} column."
                + (f" {excess}" if excess else "")
            )
    return shares, notes


def _regressed(share: Floats, signal: Floats, by_slot: bool) -> Floats | None:
    """Move each past day along a line fitted on the signal, from its signal to today's."""
    rows = np.flatnonzero(whole_days(share) & whole_days(signal))[-_FITTED_DAYS:]
    if len(rows) < _FEWEST_DAYS or not whole_days(signal[-1]):
        return None
    axis = 0 if by_slot else None
    centred = signal[rows] - signal[rows].mean(axis=axis)
    variance = np.maximum((centred**2).mean(axis=axis), 1e-12)
    slope = np.maximum((centred * share[rows]).mean(axis=axis) / variance, 0)
    return (share + slope * (signal[-1] - signal)).clip(0, 1)
