"""Stores in the model. Flows are by unit, tier and period, and levels by unit, path and period."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from xarray import DataArray

from models.arrays import Floats
from models.planning.labelled import (
    Expression,
    add_variable,
    by_unit,
    constant,
    labelled,
    numbered,
    pick,
    previous,
    require,
    spread,
)
from models.planning.ledger import Ledger
from models.planning.plan import StoreCurve, Tiers
from models.planning.position import StorePosition, Units
from models.units.storage.curves import sure_prices, tiers_of
from models.units.storage.final_level import value_final_levels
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
        self._add_flows()
        self._add_directions()
        self._add_levels()
        self._limit_cycles()
        self._book_costs()
        self.position = self._position()

    def _position(self) -> StorePosition:
        ledger, last = self.ledger, self._exists.sum("tier") - 1
        charge_mw, discharge_mw = map(self._in_scenarios, (self.charge_mw, self.discharge_mw))
        limits = [sure_prices(self.problem, tiers.from_price)[1] for tiers in self.tiers]
        return StorePosition(
            units=tuple(self.stores),
            output_mw=discharge_mw - charge_mw,
            reach_mw=spread(constant(self.model, self._each("discharge_mw")), ledger.scenario),
            charge_mw=charge_mw,
            discharge_mw=discharge_mw,
            most_charge_mw=self._at_tier(self.charge_mw, 0),
            most_discharge_mw=self._at_tier(self.discharge_mw, last),
            most_output_mw=self._at_tier(self.discharge_mw - self.charge_mw, last),
            most_purchase_price=labelled(np.array(limits), self.unit, ledger.period),
        )

    def _each(self, key: str) -> DataArray:
        """A store's number, or its array by period."""
        values = np.array([getattr(store, key) for store in self.stores], dtype=float)
        return labelled(values, *(self.unit, self.ledger.period)[: values.ndim])

    def _stacked(self, arrays: Sequence[Floats], rows: pd.Index) -> DataArray:
        """Each store's array by row and period, with zeros for the rows that it lacks."""
        padded = [np.pad(array, ((0, len(rows) - len(array)), (0, 0))) for array in arrays]
        return labelled(np.array(padded), self.unit, rows, self.ledger.period)

    def _in_scenarios(self, by_tier: Expression) -> Expression:
        return pick(by_tier, tier=self._of_scenario)

    def _at_tier(self, by_tier: Expression, tier: DataArray | int) -> Expression:
        return pick(by_tier, tier=labelled(tier, self.unit, self.ledger.period))

    def _add_flows(self) -> None:
        """stored = charge × its efficiency - discharge / its own. It falls as prices rise."""
        model, indexes = self.model, (self.unit, self.tier, self.ledger.period)
        self.charge_mw, self.discharge_mw = (
            add_variable(model, key, indexes, upper=self._each(key), where=self._exists)
            for key in ("charge_mw", "discharge_mw")
        )
        self._drawn_mw = self.discharge_mw * (1 / self._each("discharge_efficiency"))
        self.stored_mw = self.charge_mw * self._each("charge_efficiency") - self._drawn_mw
        if self.tiers[0].ordered and len(self.tier) > 1:
            below = pick(self.stored_mw, tier=labelled(np.arange(len(self.tier)) - 1, self.tier))
            where = self._exists & labelled(self.tier > 1, self.tier)
            require(model, "store_offer_rises_with_price", self.stored_mw <= below, where)

    def _add_directions(self) -> None:
        """Never both flows at once, and each at least its minimum while it runs."""
        model, indexes = self.model, (self.unit, self.tier, self.ledger.period)
        needed = list(map(self._needs_binaries, self.stores, self.tiers))
        where = self._exists & self._stacked(needed, self.tier)
        if not where.any():
            return
        has_minimum = (self._each("min_charge_mw") > 0) | (self._each("min_discharge_mw") > 0)
        discharging = add_variable(model, "discharging", indexes, 0, 1, True, where)
        charging = add_variable(model, "charging", indexes, 0, 1, True, where & has_minimum)
        require(model, "one_direction", charging + discharging <= 1, where & has_minimum)
        # Without minimums, idling is charging at 0 MW, and one binary is enough.
        charging = charging + (1 - discharging) * ~has_minimum
        for side, mw, runs in (
            ("charge", self.charge_mw, charging),
            ("discharge", self.discharge_mw, discharging),
        ):
            least_mw = self._each(f"min_{side}_mw")
            require(model, f"most_{side}", mw <= runs * self._each(f"{side}_mw"), where)
            require(model, f"least_{side}", mw >= runs * least_mw, where & (least_mw > 0))

    def _needs_binaries(self, store: Store, tiers: Tiers) -> Floats:
        """By tier and period. Elsewhere both flows at once only waste energy and money."""
        problem = self.problem
        is_tied = (
            problem.is_connected(store) or problem.risk.shapes_plan or problem.extra is not None
        )
        if store.min_charge_mw or store.min_discharge_mw or is_tied:
            return np.ones(tiers.from_price.shape, dtype=bool)
        prices, round_trip = (
            problem.fan.day_ahead,
            store.charge_efficiency * store.discharge_efficiency,
        )
        gain = store.margin(prices) * round_trip - prices
        expected = np.zeros(tiers.from_price.shape)
        periods = np.broadcast_to(np.arange(prices.shape[1]), prices.shape)
        np.add.at(expected, (tiers.of_scenario, periods), problem.fan.probability[:, None] * gain)
        return (expected > 1e-9) & (store.charge_mw > 0)

    def _add_levels(self) -> None:
        """level(t) = level(t-1) + dt × (stored + inflow - spill), along each path."""
        model, hours = self.model, self.problem.period_hours
        indexes = (self.unit, self.path, self.ledger.period)
        inflow_mw, where = self._each("inflow_mw"), self._has_path
        least_mwh, most_mwh = self._each("min_mwh"), self._each("max_mwh")
        self.level_mwh = add_variable(model, "level_mwh", indexes, least_mwh, most_mwh, where=where)
        spills = where & (inflow_mw > 0)
        self.spill_mw = add_variable(model, "spill_mw", indexes, 0, inflow_mw, where=spills)
        before_mwh = previous(self.level_mwh, self._each("level_mwh"))
        gained_mw = pick(self.stored_mw, tier=self._on_paths) - self.spill_mw + inflow_mw
        require(model, "level", self.level_mwh == before_mwh + gained_mw * hours, where)

    def _limit_cycles(self) -> None:
        """Σ dt × discharge / its efficiency ≤ max_cycles × energy_mwh, along each path."""
        most_mwh = self._each("most_drawn_mwh")
        if (is_limited := most_mwh < np.inf).any():
            drawn_mwh = pick(self._drawn_mw, tier=self._on_paths) * self.problem.period_hours
            limit = drawn_mwh.sum("period") <= most_mwh.where(is_limited, 0)
            require(self.model, "cycles", limit, is_limited & self._has_path.any("period"))

    def _book_costs(self) -> None:
        ledger, untaxed = self.ledger, self.problem.untaxed(1.0)
        ledger.earn_at(-untaxed * self._each("wear_cost"), self._in_scenarios(self.discharge_mw))
        water_value = labelled([untaxed * (s.water_value or 0) for s in self.stores], self.unit)
        if water_value.any():
            ledger.earn(self._gained_mwh() * water_value)
        is_open = labelled([store.water_value is None for store in self.stores], self.unit)
        if not self.problem.looks_ahead:
            final_mwh = pick(self.level_mwh, period=DataArray(len(ledger.period) - 1))
            where = is_open & self._has_path.any("period")
            require(self.model, "ends_no_lower", final_mwh >= self._each("level_mwh"), where)
        elif is_open.any():
            value_final_levels(ledger, self.stores, self._gained_mwh(), is_open)
        if len(self.tier) > 1 and not self.tiers[0].paths_are_scenarios:
            net_mw, last = self.discharge_mw - self.charge_mw, self._exists.sum("tier") - 1
            optional_mw = self._at_tier(net_mw, last) - self._at_tier(net_mw, 0)
            ledger.steer(optional_mw * (_EUR_PER_OPTIONAL_MWH * self.problem.period_hours))

    def _gained_mwh(self) -> Expression:
        """By unit and scenario. A scenario without a path spills as much as the fullest path."""
        scenario = self.ledger.scenario
        own = np.arange(len(scenario)) * self.tiers[0].paths_are_scenarios
        spill_mw = pick(self.spill_mw, path=labelled(own, scenario))
        gained_mw = self._in_scenarios(self.stored_mw) - spill_mw + self._each("inflow_mw")
        return (gained_mw * self.problem.period_hours).sum("period")

    def unspilled_eur(self, solution: Floats) -> Floats:
        """By scenario, the value of the water that was counted as spilled, and fits."""
        eur, hours = np.zeros(len(self.ledger.scenario)), self.problem.period_hours
        if not (spilling := [s for s in self.stores if s.water_value and s.inflow_mw.any()]):
            return eur
        by_tier_mw, gained_mwh = (
            by_unit(e, solution) for e in (self.stored_mw, self._gained_mwh())
        )
        for store in spilling:
            tiers = self.tiers[self.stores.index(store)]
            stored_mw = np.take_along_axis(by_tier_mw[store.id], tiers.of_scenario, axis=0)
            unlimited_mwh = store.level_mwh + hours * (stored_mw + store.inflow_mw).cumsum(axis=1)
            final_mwh = unlimited_mwh[:, -1] - (unlimited_mwh - store.max_mwh).clip(0).max(axis=1)
            counted_mwh = store.level_mwh + gained_mwh[store.id]
            eur += (store.water_value or 0) * (final_mwh - counted_mwh)
        return self.problem.untaxed(eur)

    def curves(self, solution: Floats) -> dict[str, StoreCurve]:
        """Each store's net output, taken from what it stores so that opposite flows cancel."""
        stored_mw, curves = by_unit(self.stored_mw, solution), {}
        for store, tiers in zip(self.stores, self.tiers, strict=True):
            net_mw = store.net_mw(stored_mw[store.id][: len(tiers.from_price)])
            if tiers.ordered:
                net_mw = np.maximum.accumulate(np.where(tiers.from_price < np.inf, net_mw, -np.inf))
            curves[store.id] = StoreCurve(tiers, net_mw.round(7))
        return curves
