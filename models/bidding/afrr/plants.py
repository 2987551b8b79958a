"""The reserve of a thermal unit or a combined cycle, which runs in the modes of its programme."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from models.arrays import Floats, Ints
from models.bidding.afrr.supply import MW_NOISE, Supply, at_no_cost, whole_mw
from models.market.afrr import Programme
from models.portfolio.plant import Plant
from models.units.thermal.costs import running_cost_eur


def plant_supply(
    plant: Plant, programme: Programme, reserve_mw: float, move: "Move", prices: Floats, tax: float
) -> Supply:
    """Room that the programme leaves is free. More costs the margin of moving out of the way.

    A MW is priced as if its period alone were awarded, with the neighbours that the ramps drag
    along. Awards in adjoining periods share those moves, and so cost no more than their prices.
    """
    day = _Day(plant, programme, prices, tax)
    output = day.roomiest_mw(reserve_mw, move)
    low, high = day.range_mw
    up, down = whole_mw(high - output, reserve_mw), whole_mw(output - low, reserve_mw)
    return Supply(plant.id, {"up": day.costs(up, 1), "down": day.costs(down, -1)}, output)


@dataclass(frozen=True, eq=False)
class Move:
    """How far a later auction may lower and raise the programme."""

    down_mw: Floats | float
    up_mw: Floats | float


def operating_range_mw(plant: Plant, modes: Ints, mw: Floats) -> tuple[Floats, Floats]:
    """The limits around that output: of its mode, of a start or a stop, and of forbidden zones."""
    low, high = np.zeros((2, len(mw)))
    for number, mode in enumerate(plant.modes, 1):
        runs = modes == number
        low[runs], high[runs] = mode.min_mw, mode.max_mw[runs]
        for begins, ends in mode.forbidden_mw:
            above = mw >= ends - MW_NOISE
            low[runs & above] = ends
            high[runs & ~above] = high[runs & ~above].clip(max=begins)
    if ramps := plant.ramps:
        starts = np.append(plant.state.mode, modes[:-1]) == 0
        stop_limit = np.append(np.where(modes[1:] == 0, ramps.shutdown_mw[1:], np.inf), np.inf)
        high = np.minimum(high, np.where(starts, ramps.startup_mw, np.inf)).clip(max=stop_limit)
    return low, high


@dataclass(frozen=True, eq=False)
class _Day:
    plant: Plant
    programme: Programme
    prices: Floats
    tax: float

    @cached_property
    def range_mw(self) -> tuple[Floats, Floats]:
        """Where the programme lies outside the plant's limits, both are the programme itself."""
        mw = self.programme.mw
        low, high = operating_range_mw(self.plant, self.programme.modes, mw)
        inside = (low <= mw + MW_NOISE) & (mw <= high + MW_NOISE)
        return np.where(inside, np.minimum(low, mw), mw), np.where(inside, np.maximum(high, mw), mw)

    @cached_property
    def steps_mw(self) -> tuple[Floats, Floats]:
        """The most that output may rise and fall into each period: never less than it does now."""
        plant, modes, mw = self.plant, self.programme.modes, self.programme.mw
        rise, fall = np.full((2, len(mw)), plant.rated_mw)
        if ramps := plant.ramps:
            tied = (modes > 0) & (np.append(plant.state.mode, modes[:-1]) > 0)
            tied[0] &= plant.state.mw is not None
            up_mw = np.append(ramps.first_up_mw, np.full(len(mw) - 1, ramps.up_mw))
            rise, fall = np.where(tied, up_mw, rise), np.where(tied, ramps.down_mw, fall)
        change = np.diff(mw, prepend=plant.state.mw or 0.0)
        return np.maximum(rise, change), np.maximum(fall, -change)

    def roomiest_mw(self, reserve_mw: float, move: Move) -> Floats:
        """The output near the programme that leaves the whole band free, as far as ramps allow."""
        (low, high), (rise, fall), mw = self.range_mw, self.steps_mw, self.programme.mw
        band = np.minimum(np.floor(reserve_mw), np.floor(high - low + MW_NOISE))
        wanted = mw.clip(*np.sort([low + band, high - band], axis=0))
        least, most = np.maximum(low, mw - move.down_mw), np.minimum(high, mw + move.up_mw)
        for t in reversed(range(len(mw) - 1)):
            least[t] = max(least[t], least[t + 1] - rise[t + 1])
            most[t] = min(most[t], most[t + 1] + fall[t + 1])
        output, before = np.zeros(len(mw)), self.plant.state.mw or 0.0
        for t in range(len(mw)):
            limits = max(least[t], before - fall[t]), min(most[t], before + rise[t])
            output[t] = before = np.clip(wanted[t], *limits)
        return output

    def margin(self, mw: Floats) -> Floats:
        """EUR an hour, summed over the periods and grossed up for the tax on reserve income."""
        cost = running_cost_eur(self.plant, self.programme.modes, mw, 1.0)
        return (self.prices * mw - cost / (1 - self.tax)).sum(axis=-1)

    def costs(self, held_mw: Ints, sign: int) -> Floats:
        """Of the first `held_mw` MW in each period, upward if `sign` is 1 and downward if -1."""
        mw, costs = self.programme.mw, at_no_cost(held_mw)
        limit, margin_now = self.range_mw[sign > 0], self.margin(mw)
        climb, drop = (steps.cumsum() for steps in self.steps_mw[::sign])
        for t in np.flatnonzero(held_mw > sign * (limit - mw) + MW_NOISE):
            # How far each period may stay from period t, on the side of the band.
            reach = np.where(np.arange(len(mw)) > t, climb - climb[t], drop[t] - drop)
            edge = sign * limit[t] - np.arange(1, held_mw[t] + 1)[:, None]
            forgone = margin_now - self.margin(sign * np.minimum(sign * mw, edge + reach))
            costs[t, : held_mw[t]] = np.maximum.accumulate(np.diff(forgone.clip(0), prepend=0))
        return costs
