"""What thermal units and combined cycles have in common: modes, minimum times, limits, reserve.

Arrays of modes and of MW are shaped (period) or (scenario, period). Mode 0 is off.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from functools import cached_property
from itertools import groupby

import numpy as np

from models.arrays import Bools, Floats, Ints
from models.market.rules import MW_TICK, NOTICE_HOURS
from models.portfolio.company import Company
from models.portfolio.plant import Plant
from models.settlement.accounts import tax_rate
from models.settlement.result import Violation, first_of
from models.settlement.tolerance import MW_NOISE, tenth_above, tenth_below
from models.settlement.units.periods import by_hour, capacity_mw, previous
from models.units.cycle.table import CombinedCycle
from models.units.thermal.table import Thermal

_DETAILS = {
    "min_mw": "{} MW is {} below its minimum",
    "max_mw": "{} MW is {} above its capacity",
    "forbidden_zone": "{} MW is {} inside a forbidden zone",
    "ramp_up": "the rise to {} MW is {} beyond its ramp",
    "ramp_down": "the fall to {} MW is {} beyond its ramp",
    "startup_mw": "it starts at {} MW, which is {} beyond its start limit",
    "shutdown_mw": "it stops from {1} MW beyond its stop limit",
}
RAMP_RULES = ("ramp_up", "ramp_down")


class PlantChecker(ABC):
    """Judges a plant's modes and output. `plant` is kept for its costs and emissions only."""

    # MW a period. A kind of unit that has such limits sets them.
    ramp_up_mw = ramp_down_mw = startup_mw = shutdown_mw = np.inf

    def __init__(self, company: Company, plant: Plant, table: Thermal | CombinedCycle) -> None:
        self.id, self.plant, self.state, self.horizon = (
            table.id,
            plant,
            plant.state,
            company.horizon,
        )
        self.mw_before = np.nan if plant.state.mw is None else plant.state.mw
        # These five are indexed by mode.
        self.min_mw = np.array([0.0, *(mode.min_mw for mode in table.mode)])
        self.rated_mw = np.array([0.0, *(mode.max_mw for mode in table.mode)])
        self.min_hours = [table.min_down_hours, *(mode.min_up_hours for mode in table.mode)]
        self.zones_mw = [
            [],
            *([(z.from_mw, z.to_mw) for z in m.forbidden_zones] for m in table.mode),
        ]
        self.capacity_mw = self._capacities(capacity_mw(company, self.id, self.rated_mw.max()))
        self.startup_hours, self.max_starts = table.startup_hours, table.max_starts_per_day
        self.tax_rate = tax_rate(company)
        self.commitment = None
        if table.commitment is not None:
            self.commitment = by_hour(company, table.commitment)
        markets = company.portfolio.markets
        step, limit = table.reserve_max_ramp_mw, table.intraday_limit_mw
        self.reserve_mw = table.reserve_mw if markets.reserve else 0.0
        self.reserve_step_mw = np.inf if step is None else step * self.horizon.period_hours
        limit = float(self.rated_mw.max()) if limit is None else limit
        self.intraday_limit_mw = limit if markets.intraday else 0.0

    def _capacities(self, left_by_outages_mw: Floats) -> Floats:
        """Shaped (mode, period), and 0 where an outage leaves less than the mode's minimum."""
        capacity = np.minimum(self.rated_mw[:, None], left_by_outages_mw)
        for row, zones in zip(capacity, self.zones_mw, strict=True):
            for begins, ends in zones:
                row[(begins < row) & (row < ends)] = begins
        return capacity * (capacity >= self.min_mw[:, None])

    @abstractmethod
    def first_unmet_period(self) -> int | None:
        """The first period (from 0) whose capacity no orderly way from the starting state meets."""

    @cached_property
    def may_trip(self) -> Bools:
        """True in that one period, if any: the limits on the way down into it are lifted."""
        return np.arange(self.horizon.periods) == self.first_unmet_period()

    def fits_on_ticks(self, mode: int, period: int, mw: float) -> bool:
        """Whether an output in whole tenths is within what outages leave of a running mode."""
        capacity, rated = self.capacity_mw[mode, period], self.rated_mw[mode]
        most = tenth_below(capacity) if capacity < rated else tenth_above(rated)
        return bool(capacity > 0 and mw <= most + MW_NOISE)

    def is_committed_otherwise(self, mode: int, period: int) -> bool:
        return self.commitment is not None and self.commitment[period] != mode

    def periods_still_held(self) -> int:
        """What remains of the minimum time in which the day begins."""
        return self.horizon.periods_in(self.min_hours[self.state.mode] - self.state.hours)

    def earliest_start(self) -> int:
        """The first period (from 0) for which the auction's results come in time to start."""
        return 0 if self.state.mode else self.horizon.periods_in(self.startup_hours - NOTICE_HOURS)

    def limits_mw(self, modes: Ints) -> tuple[Floats, Floats]:
        """The minimum and the capacity in those modes."""
        return self.min_mw[modes], self.capacity_mw[modes, np.arange(modes.shape[-1])]

    def ceiling_mw(self, modes: Ints, trips: Bools | bool = False) -> Floats:
        """The capacity, the start limit at a start, and the stop limit before an orderly stop."""
        on, was_on = modes > 0, previous(modes, self.state.mode) > 0
        ceiling = np.minimum(self.limits_mw(modes)[1], np.where(was_on, np.inf, self.startup_mw))
        stops_next = (~on & ~np.asarray(trips))[..., 1:]
        ceiling[..., :-1] = ceiling[..., :-1].clip(
            max=np.where(stops_next, self.shutdown_mw, np.inf)
        )
        return ceiling

    def can_stop_at_once(self) -> bool:
        """Within a tick of its minimum a unit is as low as the day before could offer it."""
        lowest = self.mw_before < self.min_mw[self.state.mode] + MW_TICK - MW_NOISE
        return bool(lowest or not self.mw_before > self.shutdown_mw + MW_NOISE)

    def output_for(self, modes: Ints, program_mw: Floats, share_mw: Floats) -> Floats:
        """The program itself, except where the unit's limits lie between two ticks.

        A program is the bilateral share plus whole tenths. Where none lies between the minimum and
        the ceiling, the one on either side stands for the nearest true limit, up to capacity.
        """
        (floor, capacity), ceiling = self.limits_mw(modes), self.ceiling_mw(modes)
        above = share_mw + tenth_above(floor - share_mw)
        between_ticks = (modes > 0) & (floor <= ceiling) & (above > ceiling + MW_NOISE)
        if not between_ticks.any():
            return program_mw
        beside = program_mw >= above - MW_TICK - MW_NOISE
        beside &= program_mw <= np.minimum(above, capacity) + MW_NOISE
        return np.where(between_ticks & beside, program_mw.clip(floor, ceiling), program_mw)

    def check_modes(self, modes: Ints) -> Iterator[Violation]:
        """Outages, a given commitment, starts, minimum times and the order of modes."""
        out = (modes > 0) & (self.limits_mw(modes)[1] <= 0)
        yield from first_of(out, self.id, "outage", "it runs during an outage")
        if self.commitment is not None:
            other = modes != self.commitment
            yield from first_of(
                other, self.id, "commitment", "it departs from the given commitment"
            )
        yield from self._check_starts(modes)
        for row in sorted({tuple(row) for row in np.atleast_2d(modes).tolist()}):
            for period, violation in self._hasty_switches(row):
                if not self._is_forced(row, period, violation.rule):
                    yield violation

    def _check_starts(self, modes: Ints) -> Iterator[Violation]:
        early = (modes > 0) & (np.arange(modes.shape[-1]) < self.earliest_start())
        detail = f"a start takes {self.startup_hours:g} h, so the auction's results come too late"
        yield from first_of(early, self.id, "startup_time", detail)
        if self.max_starts is not None:
            starts = ((modes > 0) & (previous(modes, self.state.mode) == 0)).cumsum(axis=-1)
            detail = f"this is start {{}} of the day, and it may make {self.max_starts}"
            yield from first_of(starts > self.max_starts, self.id, "max_starts", detail, starts)

    def _hasty_switches(self, modes: tuple[int, ...]) -> Iterator[tuple[int, Violation]]:
        """Each switch that cuts a minimum time or skips a mode, with its period from 0."""
        was, lasted, period = self.state.mode, self.state.hours, 0
        for mode, run in groupby(modes):
            if mode != was:
                if lasted < self.min_hours[was] - 1e-9:
                    detail = f"it switches after {lasted:g} h of {self.min_hours[was]:g}"
                    rule = "min_up" if was else "min_down"
                    yield period, Violation(rule, detail, self.id, period + 1)
                if not was and lasted < self.startup_hours - 1e-9:
                    detail = f"it is off for {lasted:g} h, and a start takes {self.startup_hours:g}"
                    yield period, Violation("startup_time", detail, self.id, period + 1)
                if abs(mode - was) > 1:
                    detail = f"it goes straight from mode {was} to {mode}"
                    yield period, Violation("transition", detail, self.id, period + 1)
                was, lasted = mode, 0.0
            length = len(list(run))
            lasted, period = lasted + length * self.horizon.period_hours, period + length

    def _is_forced(self, modes: tuple[int, ...], period: int, rule: str) -> bool:
        """Whether the starting state, and no choice made during the day, is behind that switch."""
        so_far = {self.state.mode, *modes[:period]}
        if 0 in so_far:
            return False
        # An outage always ends the minimum time that the day began in.
        cut_short = len(so_far) == 1 and self.capacity_mw[self.state.mode, period] <= 0
        return bool(self.may_trip[period] or (cut_short and rule == "min_up"))

    def excess_mw(self, modes: Ints, mw: Floats, trips: Bools | bool) -> dict[str, Floats]:
        """By rule, how far an output goes beyond it. Falls into `trips` do not count."""
        floor, capacity = self.limits_mw(modes)
        excess = {"min_mw": floor - mw, "max_mw": mw - capacity}
        for number, zones in enumerate(self.zones_mw):
            for begins, ends in zones:
                depth = (modes == number) * np.minimum(mw - begins, ends - mw)
                excess["forbidden_zone"] = np.maximum(excess.get("forbidden_zone", 0), depth)
        return excess

    def program_excess_mw(self, modes: Ints, mw: Floats, share_mw: Floats) -> dict[str, Floats]:
        """The same for a program. Next to limits between ticks, a ramp may count from the tick."""
        output = self.output_for(modes, mw, share_mw)
        excess = self.excess_mw(modes, output, self.may_trip)
        if output is not mw:
            as_offered = self.excess_mw(modes, mw, self.may_trip)
            for rule in excess.keys() & RAMP_RULES:
                excess[rule] = np.minimum(excess[rule], as_offered[rule])
        return excess

    def report(self, excess_mw: dict[str, Floats], mw: Floats) -> Iterator[Violation]:
        for rule, excess in excess_mw.items():
            yield from first_of(excess > MW_NOISE, self.id, rule, _DETAILS[rule], mw, excess)

    def check_program(self, modes: Ints, mw: Floats, share_mw: Floats) -> Iterator[Violation]:
        """Minimum, capacity, forbidden zones, ramps, and start and stop limits."""
        return self.report(self.program_excess_mw(modes, mw, share_mw), mw)

    def gain(self, mode: int, mw: Floats, income: Floats) -> Floats:
        """What the tax and the running cost of that output leave of an income, in EUR an hour."""
        return (1 - self.tax_rate) * income - (self.plant.modes[mode - 1].cost(mw) if mode else 0.0)

    def band_fits(self, modes: Ints, mw: Floats, band_mw: Floats | float) -> Bools:
        """Where that output leaves room for a reserve band both ways, and is steady enough."""
        floor, capacity = self.limits_mw(modes)
        room = np.minimum(mw - floor, capacity - mw)
        jumps = np.abs(mw - previous(mw, self.mw_before)) > self.reserve_step_mw + MW_NOISE
        return (modes > 0) & (room >= band_mw - MW_NOISE) & ~jumps

    def capacity_falls(self) -> Bools:
        """The periods in which some mode has less capacity than before."""
        falls = np.diff(self.capacity_mw, prepend=self.rated_mw[:, None]) < 0
        return falls.any(axis=0) | self.may_trip

    def trips_in(self, modes: Ints, mw: Floats) -> Bools:
        """Where one day's run meets an outage faster than the unit's limits allow."""
        excess, hasty = self.excess_mw(modes, mw, False), np.zeros(len(modes), dtype=bool)
        for rule in excess.keys() & {"ramp_down", "shutdown_mw"}:
            hasty |= excess[rule] > MW_NOISE
        for period, violation in self._hasty_switches(tuple(modes.tolist())):
            hasty[period] |= violation.rule in ("min_up", "transition")
        return hasty & self.capacity_falls()
