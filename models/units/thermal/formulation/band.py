"""The scenario-free form: a plant offers `low` at any price, and up to `high` at marginal cost.

Its expected margin is the free margin, less a convex loss for `low` and another for `high`, so a
few tangents stand in for every scenario.

This is exact for convex costs if nothing ties the plant's periods or scenarios: contracts only
raise `low`, and start and stop limits only lower `high`. With ramps that bind it is a restriction,
high(t) - low(t-1) and high(t-1) - low(t) within the ramps, under which any prices can be followed.
"""

from dataclasses import dataclass

import numpy as np
from xarray import DataArray

from models.arrays import Floats
from models.planning.labelled import Expression, add_variable, labelled, numbered, of_units, require
from models.planning.ledger import ConvexCost, CostCurve, Ledger
from models.units.thermal.formulation.commitment import Commitment
from models.units.thermal.formulation.margin import ExpectedMargins
from models.units.thermal.formulation.ramps import RampLimits
from models.units.thermal.states import ramps_bind


@dataclass(frozen=True, eq=False)
class OutputBand:
    """By unit and period."""

    low_mw: Expression
    high_mw: Expression


def add_band(ledger: Ledger, commitment: Commitment) -> OutputBand:
    """Book the plants' expected margins on the day-ahead market, running costs included."""
    model, fleet, in_mode = ledger.model, commitment.fleet, commitment.in_mode
    indexes = [fleet.unit, fleet.mode, fleet.period]
    margins, range_mw = ExpectedMargins(fleet, ledger.problem.fan), fleet.range_mw
    earned = in_mode * labelled(margins.free_margin(), *indexes)
    ramped = fleet.by_unit(lambda plant: plant.ramps is not None) & (range_mw > 0)
    floored = (fleet.by_unit(ramps_bind) | ledger.problem.has_duties) & (range_mw > 0)
    low, high = in_mode * 0, in_mode * (range_mw * ~ramped)
    if ramped.any():
        limited = add_variable(model, "band_high_mw", indexes, upper=range_mw, where=ramped)
        high = high + limited
        derated = fleet.by_mode(lambda mode: mode.max_mw < mode.rated_mw, fleet.period) > 0
        if (ramped & derated).any():
            require(model, "band_derating", limited <= in_mode * range_mw, ramped & derated)
        earned -= _add_loss(ledger, "high", margins.ceiling_loss, margins, commitment, high, ramped)
    if floored.any():
        low = add_variable(model, "band_low_mw", indexes, upper=range_mw, where=floored)
        require(model, "band_order", low <= high, floored)
        earned -= _add_loss(ledger, "low", margins.floor_loss, margins, commitment, low, floored)
    ledger.earn_in_expectation(earned * ledger.problem.period_hours)
    low, high = low.sum("mode"), high.sum("mode")
    if plants := [plant for plant in fleet.plants if plant.ramps]:
        limits = RampLimits(model, commitment.of(plants))
        most, least = of_units(high, limits.fleet.unit), of_units(low, limits.fleet.unit)
        limits.limit_rise("band_ramp_up", most, least)
        limits.limit_fall("band_ramp_down", most, least)
        limits.limit_near_switches("band_start_stop_limit", most)
    minimum = commitment.of_mode(fleet.min_mw)
    return OutputBand(minimum + low, minimum + high)


def _add_loss(
    ledger: Ledger,
    edge: str,
    curve: CostCurve,
    margins: ExpectedMargins,
    commitment: Commitment,
    above_mw: Expression,
    where: DataArray,
) -> Expression:
    """With straight cost segments, the tangents where they begin are the whole curve."""
    fleet = commitment.fleet
    indexes = [fleet.unit, fleet.mode, fleet.period]
    loss = add_variable(ledger.model, f"band_{edge}_loss", indexes, where=where)
    cells: Floats = where.transpose("unit", "mode", "period").to_numpy().ravel()
    weight = np.full(cells.shape, ledger.problem.period_hours)
    points = np.sort(np.column_stack([margins.corners_mw, margins.range_mw / 2]), axis=1)
    tangent = numbered("tangent", points.shape[1])
    at_mw = labelled(points.reshape(*map(len, indexes), -1), *indexes, tangent)
    convex = ConvexCost(loss, above_mw, commitment.in_mode, curve, weight, cells)
    ledger.add_convex_cost(f"band_{edge}_tangent", convex, at_mw)
    return loss
