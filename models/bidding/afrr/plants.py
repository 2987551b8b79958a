"""The reserve of a thermal unit or a combined cycle, which runs in the modes of its programme."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from models.arrays import Floats, Ints
from models.bidding.afrr.next_auction import NextAuction
from models.bidding.afrr.supply import MW_NOISE, Supply, at_no_cost, whole_mw
from models.market.afrr import DIRECTIONS, Band, Programme
from models.portfolio.plant import Plant
from models.units.thermal.costs import running_cost_eur
from models.units.thermal.operating_range import operating_range_mw


@dataclass(frozen=True, eq=False)
class Move:
    """How far a later auction may lower and raise the programme."""

    down_mw: Floats | float = np.inf
    up_mw: Floats | float = np.inf


def unmoved_plant_supply(plant: Plant, programme: Programme, reserve_mw: float) -> Supply:
    """With no auction left, only the room that the programme leaves, which is free."""
    band = _Run(plant, programme).band_at(programme.mw, reserve_mw)
    return Supply(plant.id, {way: at_no_cost(band.of(way)) for way in DIRECTIONS}, programme.mw)


def plant_supply(
    plant: Plant,
    programme: Programme,
    reserve_mw: float,
    move: Move,
    auction: NextAuction,
    tax_rate: float,
) -> Supply:
    """Each MW costs the margin of moving out of its way, and the chance to trade it later.

    An award ties the plant to its mode, so it offers only where the auction would keep that.
    """
    now, best = _Run(plant, programme), _Run(plant, auction.runs.get(plant.id, programme))
    output_mw = now.roomiest_mw(reserve_mw, move)
    band = now.band_at(output_mw, reserve_mw)
    in_best = best.band_at(best.roomiest_mw(reserve_mw, Move()), reserve_mw)
    stays, costs = best.programme.modes == programme.modes, _Costs(best, auction, tax_rate)
    held_mw = {way: np.minimum(band.of(way), in_best.of(way)) * stays for way in DIRECTIONS}
    cost = {"up": costs.of(held_mw["up"], 1), "down": costs.of(held_mw["down"], -1)}
    return Supply(plant.id, cost, output_mw)


@dataclass(frozen=True, eq=False)
class _Run:
    plant: Plant
    programme: Programme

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
            rise = np.where(tied, ramps.up_by_period_mw, rise)
            fall = np.where(tied, ramps.down_mw, fall)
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

    def band_at(self, mw: Floats, reserve_mw: float) -> Band:
        low, high = self.range_mw
        return Band(whole_mw(high - mw, reserve_mw), whole_mw(mw - low, reserve_mw))


@dataclass(frozen=True, eq=False)
class _Costs:
    """In EUR an hour, grossed up for the tax that the reserve's own income pays."""

    run: _Run
    auction: NextAuction
    tax_rate: float

    def of(self, held_mw: Ints, sign: int) -> Floats:
        """Of the first `held_mw` MW in each period: upward if `sign` is 1, and downward if -1."""
        costs = self._of_moving(held_mw, sign)
        if self.auction.error:
            costs = costs + self._of_the_chance(costs.shape[1], sign)
        return np.maximum.accumulate(costs, axis=1)

    def _margin(self, mw: Floats) -> Floats:
        cost = running_cost_eur(self.run.plant, self.run.programme.modes, mw, 1.0)
        return self.auction.prices * mw - cost / (1 - self.tax_rate)

    def _of_moving(self, held_mw: Ints, sign: int) -> Floats:
        """As if each period alone were awarded, with the neighbours that the ramps drag along.

        Awards in adjoining periods share those moves.
        """
        mw, limit, costs = self.run.programme.mw, self.run.range_mw[sign > 0], at_no_cost(held_mw)
        climb, drop = (steps.cumsum() for steps in self.run.steps_mw[::sign])
        margin = self._margin(mw).sum()
        for t in np.flatnonzero(held_mw > sign * (limit - mw) + MW_NOISE):
            # How far each period may stay from period t, on the side of the band.
            reach = np.where(np.arange(len(mw)) > t, climb - climb[t], drop[t] - drop)
            edge = sign * limit[t] - np.arange(1, held_mw[t] + 1)[:, None]
            forgone = margin - self._margin(sign * np.minimum(sign * mw, edge + reach)).sum(axis=1)
            costs[t, : held_mw[t]] = np.diff(forgone.clip(0), prepend=0)
        return costs

    def _of_the_chance(self, count: int, sign: int) -> Floats:
        """A MW that is not held runs or not as the real price says, which is worth more.

        With a margin m and Laplace errors e of mean size b, E[max(m + e, 0)] - max(m, 0) is
        b / 2 × exp(-|m| / b).
        """
        edges = self.run.range_mw[sign > 0] - sign * np.arange(count + 1)[:, None]
        margins, error = np.diff(self._margin(edges), axis=0).T, self.auction.error
        return error / 2 * np.exp(-np.abs(margins) / error)
