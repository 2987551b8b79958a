"""The series that go with a price path: wind, sun, imbalance, intraday and reserve prices."""

from dataclasses import dataclass, field

import numpy as np

from models.arrays import Bools, Floats, Ints
from models.errors import NoResultError
from models.portfolio.portfolio import Portfolio
from models.scenarios.farms.outlooks import farm_outlooks
from models.scenarios.past.grid import bridged, whole_days
from models.scenarios.past.known import Known
from models.scenarios.past.zones import zonal_names
from models.scenarios.paths import Paths

RESERVE_SERIES = ("reserve_up_price", "reserve_down_price")
IMBALANCE_SERIES = ("surplus_price", "deficit_price")
_FEWEST_SOURCE_DAYS = 10
_BORROWED_DAYS = 60
_STALE_DAYS = 14


@dataclass(frozen=True, eq=False)
class Companions:
    """One row for each past day. Intraday and imbalance prices are spreads over day-ahead."""

    farms: dict[str, Floats] = field(default_factory=dict)
    spreads: dict[str, Floats] = field(default_factory=dict)
    reserve: Floats | None = None
    notes: tuple[str, ...] = ()

    @property
    def grids(self) -> list[Floats]:
        reserve = [] if self.reserve is None else [self.reserve]
        return [*self.farms.values(), *reserve, *self.spreads.values()]

    def covered(self, paths: Paths) -> Paths:
        """The paths whose own day has these series, as long as enough of them are left."""
        for grid in self.grids:
            has: Bools = whole_days(grid)[paths.source]
            if len(np.unique(paths.source[has])) >= _FEWEST_SOURCE_DAYS:
                paths = paths.where(has)
        return paths


def of_days(grid: Floats, rows: Ints) -> Floats:
    """Those days' values. A day without any borrows, in turn, the latest days that have them."""
    has = whole_days(grid)
    rows, lacking = rows.copy(), ~has[rows]
    rows[lacking] = np.resize(np.flatnonzero(has)[::-1][:_BORROWED_DAYS], lacking.sum())
    return grid[rows]


def companions_of(portfolio: Portfolio, known: Known) -> Companions:
    farms, notes = farm_outlooks(portfolio, known)
    spreads = _imbalance_spreads(portfolio, known, notes) if portfolio.farms else {}
    if portfolio.markets.intraday:
        spreads["intraday"] = _intraday_spread(known)
    reserve = _reserve(portfolio.zone, known, notes) if portfolio.markets.reserve else None
    for name, grid in (farms | spreads | ({} if reserve is None else {"reserve": reserve})).items():
        last = np.flatnonzero(whole_days(grid))[-1]
        if known.today - last > _STALE_DAYS:
            notes.append(f"The {name} history is stale: its last whole day is {known.days[last]}.")
    return Companions(farms, spreads, reserve, tuple(notes))


def _imbalance_spreads(portfolio: Portfolio, known: Known, notes: list[str]) -> dict[str, Floats]:
    spreads, penalty = {}, portfolio.strategy.imbalance_penalty
    stored, doubts = zonal_names(IMBALANCE_SERIES, portfolio.zone, known.history.series)
    notes += doubts
    for name, series, sign in zip(IMBALANCE_SERIES, stored, (-1, 1), strict=True):
        spreads[name] = bridged(known.series(series) - known.prices)
        if not whole_days(spreads[name]).any():
            spreads[name] = np.full_like(known.prices, sign * penalty)
            notes.append(
                f"No {series} is stored, so it is the day-ahead price "
                f"{'plus' if sign > 0 else 'less'} the imbalance_penalty of {penalty:g} EUR/MWh."
            )
    return spreads


def _intraday_spread(known: Known) -> Floats:
    spread = known.intraday - known.prices
    if not whole_days(spread).any():
        raise NoResultError(
            f"[markets] intraday has no scenarios for {known.day}: no first intraday session is "
            f"stored, with its day-ahead prices, from {known.days[0]} to the gate. Load some with "
            "`mibel fetch` or `mibel import`, or set intraday = false."
        )
    return spread


def band_price(up: Floats, down: Floats) -> Floats:
    """A unit holds its reserve both ways and is paid for each way that has a price."""
    return np.where(np.isnan(up) & np.isnan(down), np.nan, np.nan_to_num(up) + np.nan_to_num(down))


def _reserve(zone: str, known: Known, notes: list[str]) -> Floats:
    stored, doubts = zonal_names(RESERVE_SERIES, zone, known.history.series)
    notes += doubts
    reserve = band_price(*(bridged(known.series(name)) for name in stored))
    if not whole_days(reserve).any():
        how = "Fetch REE's series with `mibel fetch`," if zone == "ES" else "REE's are Spain's:"
        raise NoResultError(
            f"[markets] reserve has no scenarios for {known.day}: no reserve prices are stored "
            f"for {zone} from {known.days[0]} to the gate. {how} `mibel import --zone {zone}` a "
            f"file with {' and '.join(RESERVE_SERIES)}, or set reserve = false."
        )
    return reserve
