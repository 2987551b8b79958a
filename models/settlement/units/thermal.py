"""The checker of a thermal unit: one mode, with ramps and start and stop limits."""

import numpy as np

from models.arrays import Bools, Floats, Ints
from models.portfolio.company import Company
from models.portfolio.plant import Plant
from models.settlement.tolerance import MW_NOISE, tenth_above, tenth_below
from models.settlement.units.periods import previous
from models.settlement.units.plant import PlantChecker
from models.units.thermal.table import Thermal


class ThermalChecker(PlantChecker):
    def __init__(self, company: Company, plant: Plant, table: Thermal) -> None:
        super().__init__(company, plant, table)
        hours = company.horizon.period_hours
        self.ramp_up_mw = (table.ramp_up_mw or np.inf) * hours
        self.ramp_down_mw = (table.ramp_down_mw or np.inf) * hours
        self.startup_mw = np.inf if table.startup_mw is None else table.startup_mw
        self.shutdown_mw = np.inf if table.shutdown_mw is None else table.shutdown_mw

    def first_unmet_period(self) -> int | None:
        """Follow the fastest way down that offers in tenths can take, until the unit can stop.

        If nobody knows the starting output, the unit may already be at its minimum.
        """
        if not self.state.mode:
            return None
        floor = float(tenth_above(self.min_mw[1]))
        ramp = float(tenth_below(self.ramp_down_mw))
        stop_limit = max(float(tenth_below(self.shutdown_mw)), floor)
        mw = floor if self.state.mw is None else float(tenth_above(self.state.mw))
        held = self.periods_still_held()
        for period in range(self.horizon.periods):
            free_to_stop = period >= held and not self.is_committed_otherwise(0, period)
            if free_to_stop and mw <= stop_limit + MW_NOISE:
                return None
            mw = max(floor, mw - ramp)
            for begins, ends in self.zones_mw[1]:
                if begins + MW_NOISE < mw < ends - MW_NOISE:
                    mw = float(tenth_above(ends))
            if not self.fits_on_ticks(1, period, mw):
                return period
        return None

    def excess_mw(self, modes: Ints, mw: Floats, trips: Bools | bool) -> dict[str, Floats]:
        """An unknown starting output is NaN, which is beyond no limit."""
        excess = super().excess_mw(modes, mw, trips)
        if min(self.ramp_up_mw, self.ramp_down_mw, self.startup_mw, self.shutdown_mw) == np.inf:
            return excess
        on, was_on = modes > 0, previous(modes, self.state.mode) > 0
        before, orderly = previous(mw, self.mw_before), ~np.asarray(trips)
        stops = was_on & ~on & orderly
        stops[..., 0] &= not self.can_stop_at_once()
        return excess | {
            "ramp_up": np.where(on & was_on, mw - before - self.ramp_up_mw, 0),
            "ramp_down": np.where(on & was_on & orderly, before - mw - self.ramp_down_mw, 0),
            "startup_mw": np.where(on & ~was_on, mw - self.startup_mw, 0),
            "shutdown_mw": np.where(stops, before - self.shutdown_mw, 0),
        }
