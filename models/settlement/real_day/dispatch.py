"""Choosing a plant's output period by period, within what it can really do."""

from collections.abc import Callable

import numpy as np
from scipy.ndimage import maximum_filter1d

from models.arrays import Floats, Ints
from models.errors import NoResultError
from models.market.rules import MW_TICK
from models.settlement.real_day.corridor import Corridor, Ranges, corridor_of
from models.settlement.tolerance import MW_NOISE
from models.settlement.units.plant import PlantChecker

# Above any price, so that meeting an obligation comes before saving a cost.
OBLIGATION_EUR_PER_MWH = 1e5

# What some outputs are worth in a period (from 0), in EUR an hour before tax and running costs.
Worth = Callable[[int, Floats], Floats]


def follow(
    checker: PlantChecker, modes: Ints, program_mw: Floats, prices: Floats, band_mw: Floats
) -> Floats:
    """The program itself if the plant can run it, else the nearest output that it can.

    It looks ahead only in the program and the day-ahead prices, both known the day before.
    """
    excess = checker.excess_mw(modes, program_mw, checker.may_trip)
    runnable = not any((mw > MW_NOISE).any() for mw in excess.values())
    if runnable and (checker.band_fits(modes, program_mw, band_mw) | (band_mw == 0)).all():
        return program_mw

    def worth(period: int, mw: Floats) -> Floats:
        return prices[period] * mw - OBLIGATION_EUR_PER_MWH * np.abs(mw - program_mw[period])

    return Dispatcher(checker, modes, band_mw).plan(worth, program_mw)


class Dispatcher:
    """Chooses each period's output for its worth now, plus that of where it leaves the plant."""

    def __init__(
        self, checker: PlantChecker, modes: Ints, band_mw: Floats, last_mw: float | None = None
    ) -> None:
        self.checker, self.modes = checker, modes
        self.corridor = _best_corridor(checker, modes, band_mw, last_mw)
        self.is_ramped = bool(np.isfinite([self.corridor.rise_mw, self.corridor.fall_mw]).any())
        # By period: outputs, and what the rest of the day is expected to be worth from each.
        self._prospects: dict[int, tuple[Floats, Floats]] = {}

    def plan(self, worth: Worth, aim_mw: Floats) -> Floats:
        """The best day if `worth` comes true. Later calls of `choose` keep it as their forecast."""
        if self.is_ramped:
            self._value_prospects(worth)
        output = [self.checker.mw_before]
        for period, aim in enumerate(aim_mw):
            output.append(self.choose(period, output[-1], worth, aim))
        return np.array(output[1:]).round(6)

    def choose(self, period: int, mw_before: float, worth: Worth, aim_mw: float) -> float:
        """The best output among whole tenths, the plant's limits and `aim_mw`."""
        if not self.modes[period]:
            return 0.0
        mw = np.concatenate(
            [
                np.append(aim_mw, _ticks_around([(low, high)]) * MW_TICK).clip(low, high)
                for low, high in self.corridor.reachable(period, mw_before)
            ]
        )
        gain = self._gain(period, mw, worth)
        if period in self._prospects:
            gain += np.interp(mw, *self._prospects[period])
        return float(mw[gain.argmax()])

    def _gain(self, period: int, mw: Floats, worth: Worth) -> Floats:
        return self.checker.gain(self.modes[period], mw, worth(period, mw))

    def _value_prospects(self, worth: Worth) -> None:
        """A dynamic program from the last period back, on a grid of tenths.

        Limits are rounded outwards, so that every true output has a value on either side.
        """
        corridor, levels = self.corridor, int(self.checker.rated_mw.max() / MW_TICK) + 3
        ups, downs = (
            np.ceil(mw / MW_TICK - MW_NOISE).clip(max=levels).astype(int)
            for mw in (corridor.rise_mw, corridor.fall_mw)
        )
        ahead = np.zeros(levels)
        for period in reversed(range(len(self.modes))):
            ticks = _ticks_around(corridor.ranges[period])
            ticks = ticks[np.isfinite(ahead[ticks])]
            if not len(ticks):  # Only noise in a limit leaves none.
                ticks, ahead = _ticks_around(corridor.ranges[period]), np.zeros(levels)
            self._prospects[period] = (ticks * MW_TICK, ahead[ticks])
            total = np.full(levels, -np.inf)
            total[ticks] = ahead[ticks] + self._gain(period, ticks * MW_TICK, worth)
            size = ups[period] + downs[period] + 1
            origin = downs[period] - size // 2
            ahead = maximum_filter1d(total, size, mode="constant", cval=-np.inf, origin=origin)


def _ticks_around(ranges: Ranges) -> Ints:
    """The whole numbers of ticks in the ranges, and the next beyond an end between two ticks."""
    return np.concatenate(
        [
            np.arange(int(low / MW_TICK + MW_NOISE), int(high / MW_TICK + 1 - MW_NOISE) + 1)
            for low, high in ranges
        ]
    )


def _best_corridor(
    checker: PlantChecker, modes: Ints, band_mw: Floats, last_mw: float | None
) -> Corridor:
    """The plant gives up its bands if it must. If that is not enough, its outages trip it."""
    for band, trips in (
        (band_mw, checker.may_trip),
        (0 * band_mw, checker.may_trip),
        (band_mw, checker.capacity_falls()),
        (0 * band_mw, checker.capacity_falls()),
    ):
        if corridor := corridor_of(checker, modes, band, trips, last_mw):
            return corridor
    raise NoResultError(
        f"Unit {checker.id!r} cannot follow its schedule from the state it starts in. "
        "Correct that state with a [[state]] table and bid the day again."
    )
