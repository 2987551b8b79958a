"""Farms and stores that share a grid connection."""

import pandas as pd
from xarray import DataArray

from models.planning.labelled import (
    Expression,
    add_variable,
    joined,
    labelled,
    named,
    require,
    spread,
    sum_by,
)
from models.planning.ledger import Ledger
from models.planning.position import FlexiblePosition, Outlook, Position


def limit_connections(
    ledger: Ledger, outlook: Outlook, farms: Position | None, stores: FlexiblePosition | None
) -> None:
    """`farms` is None where they offer their forecast, and so are outside the model."""
    problem, connections = ledger.problem, _Connections(ledger, outlook)
    if farms or (stores and not problem.policy.is_daily):
        connections.limit_net_output(farms, stores)
    if stores and (problem.policy.is_daily or problem.rounding.room):
        connections.limit_offers(stores)
    if stores and outlook.units and not farms:
        connections.count_curtailment(stores)
        connections.count_feeding(stores)


class _Connections:
    """`available_mw` is the farms' behind each connection, and `worth` its mean EUR/MWh."""

    def __init__(self, ledger: Ledger, farms: Outlook) -> None:
        self.ledger, self.links = ledger, ledger.problem.company.portfolio.connection
        self.index = named("connection", [link.id for link in self.links])
        self.export_mw = labelled([link.export_mw for link in self.links], self.index)
        self.import_mw = labelled([link.import_mw for link in self.links], self.index)
        by_farm_mw = self._behind(farms.unit) * farms.available_mw
        self.available_mw = by_farm_mw.sum("unit")
        self.worth = (by_farm_mw * farms.worth).sum("unit") / self.available_mw.clip(1e-9)

    def _behind(self, unit: pd.Index) -> DataArray:
        by_connection = labelled([unit.isin(link.units) for link in self.links], self.index, unit)
        return by_connection.transpose()

    def _total(self, mw: Expression) -> Expression:
        """From units to their connections."""
        return sum_by(mw, self.index, [link.units for link in self.links])

    def limit_net_output(self, farms: Position | None, stores: FlexiblePosition | None) -> None:
        """-import ≤ Σ net output ≤ export, in every scenario."""
        net_mw = self._total(joined([each.output_mw for each in (farms, stores) if each]))
        require(self.ledger.model, "export_limit", net_mw <= self.export_mw)
        require(self.ledger.model, "import_limit", net_mw >= -self.import_mw)

    def limit_offers(self, stores: FlexiblePosition) -> None:
        """The stores alone fit, whatever clears. They count on the least that the farms give."""
        model, most_mw = self.ledger.model, self.import_mw + self.available_mw.min("scenario")
        require(model, "stores_export", self._total(stores.most_sale_mw) <= self.export_mw)
        require(model, "stores_import", self._total(stores.most_purchase_mw) <= most_mw)

    def count_curtailment(self, stores: FlexiblePosition) -> None:
        """Farms outside the model give way: lost ≥ available + the stores' output - export."""
        ledger, over_mw = self.ledger, self.available_mw - self.export_mw
        rated_mw = self._behind(stores.unit) * stores.table([s.rated_mw for s in stores.units])
        where = over_mw + rated_mw.sum("unit") > 0
        indexes = [self.index, ledger.scenario, ledger.period]
        lost_mw = add_variable(ledger.model, "curtailed_mw", indexes, where=where)
        stores_mw = spread(self._total(stores.most_output_mw), ledger.scenario)
        require(ledger.model, "farms_give_way", lost_mw >= stores_mw + over_mw, where)
        ledger.steer(lost_mw * -self.worth.clip(0) * ledger.problem.period_hours)

    def count_feeding(self, stores: FlexiblePosition) -> None:
        """They also run at a loss for the stores: fed ≥ the stores' charge - import."""
        ledger = self.ledger
        fed_mw = add_variable(ledger.model, "fed_mw", [self.index, ledger.period])
        beyond_mw = self._total(stores.most_purchase_mw) - self.import_mw
        require(ledger.model, "farms_feed_stores", fed_mw >= beyond_mw)
        expected = (self.worth.clip(max=0) * ledger.probability).sum("scenario")
        ledger.steer(fed_mw * expected * ledger.problem.period_hours)
