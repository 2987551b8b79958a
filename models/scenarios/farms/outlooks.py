"""Each farm's outlook: its delivery day, once for each past day whose surprise it may repeat."""

import numpy as np

from models.arrays import Floats
from models.errors import NoResultError
from models.market.calendar import Horizon
from models.portfolio.portfolio import Portfolio
from models.scenarios.farms import solar, wind
from models.scenarios.farms.output import (
    MOST_SHARE,
    far_above_capacity,
    forecast_series,
    installed_mw,
    national_series,
    national_stands_in,
    output_series,
    strangers,
)
from models.scenarios.past.grid import SLOT_MINUTES, SLOTS, bridged, whole_days
from models.scenarios.past.known import Known
from models.units.farm.table import FARM_KINDS, FarmKind, FarmTable

_METHODS = {"wind": wind, "solar": solar}


def farm_outlooks(portfolio: Portfolio, known: Known) -> tuple[dict[str, Floats], list[str]]:
    """By the name of the output's series, national or a farm's own; and notes."""
    outlooks, notes = dict[str, Floats](), list[str]()
    for kind in (kind for kind in FARM_KINDS if getattr(portfolio, kind)):
        of_kind = _Outlooks(portfolio, known, kind)
        outlooks |= of_kind.by_series()
        notes += of_kind.notes
    return outlooks, list(dict.fromkeys(notes))


class _Outlooks:
    """Of the farms of one kind. Grids are by day and slot, and for the sun in winter time."""

    def __init__(self, portfolio: Portfolio, known: Known, kind: FarmKind) -> None:
        self.portfolio, self.known, self.kind = portfolio, known, kind
        self.farms: list[FarmTable] = getattr(portfolio, kind)
        self.method, self.notes = _METHODS[kind], list[str]()
        self.ahead = np.array(solar.summer_time_slots(known.days)) * (kind == "solar")
        capacity = installed_mw(portfolio, kind, known.history.series, known.days)
        self.national = (self._series(national_series(kind)) / capacity[:, None]).clip(0, 1)

    def by_series(self) -> dict[str, Floats]:
        outlooks, without_forecast = {}, False
        for farm in self.farms:
            name, share = self._past_output(farm)
            if (forecast := self._own_forecast(farm)) is not None:
                outlooks[output_series(farm)] = self._on_own_forecast(farm, name, share, forecast)
            elif name not in outlooks:
                outlooks[name] = self._on_national_forecast(farm, name, share)
            without_forecast |= forecast is None
        unknown = strangers(self.known.own_series, f"{self.kind}_forecast_mw", self.farms)
        if unknown and without_forecast:
            self.notes.append(
                f"A forecast is stored for {unknown}, which is no {self.kind} farm of this "
                "portfolio."
            )
        return {name: np.roll(grid, self.ahead[-1], axis=1) for name, grid in outlooks.items()}

    def _series(self, name: str, highest: float = np.inf) -> Floats:
        slots = (np.arange(SLOTS) + self.ahead[:, None]) % SLOTS
        return np.take_along_axis(self.known.series(name, highest), slots, axis=1)

    def _own_share(self, farm: FarmTable, name: str, what: str) -> Floats:
        # One bad reading in the past year must not cost the day's bid.
        if excess := far_above_capacity(farm, self.known.history.series, what):
            self.notes.append(excess)
        mw = self._series(name, highest=MOST_SHARE * farm.capacity_mw)
        return (mw / farm.capacity_mw).clip(0, 1)

    def _past_output(self, farm: FarmTable) -> tuple[str, Floats]:
        """The farm's own if there is enough of it, and otherwise the nation's."""
        own = self._own_share(farm, output_series(farm), "output")
        needed = min(whole_days(bridged(self.national)).sum(), wind.FEWEST_DAYS)
        if whole_days(bridged(own)).sum() >= max(needed, 1):
            return output_series(farm), own
        if needed:
            when = f"on {needed} whole days before the gate"
            self.notes += national_stands_in(farm, self.portfolio, self.known.own_series, when)
        return national_series(self.kind), self.national

    def _own_forecast(self, farm: FarmTable) -> Floats | None:
        """None unless it has the delivery day."""
        name = forecast_series(farm)
        forecast = self._own_share(farm, name, "forecast")
        holes = np.isnan(forecast[-1]).sum()
        if whole_days((forecast := bridged(forecast))[-1]):
            # Spring's skipped hour is no hole.
            skipped = max(0, SLOTS - Horizon.of(self.known.day, SLOT_MINUTES).periods)
            if holes > skipped:
                self.notes.append(
                    f"The forecast of {farm.id} lacks {holes - skipped} quarter-hours of "
                    f"{self.known.day}, which are interpolated."
                )
            return forecast
        if name.lower() in map(str.lower, self.known.own_series):
            self.notes.append(
                f"No forecast of {farm.id} for all of {self.known.day} was stored in time, so its "
                "scenarios do without."
            )
        return None

    def _on_national_forecast(self, farm: FarmTable, name: str, share: Floats) -> Floats:
        known = self.known
        if not whole_days(bridged(share)).any():
            excess = far_above_capacity(farm, known.history.series)
            raise NoResultError(
                f"{self.kind.title()} farm {farm.id!r} has no scenarios for {known.day}: no whole "
                f"day of {self.kind} output is stored from {known.days[0]} to the gate. Fetch "
                f"REE's series with `mibel fetch`, or `mibel import` a file with a {name} column."
                + (f" {excess}" if excess else "")
            )
        outlook, basis = self._outlook(share)
        if basis:
            self.notes.append(
                f"Without REE's {self.kind} forecast, the scenarios of {name} rest on {basis}."
            )
        return outlook

    def _outlook(self, share: Floats) -> tuple[Floats, str | None]:
        """With what it rests on, if it has to do without REE's forecast."""
        settings = self.portfolio.scenarios
        if settings.method == "historical":
            return self.method.as_it_was(share), None
        if settings.use_ree_forecasts:
            forecast = bridged(self._series(f"{self.kind}_forecast_mw"))
            if (outlook := self.method.on_forecast(share, forecast)) is not None:
                return outlook, None
        return self.method.without_forecast(share)

    def _on_own_forecast(
        self, farm: FarmTable, name: str, share: Floats, forecast: Floats
    ) -> Floats:
        """Corrected by its own record once it has one, and until then taken as it is.

        Past days without that record lend the surprises that the farm would have had anyway.
        """
        if not whole_days(bridged(share)).any():
            self.notes.append(
                f"No {self.kind} output is stored, so the forecast of {farm.id} is taken as sure."
            )
            return np.tile(forecast[-1], (len(forecast), 1))
        otherwise, _ = self._outlook(share)
        is_own = name == output_series(farm)
        fitted = self.method.on_forecast(share, forecast) if is_own else None
        if fitted is None:
            return _moved(otherwise, forecast[-1])
        on_record = whole_days(fitted)
        borrowed = _moved(otherwise, fitted[on_record].mean(axis=0))
        return np.where(on_record[:, None], fitted, borrowed)


def _moved(outlook: Floats, expected: Floats) -> Floats:
    """The same surprises around another mean. They fade towards no output and full output."""
    mean = outlook[whole_days(outlook)].mean(axis=0)
    room = expected * (1 - expected) / np.maximum(mean * (1 - mean), 1e-9)
    return (expected + (outlook - mean) * np.sqrt(room.clip(0, 1))).clip(0, 1)
