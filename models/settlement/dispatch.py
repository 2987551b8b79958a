"""The best output that a plant can really follow, found on a grid of tenths of a MW."""

from collections.abc import Callable

import numpy as np
from scipy.ndimage import maximum_filter1d

from models.arrays import Bools, Floats, Ints
from models.errors import NoResultError
from models.market.rules import MW_TICK
from models.portfolio.plant import Plant
from models.settlement.physics import MW_NOISE, check_output, limits_mw, shifted

# Above any price, so that meeting an obligation comes before saving a cost.
OBLIGATION_EUR_PER_MWH = 1e5

# What each output of a grid (1, level) is worth in each period, in EUR an hour before costs.
Worth = Callable[[Floats], Floats]


def follow(plant: Plant, modes: Ints, program_mw: Floats, prices: Floats, holds: Bools) -> Floats:
    """The program itself if the plant can run it, else the nearest output that it can."""
    if not holds.any() and not any(check_output(plant, modes, program_mw)):
        return program_mw

    def worth(mw: Floats) -> Floats:
        return prices[:, None] * mw - OBLIGATION_EUR_PER_MWH * np.abs(mw - program_mw[:, None])

    return best_path(plant, modes, worth, holds)


def best_path(plant: Plant, modes: Ints, worth: Worth, holds: Bools) -> Floats:
    grid = np.arange(round(plant.rated_mw / MW_TICK) + 2)[None, :] * MW_TICK
    gain = worth(grid)
    for number, mode in enumerate(plant.modes, 1):
        gain[modes == number] -= mode.cost(grid)
        for begins, ends in mode.forbidden_mw:
            inside = (grid[0] > begins + MW_NOISE) & (grid[0] < ends - MW_NOISE)
            gain[np.ix_(modes == number, inside)] = -np.inf
    # Limits between two ticks may leave no path on the grid; half a tick of play always does.
    for keep_band, play_mw in (
        (holds, MW_NOISE),
        (holds & False, MW_NOISE),
        (holds & False, MW_TICK),
    ):
        low, high, rise, fall = _corridor(plant, modes, keep_band)
        inside = (grid >= low[:, None] - play_mw) & (grid <= high[:, None] + play_mw)
        up, down = (((limit + play_mw) / MW_TICK).astype(int) for limit in (rise, fall))
        path = _trace(np.where(inside, gain, -np.inf), up, down, plant.state.mw)
        if path is not None:
            return np.clip(path * MW_TICK, low, high).round(6)
    raise NoResultError(
        f"Unit {plant.id!r} cannot follow its schedule from the state it starts in. "
        "Correct that state with a [[state]] table and bid the day again."
    )


def _corridor(plant: Plant, modes: Ints, holds: Bools) -> tuple[Floats, Floats, Floats, Floats]:
    """By period: the lowest and highest output, and the largest rise and fall into it."""
    low, high = limits_mw(plant, modes)
    rise = fall = np.full(len(modes), max(plant.rated_mw, plant.state.mw or 0.0))
    if ramps := plant.ramps:
        rise = np.where(shifted(modes, plant.state.mode) > 0, ramps.up_mw, ramps.startup_mw)
        fall = np.where(modes > 0, ramps.down_mw, ramps.shutdown_mw)
    band, step = plant.reserve_mw * holds, np.where(holds, plant.reserve_step_mw, np.inf)
    return low + band, high - band, np.minimum(rise, step), np.minimum(fall, step)


def _trace(gain: Floats, up: Ints, down: Ints, mw_before: float | None) -> Ints | None:
    """The best sequence of levels, each within `up` above and `down` below the one before."""
    periods, levels = gain.shape
    value = np.zeros(levels)
    if mw_before is not None:
        value = np.where(
            np.arange(levels) == min(round(mw_before / MW_TICK), levels - 1), 0, -np.inf
        )
    values = np.empty(gain.shape)
    for period in range(periods):
        size = up[period] + down[period] + 1
        origin = up[period] - size // 2
        reachable = maximum_filter1d(value, size, mode="constant", cval=-np.inf, origin=origin)
        values[period] = value = reachable + gain[period]
    if value.max() == -np.inf:
        return None
    path = [int(value.argmax())]
    for period in range(periods - 1, 0, -1):
        first = max(0, path[-1] - up[period])
        path.append(first + int(values[period - 1, first : path[-1] + down[period] + 1].argmax()))
    return np.array(path[::-1])
