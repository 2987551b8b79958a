"""The day itself, for a company with wind: curtailment, and plants that take up the wind's error.

These choices use the imbalance prices that the bid expected. The true ones come out afterwards.
"""

from dataclasses import dataclass, replace

import numpy as np

from models.arrays import Floats
from models.portfolio.company import Company
from models.portfolio.plant import Farm
from models.scenarios.fan import Fan
from models.settlement.accounts import Operation
from models.settlement.dispatch import OBLIGATION_EUR_PER_MWH, best_path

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


def rebalance(
    company: Company,
    plants: dict[str, Operation],
    wind_error_mw: Floats,
    curtailable_mw: Floats,
    spare_mw: Floats,
    prices: ExpectedPrices,
) -> dict[str, Operation]:
    """Move each plant in turn. `spare_mw` is what the company sold beyond its contracts.

    The last period stays as it was, so that the next day's bid knew the state it starts from.
    """
    plants = dict(plants)
    for plant in company.plants * min(_PASSES, len(company.plants)):
        own = plants[plant.id]
        others = wind_error_mw + sum(o.imbalance[0] for o in plants.values()) - own.output[0]

        def worth(mw: Floats, others: Floats = others, own: Operation = own) -> Floats:
            net = others[:, None] + mw
            surplus = net.clip(0)
            curtailed = np.minimum(surplus, curtailable_mw[:, None]) * (prices.surplus < 0)[:, None]
            eur = prices.surplus[:, None] * (surplus - curtailed)
            eur += prices.deficit[:, None] * net.clip(max=0)
            eur += OBLIGATION_EUR_PER_MWH * (net + spare_mw[:, None]).clip(max=0)
            eur[-1] = -1e6 * OBLIGATION_EUR_PER_MWH * np.abs(mw[0] - own.output[0, -1])
            return eur

        holds = np.broadcast_to(own.reserve, own.output.shape)[0] > 0
        output = best_path(plant, own.modes[0], worth, holds)
        output[-1] = own.output[0, -1]
        plants[plant.id] = replace(own, output=output[None, :])
    return plants


def curtail(
    farms: tuple[Farm, ...], blowing_mw: dict[str, Floats], surplus_mw: Floats, price: Floats
) -> dict[str, Floats]:
    """Give up the wind that would only add to a surplus with a negative price."""
    output, unwanted = dict(blowing_mw), surplus_mw.clip(0) * (price < 0)
    for farm in (farm for farm in farms if farm.curtailable):
        dropped = np.minimum(unwanted, output[farm.id])
        output[farm.id], unwanted = output[farm.id] - dropped, unwanted - dropped
    return output
