"""The stores' best schedules over the rest of the day, at the prices that a session expects.

Variables are by unit and by period from the session's first. The objective is in EUR after tax.
"""

from collections.abc import Mapping, Sequence

import linopy
import numpy as np
from xarray import DataArray

from models.arrays import Floats
from models.bidding.intraday.curves import FRICTION_EUR_PER_MWH, SessionInputs
from models.planning.labelled import (
    Expression,
    add_variable,
    labelled,
    named,
    numbered,
    pick,
    previous,
    require,
    sum_by,
    total,
)
from models.units.storage.flows import Flows
from models.units.storage.midnight import LevelValue
from models.units.storage.store import Store

# Above any usual spread, so that awarded reserve is kept wherever the store can keep it.
_EUR_PER_MISSING_MW_HOUR = 1e4


class StoreModel:
    """`stores` begin at the session's first period. `final_values` are what their levels are
    worth at midnight.

    By farm, `farm_mw` is the expected output, and `farm_worth` what a MWh of it earns after tax.
    """

    def __init__(
        self,
        session: SessionInputs,
        stores: Sequence[Store],
        final_values: Sequence[LevelValue],
        farm_mw: Mapping[str, Floats],
        farm_worth: Mapping[str, Floats],
    ) -> None:
        self.session, self.stores, self.model = session, stores, linopy.Model()
        self.hours, self.open = session.horizon.period_hours, slice(session.first, None)
        self.unit = named("unit", [store.id for store in stores])
        self.period = numbered("period", session.horizon.periods - session.first)
        self.price = labelled(session.prices[self.open], self.period)
        self.up_mw, self.down_mw = self._standing("up_mw"), self._standing("down_mw")
        self._eur: list[Expression] = []
        with linopy.options as options:
            options(semantics="v1")
            everywhere = labelled(True, self.unit, self.period)
            self.flows = flows = Flows(self.model, stores, self.hours, everywhere)
            self.net_mw = flows.net_mw
            self.charging, self.discharging = flows.add_directions(everywhere)
            self.level_mwh, _ = flows.add_levels(everywhere)
            self._book_trades()
            final_mwh = pick(self.level_mwh, period=DataArray(len(self.period) - 1))
            self._eur.append(flows.value_of_final(final_mwh, final_values).sum())
            if (self.up_mw + self.down_mw).any():
                self._hold_reserve()
            self._share_connections(farm_mw, farm_worth)
            self.model.add_objective(total(self._eur), sense="max")

    def _standing(self, key: str) -> DataArray:
        units = self.session.standing.units
        values = [getattr(units[store.id], key)[self.open] for store in self.stores]
        return labelled(np.array(values), self.unit, self.period)

    def _variable(
        self, name: str, lower: DataArray | float = 0.0, upper: DataArray | float = np.inf
    ) -> Expression:
        return add_variable(self.model, name, (self.unit, self.period), lower, upper)

    def _earn(self, eur_an_hour: Expression) -> None:
        self._eur.append((eur_an_hour * self.hours).sum())

    def _book_trades(self) -> None:
        """net output = programme + sold - bought, and each MWh traded costs the friction."""
        sold_mw, bought_mw = self._variable("sold_mw"), self._variable("bought_mw")
        trades = self.net_mw - sold_mw + bought_mw == self._standing("programme_mw")
        require(self.model, "trades", trades)
        margin = self.price * (1 - self.flows.each("tax_rate")) - self.flows.each("wear_cost")
        self._earn(self.flows.discharge_mw * margin - self.flows.charge_mw * self.price)
        self._earn((sold_mw + bought_mw) * -FRICTION_EUR_PER_MWH)

    def _hold_reserve(self) -> None:
        """The power, and at both ends of each period the energy, for the awarded bands."""
        hours, held_mw = self.session.company.portfolio.markets.afrr_hours, {}
        for side, band_mw in (("up", self.up_mw), ("down", self.down_mw)):
            held_mw[side] = self._variable(f"held_{side}_mw", upper=band_mw)
            self._earn(held_mw[side] * _EUR_PER_MISSING_MW_HOUR)
        self.held_up_mw, self.held_down_mw = up, down = held_mw["up"], held_mw["down"]
        most_mw, least_mw = self._regulating_range_mw()
        require(self.model, "room_up", self.net_mw + up <= most_mw, self.up_mw > 0)
        require(self.model, "room_down", self.net_mw - down >= least_mw, self.down_mw > 0)
        drawn_mwh = up * (hours / self.flows.each("discharge_efficiency"))
        filled_mwh = down * (hours * self.flows.each("charge_efficiency"))
        can_fill = (self.down_mw > 0) & (self.flows.each("charge_mw") > 0)
        before_mwh = previous(self.level_mwh, self.flows.each("level_mwh"))
        for end, level in (("start", before_mwh), ("end", self.level_mwh)):
            has_energy = level - drawn_mwh >= self.flows.each("min_mwh")
            require(self.model, f"energy_at_{end}", has_energy, self.up_mw > 0)
            has_room = level + filled_mwh <= self.flows.each("max_mwh")
            require(self.model, f"room_at_{end}", has_room, can_fill)

    def _regulating_range_mw(self) -> tuple[Expression, Expression]:
        """The most and the least net output. A flow with a minimum is not crossed: the store
        regulates inside it, or else within the flows that have none."""
        charge_mw, discharge_mw = self.flows.each("charge_mw"), self.flows.each("discharge_mw")
        least_in_mw, least_out_mw = (
            self.flows.each("min_charge_mw"),
            self.flows.each("min_discharge_mw"),
        )
        free_in_mw, free_out_mw = charge_mw * (least_in_mw == 0), discharge_mw * (least_out_mw == 0)
        pumping, turbining = (
            self.charging * (least_in_mw > 0),
            self.discharging * (least_out_mw > 0),
        )
        most_mw = turbining * discharge_mw - pumping * (least_in_mw + free_out_mw) + free_out_mw
        least_mw = turbining * (least_out_mw + free_in_mw) - pumping * charge_mw - free_in_mw
        return most_mw, least_mw

    def _share_connections(
        self, farm_mw: Mapping[str, Floats], farm_worth: Mapping[str, Floats]
    ) -> None:
        """-import ≤ Σ stores + Σ farms - curtailed ≤ export, also when the reserve is called."""
        every = self.session.company.portfolio.connection
        if not (links := [link for link in every if set(link.units) & set(self.unit)]):
            return
        index, none = named("connection", [link.id for link in links]), np.zeros(len(self.period))
        behind = labelled([[u in c.units for c in links] for u in self.unit], self.unit, index)

        def behind_it(mw: Expression) -> Expression:
            return sum_by(mw, index, [link.units for link in links])

        def of_farms(values: Mapping[str, Floats]) -> DataArray:
            sums = [
                sum((values[u][self.open] for u in c.units if u in values), none) for c in links
            ]
            return labelled(np.array(sums), index, self.period)

        available_mw = of_farms(farm_mw)
        worth = of_farms({farm: mw * farm_worth[farm] for farm, mw in farm_mw.items()})
        export_mw = labelled([link.export_mw for link in links], index)
        import_mw = labelled([link.import_mw for link in links], index)
        fed_mw = add_variable(self.model, "farms_mw", (index, self.period), upper=available_mw)
        self._earn(fed_mw * (worth / available_mw.clip(1e-9)))
        require(self.model, "export_limit", behind_it(self.net_mw) + fed_mw <= export_mw)
        require(self.model, "import_limit", behind_it(self.net_mw) + fed_mw >= -import_mw)
        if (self.up_mw + self.down_mw).any():
            # A farm that gave way to the store would cancel the reserve that it delivers.
            spare_mw, holds = (export_mw - available_mw).clip(0), (self.up_mw * behind).sum("unit")
            highest_mw = behind_it(self.net_mw + self.held_up_mw)
            require(self.model, "export_up", highest_mw <= spare_mw, holds > 0)
            lowest_mw = behind_it(self.net_mw - self.held_down_mw)
            require(self.model, "import_down", lowest_mw >= -import_mw - available_mw)
