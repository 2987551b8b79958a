"""The checker of a battery, a pumped plant or a reservoir."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from models.arrays import Floats
from models.portfolio.company import Company
from models.portfolio.plant import UnitState
from models.settlement.result import Violation, first_of
from models.settlement.tolerance import MW_NOISE
from models.settlement.units.flexible import FlexibleChecker, Followed
from models.settlement.units.periods import by_hour
from models.units.storage.table import Storage


@dataclass(frozen=True, eq=False)
class FollowedStore(Followed):
    """With the level at the end of each period.

    `unexplained_mwh` is how far meter readings would have taken the level beyond its limits.
    """

    level_mwh: Floats
    unexplained_mwh: Floats


class StoreChecker(FlexibleChecker[FollowedStore]):
    def __init__(self, company: Company, table: Storage, state: UnitState) -> None:
        super().__init__(company, table, table.pays_tax)
        assert state.level_mwh is not None
        self.table, self.first_level_mwh = table, state.level_mwh
        self.purchase_mw *= self.purchase_mw >= table.min_charge_mw
        self.sale_mw *= self.sale_mw >= table.min_discharge_mw
        self.inflow_mw = by_hour(company, 0 if table.inflow_mw == "series" else table.inflow_mw)

    def check_programme(self, programme_mw: Floats, followed: FollowedStore) -> Iterator[Violation]:
        table, missed = self.table, np.abs(programme_mw - followed.output_mw) > MW_NOISE
        least_mw = np.where(programme_mw > 0, table.min_discharge_mw, table.min_charge_mw)
        too_little = missed & (np.abs(programme_mw) < least_mw - MW_NOISE)
        detail = "in a scenario {} MW clear, and it runs that way only from {}"
        yield from first_of(too_little, self.id, "min_flow", detail, np.abs(programme_mw), least_mw)
        drawn_mwh = self.hours * programme_mw.clip(0).cumsum(axis=1) / table.discharge_efficiency
        over = drawn_mwh > (table.max_cycles or np.inf) * table.energy_mwh + MW_NOISE
        detail = "in a scenario its sales come to {} cycles, over max_cycles"
        yield from first_of(missed & over, self.id, "cycles", detail, drawn_mwh / table.energy_mwh)
        for sign, trade, lacks in ((1, "sells", "energy"), (-1, "buys", "room")):
            where = missed & ~too_little & ~over & (sign * programme_mw > 0)
            detail = f"in a scenario it {trade} {{}} MW, and has {lacks} for {{}}"
            mw = np.abs([programme_mw, followed.output_mw])
            yield from first_of(where, self.id, "level", detail, *mw)

    def follow(
        self,
        programme_mw: Floats,
        inflow_mw: Floats | None = None,
        metered_mw: Floats | None = None,
    ) -> FollowedStore:
        """Inflow that would take the room of a later purchase is spilled."""
        table, hours = self.table, self.hours
        wanted_mw = np.atleast_2d(programme_mw).clip(-self.purchase_mw, self.sale_mw)
        arrives_mwh = hours * (self.inflow_mw if inflow_mw is None else inflow_mw) + 0 * wanted_mw
        fullest_mwh = self._fullest_mwh(wanted_mw) if arrives_mwh.any() else 0 * wanted_mw + np.inf
        level_mwh = np.full(len(wanted_mw), self.first_level_mwh)
        may_draw_mwh = np.full(len(wanted_mw), (table.max_cycles or np.inf) * table.energy_mwh)
        output_mw, levels_mwh, beyond_mwh = np.zeros((3, *wanted_mw.shape))
        for period, mw in enumerate(wanted_mw.T):
            held_mwh = np.minimum(level_mwh + arrives_mwh[:, period] - table.min_mwh, may_draw_mwh)
            mw = self._possible_mw(mw, held_mwh, table.energy_mwh - level_mwh)
            if metered_mw is not None and not np.isnan(metered_mw[period]):
                mw = np.full(len(mw), metered_mw[period])
            stored_mwh = self._stored_mwh(mw)
            may_draw_mwh += np.minimum(stored_mwh, 0)
            level_mwh = level_mwh + stored_mwh
            reached_mwh = level_mwh + (fullest_mwh[:, period] - level_mwh).clip(
                0, arrives_mwh[:, period]
            )
            level_mwh = reached_mwh.clip(table.min_mwh, table.energy_mwh)
            output_mw[:, period], levels_mwh[:, period] = mw, level_mwh
            beyond_mwh[:, period] = reached_mwh - level_mwh
        return FollowedStore(output_mw, levels_mwh, beyond_mwh)

    def _possible_mw(self, wanted_mw: Floats, held_mwh: Floats, room_mwh: Floats) -> Floats:
        table = self.table
        out_mw = np.maximum(held_mwh, 0) * table.discharge_efficiency / self.hours
        mw = wanted_mw.clip(-room_mwh / table.charge_efficiency / self.hours, out_mw)
        mw = np.where(np.abs(mw - wanted_mw) <= MW_NOISE, wanted_mw, mw)
        runs = (
            np.abs(mw) >= np.where(mw > 0, table.min_discharge_mw, table.min_charge_mw) - MW_NOISE
        )
        return mw * runs + 0.0

    def _stored_mwh(self, mw: Floats) -> Floats:
        table = self.table
        charged_mw, drawn_mw = -mw.clip(max=0), mw.clip(0) / table.discharge_efficiency
        return self.hours * (charged_mw * table.charge_efficiency - drawn_mw)

    def _fullest_mwh(self, programme_mw: Floats) -> Floats:
        """By period, the highest level that leaves room for the rest of the programme."""
        stored_mwh, fullest = (
            self._stored_mwh(programme_mw),
            0 * programme_mw + self.table.energy_mwh,
        )
        for period in reversed(range(programme_mw.shape[1] - 1)):
            later_mwh = fullest[:, period + 1] - stored_mwh[:, period + 1]
            fullest[:, period] = later_mwh.clip(self.table.min_mwh, self.table.energy_mwh)
        return fullest

    def running_cost_eur(self, output_mw: Floats) -> Floats:
        return self.hours * self.table.wear_cost * output_mw.clip(0).sum(axis=1)

    def stock_eur(self, followed: FollowedStore) -> Floats:
        return (self.table.water_value or 0) * (followed.level_mwh[:, -1] - self.first_level_mwh)

    def end_state(self, followed: FollowedStore) -> UnitState:
        return UnitState.of_store(float(followed.level_mwh[0, -1]))

    def doubts(self, followed: FollowedStore) -> Iterator[tuple[Floats, str]]:
        beyond_mwh = followed.unexplained_mwh[0]
        what = f"the meter takes {self.id} beyond its limits; correct its level with [[state]]"
        yield beyond_mwh * (np.abs(beyond_mwh) > 0.01), what
