"""What the regression sees. Each day's features use only what was known at that day's gate."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from models.arrays import Floats, Ints
from models.scenarios.forecast.fuel import fuel_signals
from models.scenarios.forecast.rolling import (
    HOUR,
    daily,
    lagged,
    shifted,
    smoothed,
    trailing,
    trailing_alike,
)
from models.scenarios.forecast.supply import supply_price
from models.scenarios.past.known import DAY_OFF, SATURDAY

_LEAST_SCALE_EUR = 30.0


@dataclass(frozen=True, eq=False)
class Inputs:
    """Hourly, a row for each usable day. The last is the delivery day, whose prices are NaN.

    `ree_gw` is REE's forecast of demand, wind and solar power, stacked on the first axis.
    `fuel_costs` are by index, and empty without gas and CO2 prices.
    """

    prices: Floats
    kinds: Ints
    ree_gw: Floats | None
    omip: Mapping[str, Floats]
    fuel_costs: Mapping[str, Floats] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Features:
    """The regression explains (price - anchor) / scale, which looks alike at any price level.

    `signals` are departures from the usual, centred on zero, shaped (day, hour, signal).
    """

    anchor: Floats
    scale: Floats
    signals: Floats


def features_of(inputs: Inputs) -> Features:
    prices = inputs.prices
    dear_hours = daily(np.sort(prices, axis=1)[:, -6:])
    scale = np.maximum(trailing(dear_hours, 7), _LEAST_SCALE_EUR)
    in_euros: list[Floats] = []
    signals: list[Floats] = []
    if inputs.ree_gw is None:
        anchor = _usual_prices(inputs)
    else:
        anchor, in_euros = _supply_prices(inputs.ree_gw, prices)
        signals = _ree_signals(inputs.ree_gw)
    in_euros += _price_signals(inputs, anchor)
    level = daily(trailing(prices, 7))
    in_euros += [np.nan_to_num(quote - level) for quote in inputs.omip.values()]
    if inputs.fuel_costs:
        in_euros += fuel_signals(np.sum(list(inputs.fuel_costs.values()), axis=0), prices)
    signals += [values / scale for values in in_euros] + _calendar_signals(inputs)
    return Features(anchor, scale, np.stack(np.broadcast_arrays(*signals), axis=-1))


def _usual_prices(inputs: Inputs) -> Floats:
    """Recent days' prices, with the effect of their kind of day swapped for this day's."""
    prices = inputs.prices
    effect = trailing_alike(prices - trailing(prices, 7), inputs.kinds, 8)
    plain = prices - effect
    return 0.35 * lagged(plain) + 0.65 * trailing(plain, 5) + effect


def _supply_prices(ree_gw: Floats, prices: Floats) -> tuple[Floats, list[Floats]]:
    demand, wind, solar = ree_gw
    # Storage and hydro tie an hour's price to the rest of its day, and some sun is curtailed.
    spread = demand - wind - 0.9 * solar
    spread = 0.8 * spread + 0.2 * daily(spread)
    quick = supply_price(spread, prices, half_life_days=1, width_gw=3, width_hours=6)
    middle = supply_price(spread, prices, half_life_days=2.5, width_gw=4, width_hours=3)
    slow = supply_price(
        demand - wind - solar, prices, half_life_days=5, width_gw=3, width_hours=1.5
    )
    anchor = (quick + middle + slow) / 3
    return anchor, [quick - anchor, slow - anchor]


def _price_signals(inputs: Inputs, anchor: Floats) -> list[Floats]:
    prices, miss = inputs.prices, inputs.prices - anchor
    return [
        *(lagged(prices, days) - anchor for days in (1, 2, 7)),
        trailing(prices, 5) - anchor,
        trailing(prices, 20) - anchor,
        lagged(miss),
        lagged(daily(miss)),
        lagged(daily(miss), 2),
        trailing(miss - daily(miss), 5),
        trailing_alike(miss, inputs.kinds, 6),
        # Yesterday's last hours are the newest news of the weather, and fade through the day.
        lagged(daily(miss[:, -2:])) * np.exp(-HOUR / 6),
        lagged(daily(miss[:, -2:])),
        lagged(daily(miss[:, -6:])),
        lagged(daily(miss[:, :6])),
        lagged(daily(miss[:, 11:17])),
        (lagged(prices[:, -1:]) - anchor) * np.exp(-HOUR / 3),
        smoothed(anchor) - anchor,
        daily(anchor) - anchor,
    ]


def _calendar_signals(inputs: Inputs) -> list[Floats]:
    flags = [(inputs.kinds == kind)[:, None].astype(float) for kind in (SATURDAY, DAY_OFF)]
    return [flag - lagged(flag) for flag in flags]


def _ree_signals(ree_gw: Floats) -> list[Floats]:
    demand, wind, solar = ree_gw
    residual = demand - wind - solar
    peak = residual.max(axis=1, keepdims=True)
    changes = (residual, daily(residual), peak, wind, daily(wind), solar, demand)
    return [
        *(values - lagged(values) for values in changes),
        *(values - trailing(values, 5) for values in (residual, daily(residual), daily(wind))),
        residual - shifted(residual, -1),
        shifted(residual, 1) - residual,
    ]
