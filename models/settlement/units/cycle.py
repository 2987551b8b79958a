"""The checker of a combined cycle: off, the gas turbine alone, then with steam, and back."""

from models.settlement.tolerance import tenth_above
from models.settlement.units.plant import PlantChecker


class CycleChecker(PlantChecker):
    """A cycle has no ramps. What slows it is the order of its modes and their minimum times."""

    def first_unmet_period(self) -> int | None:
        """Follow every orderly way through the running modes, until one of them can stop."""
        if not self.state.mode:
            return None
        # For each mode that the cycle can be in, the earliest period in which it may leave it.
        may_leave = {self.state.mode: self.periods_still_held()}
        for period in range(self.horizon.periods):
            free = [mode for mode, earliest in may_leave.items() if earliest <= period]
            if 1 in free and not self.is_committed_otherwise(0, period):
                return None
            for other in (3 - mode for mode in free):
                stay = max(1, self.horizon.periods_in(self.min_hours[other]))
                may_leave.setdefault(other, period + stay)
            may_leave = {
                mode: earliest
                for mode, earliest in may_leave.items()
                if not self.is_committed_otherwise(mode, period)
                and self.fits_on_ticks(mode, period, float(tenth_above(self.min_mw[mode])))
            }
            if not may_leave:
                # A commitment that breaks the rules by itself is no reason to trip.
                derated = self.capacity_mw[:, period] < self.rated_mw
                return period if derated.any() else None
        return None
