"""Plants as labelled arrays, so that each rule is written once for all of them."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from xarray import DataArray

from models.market.calendar import Horizon
from models.planning.labelled import labelled, named, numbered
from models.portfolio.plant import Mode, Plant


class Fleet:
    """A thermal unit has one mode and a combined cycle two. A mode that a plant lacks is all 0."""

    def __init__(self, plants: Sequence[Plant], horizon: Horizon) -> None:
        self.plants, self.horizon = tuple(plants), horizon
        self.unit = named("unit", [plant.id for plant in plants])
        self.mode = numbered("mode", max(len(plant.modes) for plant in plants))
        self.period = numbered("period", horizon.periods)

    def by_unit(self, value: Callable[[Plant], Any], *indexes: pd.Index) -> DataArray:
        """Each plant's value, which is an array over `indexes` if there are any."""
        return labelled(np.array([value(plant) for plant in self.plants]), self.unit, *indexes)

    def by_mode(self, value: Callable[[Mode], Any], *indexes: pd.Index) -> DataArray:
        table = np.zeros((len(self.unit), len(self.mode), *map(len, indexes)))
        for row, plant in zip(table, self.plants, strict=True):
            row[: len(plant.modes)] = [value(mode) for mode in plant.modes]
        return labelled(table, self.unit, self.mode, *indexes)

    @property
    def min_mw(self) -> DataArray:
        return self.by_mode(lambda mode: mode.min_mw)

    @property
    def range_mw(self) -> DataArray:
        """From the minimum up to the capacity, by unit, mode and period."""
        return self.by_mode(lambda mode: (mode.max_mw - mode.min_mw).clip(0), self.period)
