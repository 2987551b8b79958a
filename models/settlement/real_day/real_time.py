"""The day itself, for a company with farms: plants take up the error of wind and sun.

These choices use the imbalance prices that the bid expected, as the true ones come out afterwards.
Each period's choice knows the weather up to that period, and expects the fan's mean after it.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from models.arrays import Floats
from models.scenarios.fan import Fan
from models.settlement.accounts import Operation
from models.settlement.real_day.curtailment import Curtailable
from models.settlement.real_day.dispatch import OBLIGATION_EUR_PER_MWH, Dispatcher, Worth
from models.settlement.units.plant import PlantChecker

_PASSES = 2


@dataclass(frozen=True, eq=False)
class ExpectedPrices:
    surplus: Floats
    deficit: Floats

    @classmethod
    def around(cls, day_ahead: Floats, fan: Fan) -> "ExpectedPrices":
        def spread(name: str) -> Floats:
            return fan.probability @ (fan.series(name) - fan.day_ahead)

        return cls(
            day_ahead + spread("surplus_price").clip(max=0),
            day_ahead + spread("deficit_price").clip(0),
        )


@dataclass(frozen=True, eq=False)
class Exposure:
    """By period: the company's surplus before any plant moves, and what it could curtail."""

    surplus_mw: Floats
    curtailable: Curtailable


def rebalance(
    plants: Sequence[PlantChecker],
    operations: Mapping[str, Operation],
    expected: Exposure,
    real: Exposure,
    spare_mw: Floats,
    prices: ExpectedPrices,
) -> dict[str, Floats]:
    """Each plant's output once it has answered the wind. `spare_mw` is sold beyond the contracts.

    Ramps tie a period to the next, so the day is first planned on the `expected` position. Then
    period after period, each plant in turn moves for the `real` one. The last period stays as it
    was, because the next day's bid has already started from it.
    """
    start = np.array([operations[plant.id].output[0] for plant in plants])
    dispatchers = []
    for plant, mw in zip(plants, start, strict=True):
        operation = operations[plant.id]
        band = np.broadcast_to(operation.reserve, mw.shape)
        dispatchers.append(Dispatcher(plant, operation.modes[0], band, last_mw=mw[-1]))
    output, periods = start.copy(), start.shape[1]
    if any(dispatcher.is_ramped for dispatcher in dispatchers):
        for own, dispatcher in zip(output, dispatchers, strict=True):
            others = expected.surplus_mw + (output - start).sum(axis=0) - own
            worth = _imbalance_worth(others, expected, spare_mw, prices)
            own[:] = dispatcher.plan(worth, -others)
    for period in range(periods):
        surplus = real.surplus_mw[period] + (output[:, period] - start[:, period]).sum()
        for _ in range(min(_PASSES, len(plants))):
            for own, dispatcher in zip(output, dispatchers, strict=True):
                surplus -= own[period]
                worth = _imbalance_worth(np.full(periods, surplus), real, spare_mw, prices)
                before = own[period - 1] if period else dispatcher.checker.mw_before
                own[period] = dispatcher.choose(period, before, worth, -surplus)
                surplus += own[period]
    return {plant.id: mw.round(6) for plant, mw in zip(plants, output, strict=True)}


def _imbalance_worth(
    others_mw: Floats, position: Exposure, spare_mw: Floats, prices: ExpectedPrices
) -> Worth:
    """What a plant's output is worth, where `others_mw` is the company's surplus without it."""

    def worth(period: int, mw: Floats) -> Floats:
        net = others_mw[period] + mw
        eur = prices.surplus[period] * np.maximum(net, 0)
        eur += position.curtailable.saved_eur(period, net, prices.surplus[period])
        eur += prices.deficit[period] * np.minimum(net, 0)
        return eur + OBLIGATION_EUR_PER_MWH * np.minimum(net + spare_mw[period], 0)

    return worth
