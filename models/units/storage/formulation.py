"""Stores in the model. Flows are by unit, tier and period, and levels by unit, path and period."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from xarray import DataArray

from models.arrays import Floats
from models.planning.labelled import (
    Expression,
    by_unit,
    constant,
    labelled,
    numbered,
    pick,
    require,
    spread,
)
from models.planning.ledger import Ledger
from models.planning.plan import NetCurve, Tiers
from models.planning.position import FlexiblePosition, Units
from models.units.flexible.curves import sure_prices
from models.units.storage.curves import tiers_of
from models.units.storage.flows import Flows
from models.units.storage.midnight import level_value
from models.units.storage.store import Store

# Of two plans that earn the same, the one that leaves more to the price wins.
_EUR_PER_OPTIONAL_MWH = 0.01


class Stores:
    """`position` is what the market and the limits see."""

    def __init__(self, ledger: Ledger, stores: Sequence[Store]) -> None:
        self.ledger, self.model, self.problem = ledger, ledger.model, ledger.problem
        self.stores, self.unit = stores, Units(units=tuple(stores)).unit
        self.tiers = [tiers_of(self.problem, store) for store in stores]
        self.tier = numbered("tier", max(len(tiers.from_price) for tiers in self.tiers))
        self.path = numbered("path", max(len(tiers.paths) for tiers in self.tiers))
        self._exists = self._stacked([t.from_price < np.inf for t in self.tiers], self.tier)
        self._has_path = self._stacked([t.paths >= 0 for t in self.tiers], self.path)
        self._on_paths = self._stacked([t.paths for t in self.tiers], self.path)
        self._of_scenario = self._stacked([t.of_scenario for t in self.tiers], ledger.scenario)
        self.flows = Flows(self.model, stores, self.problem.period_hours, self._exists)
        self._shape_offers()
        self.level_mwh, self.spill_mw = self.flows.add_levels(
            self._has_path, lambda mw: pick(mw, tier=self._on_paths)
        )
        self._book_costs()
        self.position = self._position()

    def _position(self) -> FlexiblePosition:
        ledger, last = self.ledger, self._exists.sum("tier") - 1
        charge_mw, discharge_mw = map(
            self._in_scenarios, (self.flows.charge_mw, self.flows.discharge_mw)
        )
        limits = [sure_prices(self.problem, tiers.from_price)[1] for tiers in self.tiers]
        return FlexiblePosition(
            units=tuple(self.stores),
            output_mw=discharge_mw - charge_mw,
            reach_mw=spread(constant(self.model, self.flows.each("discharge_mw")), ledger.scenario),
            purchase_mw=charge_mw,
            sale_mw=discharge_mw,
            most_purchase_mw=self._at_tier(self.flows.charge_mw, 0),
            most_sale_mw=self._at_tier(self.flows.discharge_mw, last),
            most_output_mw=self._at_tier(self.flows.net_mw, last),
            most_purchase_price=labelled(np.array(limits), self.unit, ledger.period),
        )

    def _stacked(self, arrays: Sequence[Floats], rows: pd.Index) -> DataArray:
        """Each store's array by row and period, with zeros for the rows that it lacks."""
        padded = [np.pad(array, ((0, len(rows) - len(array)), (0, 0))) for array in arrays]
        return labelled(np.array(padded), self.unit, rows, self.ledger.period)

    def _in_scenarios(self, by_tier: Expression) -> Expression:
        return pick(by_tier, tier=self._of_scenario)

    def _at_tier(self, by_tier: Expression, tier: DataArray | int) -> Expression:
        return pick(by_tier, tier=labelled(tier, self.unit, self.ledger.period))

    def _shape_offers(self) -> None:
        """What it stores falls as prices rise, and it has one direction in each tier."""
        if self.tiers[0].ordered and len(self.tier) > 1:
            stored_mw, where = (
                self.flows.stored_mw,
                self._exists & labelled(self.tier > 1, self.tier),
            )
            below = pick(stored_mw, tier=labelled(np.arange(len(self.tier)) - 1, self.tier))
            require(self.model, "store_offer_rises_with_price", stored_mw <= below, where)
        needed = list(map(self._needs_binaries, self.stores, self.tiers))
        if (where := self._exists & self._stacked(needed, self.tier)).any():
            self.flows.add_directions(where)

    def _needs_binaries(self, store: Store, tiers: Tiers) -> Floats:
        """By tier and period. Elsewhere both flows at once only waste energy and money."""
        problem = self.problem
        if store.min_charge_mw or store.min_discharge_mw or problem.is_tied(store):
            return np.ones(tiers.from_price.shape, dtype=bool)
        prices = problem.fan.day_ahead
        cost, income = store.cost_and_income(prices)
        gain = income - cost
        expected = np.zeros(tiers.from_price.shape)
        periods = np.broadcast_to(np.arange(prices.shape[1]), prices.shape)
        np.add.at(expected, (tiers.of_scenario, periods), problem.fan.probability[:, None] * gain)
        return (expected > 1e-9) & (store.charge_mw > 0)

    def _book_costs(self) -> None:
        ledger, untaxed = self.ledger, self.problem.untaxed(1.0)
        ledger.earn_at(
            -untaxed * self.flows.each("wear_cost"), self._in_scenarios(self.flows.discharge_mw)
        )
        water_value = labelled([untaxed * (s.water_value or 0) for s in self.stores], self.unit)
        if water_value.any():
            ledger.earn(self._gained_mwh() * water_value)
        is_open = labelled([store.water_value is None for store in self.stores], self.unit)
        if not self.problem.looks_ahead:
            final_mwh = pick(self.level_mwh, period=DataArray(len(ledger.period) - 1))
            where = is_open & self._has_path.any("period")
            require(self.model, "ends_no_lower", final_mwh >= self.flows.each("level_mwh"), where)
        elif is_open.any():
            self._value_final_levels(is_open)
        if len(self.tier) > 1 and not self.tiers[0].paths_are_scenarios:
            net_mw, last = self.flows.net_mw, self._exists.sum("tier") - 1
            optional_mw = self._at_tier(net_mw, last) - self._at_tier(net_mw, 0)
            ledger.steer(optional_mw * (_EUR_PER_OPTIONAL_MWH * self.problem.period_hours))

    def _value_final_levels(self, where: DataArray) -> None:
        """Of the expected final level, over that of the first one."""
        ledger, gained_mwh = self.ledger, self._gained_mwh()
        if not ledger.known:
            gained_mwh = (gained_mwh * ledger.probability).sum("scenario", drop_zeros=True)
        values = [level_value(store, self.problem.fan) for store in self.stores]
        final_eur = self.flows.value_of_final(
            gained_mwh + self.flows.each("level_mwh"), values, where
        )
        first_eur = [value(s.level_mwh) for s, value in zip(self.stores, values, strict=True)]
        gained_eur = final_eur - labelled(first_eur, self.unit) * where
        ledger.steer(gained_eur * self.problem.untaxed(1.0))

    def _gained_mwh(self) -> Expression:
        """By unit and scenario. A scenario without a path spills as much as the fullest path."""
        scenario = self.ledger.scenario
        own = np.arange(len(scenario)) * self.tiers[0].paths_are_scenarios
        spill_mw = pick(self.spill_mw, path=labelled(own, scenario))
        gained_mw = (
            self._in_scenarios(self.flows.stored_mw) - spill_mw + self.flows.each("inflow_mw")
        )
        return (gained_mw * self.problem.period_hours).sum("period")

    def read(self, solution: Floats) -> tuple[dict[str, NetCurve], Floats]:
        return self._curves(solution), self._unspilled_eur(solution)

    def _unspilled_eur(self, solution: Floats) -> Floats:
        """By scenario, the value of the water that was counted as spilled, and fits."""
        eur, hours = np.zeros(len(self.ledger.scenario)), self.problem.period_hours
        if not (spilling := [s for s in self.stores if s.water_value and s.inflow_mw.any()]):
            return eur
        by_tier_mw, gained_mwh = (
            by_unit(e, solution) for e in (self.flows.stored_mw, self._gained_mwh())
        )
        for store in spilling:
            tiers = self.tiers[self.stores.index(store)]
            stored_mw = np.take_along_axis(by_tier_mw[store.id], tiers.of_scenario, axis=0)
            unlimited_mwh = store.level_mwh + hours * (stored_mw + store.inflow_mw).cumsum(axis=1)
            final_mwh = unlimited_mwh[:, -1] - (unlimited_mwh - store.max_mwh).clip(0).max(axis=1)
            counted_mwh = store.level_mwh + gained_mwh[store.id]
            eur += (store.water_value or 0) * (final_mwh - counted_mwh)
        return self.problem.untaxed(eur)

    def _curves(self, solution: Floats) -> dict[str, NetCurve]:
        """Each store's net output, taken from what it stores so that opposite flows cancel."""
        stored_mw, curves = by_unit(self.flows.stored_mw, solution), {}
        for store, tiers in zip(self.stores, self.tiers, strict=True):
            net_mw = store.net_mw(stored_mw[store.id][: len(tiers.from_price)])
            if tiers.ordered:
                net_mw = np.maximum.accumulate(np.where(tiers.from_price < np.inf, net_mw, -np.inf))
            curves[store.id] = NetCurve(tiers, net_mw.round(7))
        return curves
