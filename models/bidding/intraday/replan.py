"""One plant's best run over the rest of the day, by dynamic programming.

Once the day-ahead auction has cleared, contracts tie no plants: what a plant does not produce, it
buys back. So each is planned alone, as `ProfileSearch` does it, and is exact where that is.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import groupby

import numpy as np

from models.arrays import Floats, Ints
from models.bidding.intraday.curves import FRICTION_EUR_PER_MWH, SessionInputs
from models.market.calendar import Horizon
from models.planning.problem import EndValue
from models.portfolio.plant import Plant, UnitState
from models.units.thermal.costs import best_output, running_cost_eur
from models.units.thermal.operating_range import operating_range_mw
from models.units.thermal.outages import with_trips
from models.units.thermal.profiles import MayEnd, ProfileSearch
from models.units.thermal.ticks import plant_on_ticks

# Above any price: a reserve band and the limit on trades give way only to the plant's own limits.
_OBLIGATION_EUR_PER_MWH = 1e5


@dataclass(frozen=True, eq=False)
class Run:
    """By period from the session's first. `worth_eur` values all of it at the expected prices."""

    modes: Ints
    mw: Floats
    worth_eur: float


class Replan:
    """`plant` covers the whole day, with its costs grossed up by the tax."""

    def __init__(
        self,
        session: SessionInputs,
        plant: Plant,
        end_value: EndValue | None = None,
        may_end: MayEnd | None = None,
    ) -> None:
        self.session, self.end_value, self.may_end = session, end_value, may_end
        self.standing, self.open = session.standing.units[plant.id], slice(session.first, None)
        self.horizon = Horizon(session.horizon.periods - session.first, session.horizon.minutes)
        self.plant = self._from_first_period(plant)
        self.programme_mw = self.standing.programme_mw[self.open]
        self.floor_mw, self.ceiling_mw = self._obligations_mw()

    def _from_first_period(self, plant: Plant) -> Plant:
        """The plant as the closed periods leave it, with the time that a start now takes."""
        first, hours, cut = self.session.first, self.horizon.period_hours, self.open
        modes, given, ramps = self.standing.modes, plant.given_modes, plant.ramps
        if given is not None and any(
            ((given == number) & ~mode.available).any()
            for number, mode in enumerate(plant.modes, 1)
        ):
            given = None  # an outage overrides it
        tables = self.session.company.portfolio.plants
        startup_hours = next(table.startup_hours for table in tables if table.id == plant.id)
        # A start that is planned already is under way.
        planned_start_hours = hours * np.append(modes[cut] > 0, True).argmax()
        too_soon_hours = min(startup_hours - self.session.step.notice_hours, planned_start_hours)
        starts = np.diff(np.sign(np.append(plant.state.mode, modes[:first]))) > 0
        rest = replace(
            plant,
            modes=tuple(
                replace(mode, max_mw=mode.max_mw[cut], available=mode.available[cut])
                for mode in plant.modes
            ),
            state=state_after(plant.state, modes[:first], self.standing.output_mw[:first], hours),
            given_modes=None if given is None else given[cut],
            trips=plant.trips[cut],
            max_starts=plant.max_starts and max(0, plant.max_starts - int(starts.sum())),
            first_start_hours=max(0.0, too_soon_hours, plant.first_start_hours - first * hours),
        )
        if not first:
            return rest
        if ramps:
            ramps = replace(ramps, down_mw=ramps.down_mw[cut], shutdown_mw=ramps.shutdown_mw[cut])
            rest = replace(rest, ramps=replace(ramps, first_up_mw=ramps.up_mw))
        return plant_on_ticks(with_trips(rest, self.horizon))

    @cached_property
    def trade_range_mw(self) -> tuple[Floats, Floats]:
        """The programmes within `intraday_limit_mw` of what the day-ahead auction left."""
        tables = self.session.company.portfolio.plants
        limit = next(table.intraday_limit_mw for table in tables if table.id == self.plant.id)
        matched_mw = self.programme_mw - self.standing.traded_mw[self.open]
        limit = np.inf if limit is None else limit
        return matched_mw - limit, matched_mw + limit

    def _obligations_mw(self) -> tuple[Floats, Floats]:
        """The output that leaves room for the awarded reserve, within the limit on trades."""
        modes = self.standing.modes[self.open]
        up_mw, down_mw = self.standing.up_mw[self.open], self.standing.down_mw[self.open]
        self.holds_band = (modes > 0) & (up_mw + down_mw > 0)
        least, most = operating_range_mw(self.plant, modes, self.standing.output_mw[self.open])
        lowest, highest = self.trade_range_mw
        floor = np.maximum(lowest, np.where(self.holds_band, least + down_mw, 0))
        ceiling = np.minimum(highest, np.where(self.holds_band, most - up_mw, np.inf))
        return floor, ceiling

    @cached_property
    def _search(self) -> ProfileSearch:
        # With the standing outputs on the grid, leaving things as they are is always a choice.
        wanted_mw = np.concatenate(
            [self.standing.output_mw[self.open], self.programme_mw, self.floor_mw, self.ceiling_mw]
        )
        return ProfileSearch(
            self.plant, self.horizon, None, np.inf, self.end_value, self.may_end, wanted_mw
        )

    def best(self, surcharge: float = 0.0) -> Run | None:
        """`surcharge` is in EUR per MWh produced. None if the plant has no feasible run."""
        mw = self._candidates_mw(self.session.prices[self.open] - surcharge)
        return self._best_among(mw, -surcharge * self.horizon.period_hours * mw)

    def as_it_stands(self) -> Run | None:
        """The standing run, if the plant can still make it."""
        modes, mw = self.standing.modes[self.open], self.standing.output_mw[self.open]
        point_mode = self._search.point_mode[:, None]
        candidates = self._candidates_mw(mw) if self.plant.ramps else mw * (point_mode > 0)
        is_it = (point_mode == modes) & (np.abs(candidates - mw) < 1e-5)
        return self._best_among(candidates, np.where(is_it, 0.0, -np.inf))

    def _best_among(self, mw: Floats, steering_eur: Floats) -> Run | None:
        """Both are by point and period. `steering_eur` sways the choice, but not its worth."""
        hours, modes = self.horizon.period_hours, self._search.point_mode[:, None]
        outside_mw = (self.floor_mw - mw).clip(0) + (mw - self.ceiling_mw).clip(0)
        outside_mw += self.holds_band & (modes != self.standing.modes[self.open])
        hourly_eur = self.session.prices[self.open] * mw - _OBLIGATION_EUR_PER_MWH * outside_mw
        hourly_eur -= FRICTION_EUR_PER_MWH * np.abs(mw - self.programme_mw)
        margins_eur = hours * hourly_eur - running_cost_eur(self.plant, modes, mw, hours)
        if (paths := self._search.best_paths((margins_eur + steering_eur)[:, None, :])) is None:
            return None
        chosen = paths.points[0], np.arange(self.horizon.periods)
        worth_eur = margins_eur[chosen].sum() + paths.final_value_eur[0] - paths.switching_eur[0]
        return Run(self._search.point_mode[chosen[0]], mw[chosen], float(worth_eur))

    def _candidates_mw(self, prices: Floats) -> Floats:
        """By point and period. Without ramps, each mode's best output for the price."""
        if self.plant.ramps:
            return self._search.point_mw[:, None] + 0 * prices
        rows = [0 * prices]
        for mode in self.plant.modes:
            floor, ceiling = self.floor_mw, self.ceiling_mw
            for begins, ends in mode.forbidden_mw:
                floor = np.where((begins < floor) & (floor < ends), ends, floor)
                ceiling = np.where((begins < ceiling) & (ceiling < ends), begins, ceiling)
            rows.append(best_output(mode, prices, floor, ceiling))
        return np.array(rows)


def state_after(state: UnitState, modes: Ints, mw: Floats, period_hours: float) -> UnitState:
    """After running those periods from that state."""
    if not len(modes):
        return state
    mode, run = next(groupby(reversed(modes.tolist())))
    periods = len(list(run))
    before_hours = state.hours * (periods == len(modes) and mode == state.mode)
    return UnitState(mode, before_hours + periods * period_hours, float(mw[-1]))
