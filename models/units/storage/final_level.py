"""The value of the stores' final levels, in the model."""

from collections.abc import Sequence

import numpy as np
from xarray import DataArray

from models.arrays import Floats
from models.planning.labelled import (
    Expression,
    add_variable,
    constant,
    labelled,
    numbered,
    require,
    spread,
)
from models.planning.ledger import Ledger
from models.units.storage.midnight import level_value
from models.units.storage.store import Store


def value_final_levels(
    ledger: Ledger, stores: Sequence[Store], gained_mwh: Expression, where: DataArray
) -> None:
    """The expected final level fills the slices of its value, the dearest first.

    `gained_mwh` is by unit and scenario. The value of the first level is taken off.
    """
    model, unit = ledger.model, where.indexes["unit"]
    values = [level_value(store, ledger.problem.fan) for store in stores]
    part = numbered("slice", max(len(value.width_mwh) for value in values))

    def by_slice(rows: list[Floats]) -> DataArray:
        return labelled([np.pad(row, (0, len(part) - len(row))) for row in rows], unit, part)

    indexes, width_mwh = [unit, *ledger.known, part], by_slice([v.width_mwh for v in values])
    kept_mwh = add_variable(model, "kept_mwh", indexes, 0, width_mwh, where=where)
    if not ledger.known:
        gained_mwh = (gained_mwh * ledger.probability).sum("scenario", drop_zeros=True)
    pairs = list(zip(stores, values, strict=True))
    held_mwh = labelled([store.level_mwh - value.lowest_mwh for store, value in pairs], unit)
    require(model, "final_level", kept_mwh.sum("slice") == gained_mwh + held_mwh, where)
    first_eur = labelled([value(store.level_mwh) for store, value in pairs], unit) * where
    final_eur = (kept_mwh * by_slice([v.eur_per_mwh for v in values])).sum("slice")
    gained_eur = final_eur - spread(constant(model, first_eur), *ledger.known)
    ledger.steer(gained_eur * ledger.problem.untaxed(1.0))
