"""Plants with blocks or complex orders in the model: each chooses one of a few ready orders."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from xarray import DataArray

from models.arrays import Floats
from models.planning.labelled import (
    Expression,
    add_variable,
    by_unit,
    labelled,
    named,
    numbered,
    of_units,
    require,
    spread,
)
from models.planning.ledger import Ledger
from models.planning.plan import ConditionalOrder
from models.planning.position import OrderPosition
from models.portfolio.plant import Plant


class OrderChoice:
    """Σ chosen = 1 for each plant. Its output and profit are those of the chosen order.

    Its `on` is 1 in the periods in which it runs in any scenario.
    """

    def __init__(self, ledger: Ledger, plants: Sequence[Plant], on: Expression) -> None:
        model, scenario, period = ledger.model, ledger.scenario, ledger.period
        self._options = [ledger.problem.decided.orders[plant.id] for plant in plants]
        self._unit = named("unit", [plant.id for plant in plants])
        self._order = numbered("order", max(map(len, self._options)))
        self._chosen = add_variable(
            model, "chosen", [self._unit, self._order], 0, self._table(lambda _: 1), integer=True
        )
        require(model, "one_order", self._chosen.sum("order") == 1)
        runs = self._of_chosen(lambda order: order.modes_taken.any(axis=0), period)
        require(model, "on_as_ordered", of_units(on, self._unit) == runs)
        ledger.earn(self._of_chosen(lambda order: order.profit_eur, scenario))
        ledger.steer(self._of_chosen(lambda order: order.final_value_eur, scenario))
        output_mw = self._of_chosen(lambda order: order.output_mw, scenario, period)
        most_mwh = self._of_chosen(lambda order: order.most_mwh)
        self.position = OrderPosition(
            units=tuple(plants), output_mw=output_mw, reach_mw=output_mw, most_mwh=most_mwh
        )

    def _table(self, value: Callable[[ConditionalOrder], Any], *indexes: pd.Index) -> DataArray:
        table = np.zeros((len(self._unit), len(self._order), *map(len, indexes)))
        for row, orders in zip(table, self._options, strict=True):
            row[: len(orders)] = [value(order) for order in orders]
        return labelled(table, self._unit, self._order, *indexes)

    def _of_chosen(
        self, value: Callable[[ConditionalOrder], Any], *indexes: pd.Index
    ) -> Expression:
        chosen = spread(self._chosen, *indexes) * self._table(value, *indexes)
        return chosen.sum("order", drop_zeros=True)

    def orders(self, solution: Floats) -> dict[str, ConditionalOrder]:
        chosen = by_unit(self._chosen, solution).items()
        return {
            u: of[int(row.argmax())] for (u, row), of in zip(chosen, self._options, strict=True)
        }
