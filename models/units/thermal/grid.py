"""The outputs among which a ramped plant's profile is chosen."""

import numpy as np

from models.arrays import Floats
from models.market.ticks import nearest_tick
from models.portfolio.plant import Plant
from models.units.thermal.costs import cost_segments

_MOST_POINTS = 40
_POINTS_FOR_A_QUADRATIC = 24


def output_grid_mw(plant: Plant, floor_mw: Floats, more_mw: Floats | None = None) -> Floats:
    """The limits, floors and corners of the cost curve, and outputs whole ramps away from them.

    With straight cost segments and equal ramps up and down, a best profile uses no other output.
    The ramps from floors and corners are left out where the grid would grow too large.
    Those of `more_mw` that the plant can run are added in any case.
    """
    mode, ramps = plant.modes[0], plant.ramps
    assert ramps is not None
    low, high, before = mode.min_mw, mode.rated_mw, plant.state.mw

    def inside(mw: Floats) -> Floats:
        mw = np.unique(mw[(mw >= low - 1e-9) & (mw <= high + 1e-9)].round(6))
        for begins, ends in mode.forbidden_mw:
            mw = mw[(mw <= begins) | (mw >= ends)]
        return mw

    def whole_ramps_from(mw: float) -> Floats:
        steps = {max(0.1, ramps.up_mw), max(0.1, float(ramps.down_mw.min()))}
        laps = [step * np.arange(-(high // step), high // step + 1) for step in steps]
        return mw + np.concatenate(laps)

    limits = {low, high, ramps.startup_mw, *ramps.shutdown_mw[1:], *mode.max_mw[mode.available]}
    limits |= {before + ramps.first_up_mw, before - ramps.down_mw[0]} if before else set()
    edges = [mw for part in cost_segments(mode) for mw in (part.low_mw, part.high_mw)]
    floors, how_often = np.unique(floor_mw[floor_mw > low], return_counts=True)
    corners = [*floors[np.argsort(-how_often, kind="stable")], *nearest_tick(np.array(edges))]
    grid = inside(np.concatenate([corners, *map(whole_ramps_from, limits)]))
    wanted = [whole_ramps_from(mw) for mw in corners]
    if mode.cost.quadratic:
        ramp = max(0.1, min(ramps.up_mw, ramps.down_mw.min(), high - low))
        parts = max(1, round(ramp * _POINTS_FOR_A_QUADRATIC / max(high - low, 0.1)))
        wanted += [nearest_tick(whole_ramps_from(low + ramp * n / parts)) for n in range(1, parts)]
    for more in wanted:
        if len(larger := inside(np.concatenate([grid, more]))) <= _MOST_POINTS:
            grid = larger
    return grid if more_mw is None else inside(np.concatenate([grid, more_mw]))


class SlidingMaximum:
    """For each output of a grid, the largest value among the outputs within its ramps."""

    def __init__(self, grid_mw: Floats, up_mw: float, down_mw: float) -> None:
        first = grid_mw.searchsorted(grid_mw - down_mw - 1e-6)
        end = grid_mw.searchsorted(grid_mw + up_mw + 1e-6)
        # Two overlapping spans, each a power of two long, cover any window.
        power = np.log2(end - first).astype(int)
        self._powers, self._whole = int(power.max()) + 1, bool((end - first == len(first)).all())
        self._left, self._right = (power, first), (power, end - 2**power)

    def __call__(self, values: Floats) -> Floats:
        """For values whose first axis is the grid."""
        if self._whole:
            return values.max(axis=0, keepdims=True)
        spans = np.empty((self._powers, *values.shape))
        spans[0] = values
        for power in range(1, self._powers):
            half, count = 2 ** (power - 1), len(values) - 2**power + 1
            shorter = spans[power - 1]
            np.maximum(shorter[:count], shorter[half : half + count], out=spans[power, :count])
        largest = spans[self._left]
        return np.maximum(largest, spans[self._right], out=largest)
