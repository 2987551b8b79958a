"""Ramps and start and stop limits, in the tight forms of Knueven, Ostrowski and Watson (2020)."""

import numpy as np

from models.arrays import Floats
from models.bidding.commitment import Commitment
from models.bidding.ledger import Ledger
from models.bidding.linear import Linear
from models.bidding.nodes import distinct, earlier
from models.bidding.output import Output
from models.portfolio.plant import Plant, Ramps


class RampLimits:
    """All of them are stated on output above the minimum."""

    def __init__(self, ledger: Ledger, plant: Plant, ramps: Ramps, commitment: Commitment) -> None:
        self.program, self.ramps, self.commitment = ledger.program, ramps, commitment
        self.mode, self.state = plant.modes[0], plant.state
        horizon = ledger.problem.company.horizon
        derated = (self.mode.max_mw < self.mode.rated_mw).any()
        # Limits that look further than one period rely on the minimum time, which an outage cuts.
        self.reach = 1 if derated else max(1, horizon.periods_in(self.mode.min_up_hours))
        self.known_before = np.arange(horizon.periods) > 0
        self.known_before[0] = self.state.mode == 0 or self.state.mw is not None

    def hold(self, output: Output) -> None:
        ramps, commitment, low = self.ramps, self.commitment, self.mode.min_mw
        above = output.above_min[output.nodes.index]
        self._limit_rise(above, output, "ramp_up")
        was_on = commitment.on.previous(self.state.mode > 0)
        fall = ramps.down_mw * was_on + (ramps.shutdown_mw - low - ramps.down_mw) * commitment.stop
        self.program.require(
            "ramp_down", (self._before(output) - above <= fall)[self._pairs(output)]
        )
        self._limit_near_switches(output.above_min, output, stops_ahead=self.reach)

    def available_mw(self, output: Output) -> Linear:
        """What the unit could reach in each scenario and period."""
        nodes, mode = output.nodes, self.mode
        room = (mode.max_mw - mode.min_mw).clip(0)[nodes.period]
        above = self.program.variable((nodes.count,), upper=room)
        self._limit_rise(above[nodes.index], output, "reach_ramp")
        self._limit_near_switches(above, output, stops_ahead=1)
        return mode.min_mw * self.commitment.on + above[nodes.index]

    def _before(self, output: Output) -> Linear:
        first = max(0.0, (self.state.mw or 0.0) - self.mode.min_mw)
        return output.above_min[output.nodes.index].previous(first)

    def _pairs(self, output: Output) -> tuple[Floats, Floats]:
        scenario, period = distinct(output.nodes.index, earlier(output.nodes.index))
        known = self.known_before[period]
        return scenario[known], period[known]

    def _limit_rise(self, above: Linear, output: Output, name: str) -> None:
        ramps, commitment = self.ramps, self.commitment
        at_start = ramps.startup_mw - self.mode.min_mw - ramps.up_mw
        rise = ramps.up_mw * commitment.on + at_start * commitment.start
        self.program.require(name, (above - self._before(output) <= rise)[self._pairs(output)])

    def _limit_near_switches(self, above: Linear, output: Output, stops_ahead: int) -> None:
        """A start and a stop that lie within one minimum time cannot both happen."""
        ramps, commitment, rated = self.ramps, self.commitment, self.mode.rated_mw
        steps = np.arange(self.reach)
        after_start = rated - ramps.startup_mw - steps * ramps.up_mw
        next_stop_mw = np.append(ramps.shutdown_mw[1:], rated)[:, None]
        before_stop = (rated - next_stop_mw - steps[:stops_ahead] * ramps.down_mw.min()).clip(0)
        starts, stops = int((after_start > 0).sum()), int(before_stop.any(axis=0).sum())
        splits = {
            (starts, min(stops, self.reach - starts)),
            (min(starts, self.reach - stops), stops),
        }
        for back, ahead in sorted(splits):
            room = (
                (rated - self.mode.min_mw) * commitment.on
                - commitment.start.window(-steps[:back], after_start[:back])
                - commitment.stop.window(1 + steps[:ahead], before_stop[:, :ahead])
            )
            rows = above <= output.nodes.spread(room)
            self.program.require("start_stop_limit", rows[output.nodes.highest])
