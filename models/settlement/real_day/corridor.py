"""The outputs from which a plant can finish its day's schedule within its true limits."""

from dataclasses import dataclass

import numpy as np

from models.arrays import Bools, Floats, Ints
from models.settlement.tolerance import MW_NOISE
from models.settlement.units.periods import previous
from models.settlement.units.plant import PlantChecker

# Ranges of output (from, to) in MW. A forbidden zone parts one range in two.
Ranges = list[tuple[float, float]]


@dataclass(frozen=True, eq=False)
class Corridor:
    """By period: those outputs, and the largest rise and fall into the period."""

    ranges: list[Ranges]
    rise_mw: Floats
    fall_mw: Floats

    def reachable(self, period: int, mw_before: float) -> Ranges:
        """The part that can be reached from the output before, which is NaN if unknown."""
        if np.isnan(mw_before):
            return self.ranges[period]
        window = (mw_before - self.fall_mw[period], mw_before + self.rise_mw[period])
        return _overlap(self.ranges[period], [window], 2 * MW_NOISE)


def corridor_of(
    checker: PlantChecker, modes: Ints, band_mw: Floats, trips: Bools, last_mw: float | None = None
) -> Corridor | None:
    """None if the plant cannot run those modes and hold those bands from its starting state.

    No limit holds on the way down into `trips`. `last_mw` fixes the last period's output.
    """
    if checker.state.mode and not (modes[0] or trips[0] or checker.can_stop_at_once()):
        return None
    stays_on = (modes > 0) & (previous(modes, checker.state.mode) > 0)
    step = np.where(band_mw > 0, checker.reserve_step_mw, np.inf)
    rise = np.minimum(step, np.where(stays_on, checker.ramp_up_mw, np.inf))
    fall = np.minimum(step, np.where(stays_on & ~trips, checker.ramp_down_mw, np.inf))
    floor, capacity = checker.limits_mw(modes)
    floor, ceiling = (
        floor + band_mw,
        np.minimum(capacity - band_mw, checker.ceiling_mw(modes, trips)),
    )
    outside_zones = [_outside(zones) for zones in checker.zones_mw]
    leads_on: Ranges = [(0.0, np.inf) if last_mw is None else (last_mw, last_mw)]
    ranges: list[Ranges] = []
    for period in reversed(range(len(modes))):
        allowed = _overlap([(floor[period], ceiling[period])], outside_zones[modes[period]])
        ranges.append(_overlap(allowed, leads_on))
        leads_on = _joined([(low - rise[period], high + fall[period]) for low, high in ranges[-1]])
    corridor = Corridor(ranges[::-1], rise, fall)
    return corridor if corridor.reachable(0, checker.mw_before) else None


def _outside(zones: Ranges) -> Ranges:
    edges = [0.0, *(edge for zone in zones for edge in zone), np.inf]
    return list(zip(edges[::2], edges[1::2], strict=True))


def _overlap(ranges: Ranges, others: Ranges, noise_mw: float = MW_NOISE) -> Ranges:
    """What lies in both. A range that another misses only by noise keeps its nearest end."""
    return [
        (min(max(low, begins), high), min(max(low, ends), high))
        for low, high in ranges
        for begins, ends in others
        if max(low, begins) <= min(high, ends) + noise_mw
    ]


def _joined(ranges: Ranges) -> Ranges:
    """Rising ranges, with those that overlap made one."""
    joined: Ranges = []
    for low, high in ranges:
        if joined and low <= joined[-1][1]:
            joined[-1] = (joined[-1][0], high)
        else:
            joined.append((low, high))
    return joined
