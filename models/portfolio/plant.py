"""A thermal unit or a combined cycle as it stands on one day: plain numbers, period by period."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from models.arrays import Bools, Floats
from models.portfolio.table import OrderKind
from models.units.farm.table import FarmKind, Ppa


@dataclass(frozen=True)
class UnitState:
    """`mode` is 0 when off. `hours` is the time spent in it, and `mw` the last output if known.

    Of a store, only `level_mwh` counts.
    """

    mode: int
    hours: float
    mw: float | None = None
    level_mwh: float | None = None

    @classmethod
    def of_store(cls, level_mwh: float) -> "UnitState":
        return cls(0, 0.0, level_mwh=level_mwh)


@dataclass(frozen=True)
class CostCurve:
    """EUR an hour of a running unit: fixed + linear·g + quadratic·g², plus the segments."""

    fixed: float
    linear: float
    quadratic: float = 0.0
    edges_mw: tuple[float, ...] = ()
    slopes: tuple[float, ...] = ()

    def __call__(self, mw: Floats | float) -> Floats:
        cost = np.asarray(self.fixed + (self.linear + self.quadratic * mw) * mw)
        for (low, high), slope in zip(pairwise(self.edges_mw), self.slopes, strict=True):
            cost = cost + slope * np.clip(mw - low, 0, high - low)
        return cost


@dataclass(frozen=True, eq=False)
class Mode:
    """One way of running. `cost` includes the CO2 allowances; `fuel_cost` does not."""

    min_mw: float
    rated_mw: float
    max_mw: Floats
    available: Bools
    cost: CostCurve
    fuel_cost: CostCurve
    forbidden_mw: tuple[tuple[float, float], ...]
    min_up_hours: float
    startup_costs_eur: tuple[float, ...]

    def startup_cost_eur(self, hours_off: float) -> float:
        whole_hours = max(1, int(hours_off + 1e-9))
        return self.startup_costs_eur[min(whole_hours, len(self.startup_costs_eur)) - 1]


@dataclass(frozen=True, eq=False)
class Ramps:
    """Limits in MW a period, each at most the rated power, which means none.

    The two arrays limit the change into that period, and are higher only where the plant trips.
    `first_up_mw` stands for `up_mw` in the day's first period.
    """

    up_mw: float
    down_mw: Floats
    startup_mw: float
    shutdown_mw: Floats
    first_up_mw: float

    @property
    def up_by_period_mw(self) -> Floats:
        return np.append(self.first_up_mw, np.full(len(self.down_mw) - 1, self.up_mw))


@dataclass(frozen=True, eq=False)
class Plant:
    """`trips` marks the periods in which an outage comes too soon to be met in good order."""

    id: str
    modes: tuple[Mode, ...]
    state: UnitState
    min_down_hours: float
    shutdown_cost_eur: float
    ramps: Ramps | None
    kg_per_mwh: dict[str, float]
    co2_t_per_mwh: float
    co2_t_per_eur: float
    reserve_mw: float
    reserve_step_mw: float
    intraday_limit_mw: float
    orders: OrderKind
    given_modes: Floats | None
    trips: Bools
    max_starts: int | None = None
    # If it is off at midnight, it cannot run before this hour: it needs longer than the notice.
    first_start_hours: float = 0.0

    def least_hours(self, mode: int) -> float:
        """The minimum time in that mode, where 0 is off."""
        return self.modes[mode - 1].min_up_hours if mode else self.min_down_hours

    @property
    def rated_mw(self) -> float:
        return max(mode.rated_mw for mode in self.modes)

    @property
    def full_load_cost(self) -> float:
        """EUR/MWh, which ranks plants in merit order."""
        mode = self.modes[-1]
        return float(mode.cost(mode.rated_mw)) / mode.rated_mw

    @property
    def capacity_mw(self) -> Floats:
        return np.max([mode.max_mw for mode in self.modes], axis=0)

    @property
    def available(self) -> Bools:
        return np.any([mode.available for mode in self.modes], axis=0)


@dataclass(frozen=True, eq=False)
class Farm:
    id: str
    rated_mw: float
    capacity_mw: Floats
    curtailable: bool
    kind: FarmKind = "wind"
    # Those in force on the day.
    ppas: tuple[Ppa, ...] = ()
    # By period, what it produces at any price, to charge a store behind its connection.
    must_run_mw: Floats | float = 0.0

    def blowing_mw(self, share: Floats) -> Floats:
        """What wind or sun allow, for shares shaped (..., period) in hours or quarter-hours."""
        repeats = share.shape[-1] // len(self.capacity_mw)
        return np.minimum(self.rated_mw * share, np.repeat(self.capacity_mw, repeats))
