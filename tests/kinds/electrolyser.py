"""A whole kind of unit that the product does not have, as a pattern for adding one.

An electrolyser buys up to `power_mw`, and at most `daily_mwh` a day. The hydrogen from each MWh
earns `hydrogen_value`.
"""

from dataclasses import dataclass

import numpy as np

from models.bidding.kinds.kind import FlexibleKind
from models.planning.labelled import add_variable, by_unit, labelled, require, spread
from models.planning.plan import NetCurve
from models.planning.position import FlexiblePosition, Units
from models.portfolio.table import Amount, Megawatts
from models.settlement.result import first_of
from models.settlement.tolerance import MW_NOISE
from models.settlement.units.flexible import FlexibleChecker, Followed
from models.units.flexible.curves import one_schedule, sure_prices
from models.units.flexible.table import FlexibleTable
from models.units.flexible.unit import FlexibleUnit


# Its table, and its numbers on one day.
class Electrolyser(FlexibleTable):
    power_mw: Megawatts
    daily_mwh: Amount
    hydrogen_value: Amount

    @property
    def most_sale_mw(self):
        return 0.0

    @property
    def most_purchase_mw(self):
        return self.power_mw

    def on(self, day, carried):
        return Load(
            id=self.id,
            rated_mw=0.0,
            rated_purchase_mw=self.power_mw,
            capacity_mw=np.zeros(day.horizon.periods),
            tax_rate=0.0,
            power_mw=day.capacity_mw(self.id, self.power_mw),
            daily_mwh=self.daily_mwh,
            hydrogen_value=self.hydrogen_value,
        )


@dataclass(frozen=True, eq=False, kw_only=True)
class Load(FlexibleUnit):
    power_mw: np.ndarray
    daily_mwh: float
    hydrogen_value: float


# Its part of the bid.
class Loads:
    """Σ purchases × dt ≤ daily_mwh, on one schedule for all prices."""

    def __init__(self, ledger, loads):
        problem, units = ledger.problem, Units(units=tuple(loads))
        self.tiers, indexes = one_schedule(problem.fan.day_ahead), (units.unit, ledger.period)
        power_mw = labelled(np.array([load.power_mw for load in loads]), *indexes)
        self.mw = mw = add_variable(ledger.model, "electrolysis_mw", indexes, upper=power_mw)
        daily_mwh = units.table([load.daily_mwh for load in loads])
        require(ledger.model, "daily_mwh", mw.sum("period") * problem.period_hours <= daily_mwh)
        bought_mw = spread(mw, ledger.scenario)
        ledger.earn_at(units.table([problem.untaxed(u.hydrogen_value) for u in loads]), bought_mw)
        self.position = FlexiblePosition(
            units=units.units,
            output_mw=-bought_mw,
            reach_mw=bought_mw * 0,
            purchase_mw=bought_mw,
            sale_mw=bought_mw * 0,
            most_purchase_mw=mw,
            most_sale_mw=mw * 0,
            most_output_mw=-mw,
            most_purchase_price=labelled(sure_prices(problem, self.tiers.from_price)[1], *indexes),
        )

    def read(self, solution):
        planned = by_unit(self.mw, solution).items()
        return {unit: NetCurve(self.tiers, -mw[None, :].round(6)) for unit, mw in planned}, 0.0


def best_eur(load, prices, hours):
    """At known prices it fills the cheapest periods first."""
    order = prices.argsort()
    mwh = np.diff((hours * load.power_mw[order]).cumsum().clip(max=load.daily_mwh), prepend=0)
    return float(mwh @ (load.hydrogen_value - prices[order]).clip(0))


class ElectrolyserKind(FlexibleKind):
    def in_model(self, ledger, units):
        return Loads(ledger, units)

    def foresight_eur(self, problem, unit):
        eur = [best_eur(unit, prices, problem.period_hours) for prices in problem.fan.day_ahead]
        return problem.untaxed(problem.fan.probability @ eur)


# Its part of a backtest's ceiling.
def electrolyser_profits_eur(days, unit):
    loads = (next(each for each in day.company.flexible if each.id == unit) for day in days)
    return [
        best_eur(u, day.day_ahead, day.period_hours) for u, day in zip(loads, days, strict=True)
    ]


# Its checker, which reads only its table.
class ElectrolyserChecker(FlexibleChecker):
    def __init__(self, company, table, state):
        super().__init__(company, table)
        self.table = table

    def follow(self, programme_mw, inflow_mw=None, metered_mw=None):
        wanted_mwh = self.hours * (-np.atleast_2d(programme_mw)).clip(0, self.purchase_mw)
        used_mwh = wanted_mwh.cumsum(axis=1).clip(max=self.table.daily_mwh)
        mw = -np.diff(used_mwh, prepend=0) / self.hours
        return Followed(
            mw if metered_mw is None else np.where(np.isnan(metered_mw), mw, metered_mw)
        )

    def check_programme(self, programme_mw, followed):
        missed = np.abs(programme_mw - followed.output_mw) > MW_NOISE
        return first_of(missed, self.id, "daily_mwh", "it buys {} MW in vain", -programme_mw)

    def running_cost_eur(self, output_mw):
        return self.hours * self.table.hydrogen_value * output_mw.sum(axis=1)
