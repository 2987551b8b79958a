"""A store's plan in tenths of a MW, still within its limits along every path."""

from collections.abc import Callable

import numpy as np

from models.arrays import Floats
from models.market.rules import MAX_STEPS
from models.market.ticks import tick_down, tick_up
from models.planning.plan import NetCurve
from models.units.storage.store import Store

# One more step offers the rest of the capacity.
_MOST_STEPS = MAX_STEPS - 1


def on_ticks(store: Store, curve: NetCurve, hours: float, may_grow: bool = True) -> Floats:
    """Net MW by tier and period: flows rounded down, or up if that ends nearer the plan.

    A pump with one speed must stop for a whole period if the hundredths of a MWh that were not
    sold before leave it no room. Rounding up avoids that.
    """
    down = _within_limits(store, curve, hours, tick_down)
    if not (may_grow and (store.min_charge_mw or store.min_discharge_mw)):
        return down
    up = _within_limits(store, curve, hours, tick_up)
    return min(down, up, key=lambda mw: float(np.abs(mw - curve.net_mw).sum()))


def _within_limits(
    store: Store, curve: NetCurve, hours: float, rounded: Callable[[Floats], Floats]
) -> Floats:
    """Period by period, each flow is cut to what every path through its tier has room for.

    Spilling is free, so a path's level is anywhere from `least_mwh` to `most_mwh`.
    """
    net_mw = np.sign(curve.net_mw) * rounded(np.abs(curve.net_mw))
    least_mwh = most_mwh = np.full(len(curve.tiers.paths), store.level_mwh)
    may_draw_mwh = np.full(len(curve.tiers.paths), store.most_drawn_mwh)
    for period, tier in enumerate(curve.tiers.paths.T):
        most_mwh = most_mwh + hours * store.inflow_mw[period]
        held_mwh = np.minimum(most_mwh - store.min_mwh[period], may_draw_mwh)
        room_mwh = store.max_mwh[period] - least_mwh
        out_mw, in_mw = (
            np.full(len(net_mw), mw[period]) for mw in (store.discharge_mw, store.charge_mw)
        )
        np.minimum.at(out_mw, tier, held_mwh * store.discharge_efficiency / hours)
        np.minimum.at(in_mw, tier, room_mwh / store.charge_efficiency / hours)
        wanted_mw = net_mw[:, period]
        sold_mw = _offerable(wanted_mw, out_mw, store.min_discharge_mw)
        bought_mw = _offerable(-wanted_mw[::-1], in_mw[::-1], store.min_charge_mw)[::-1]
        net_mw[:, period] = sold_mw - bought_mw
        stored_mwh = hours * store.stored_mw(net_mw[tier, period])
        least_mwh = np.maximum(least_mwh + stored_mwh, store.min_mwh[period])
        most_mwh = np.minimum(most_mwh + stored_mwh, store.max_mwh[period])
        may_draw_mwh = may_draw_mwh + np.minimum(stored_mwh, 0)
    return net_mw


def _offerable(wanted_mw: Floats, most_mw: Floats, least_mw: float) -> Floats:
    """One flow, rising from tier to tier: within `most_mw`, 0 or from `least_mw`, in few steps."""
    mw = np.minimum(wanted_mw, tick_down(np.minimum.accumulate(most_mw[::-1])[::-1]))
    mw = np.where(mw >= max(least_mw - 1e-6, 0), mw, 0.0)
    while len(mw) > _MOST_STEPS and len(heights := np.unique(np.append(0, mw))) > _MOST_STEPS + 1:
        narrowest = np.diff(heights).argmin()
        mw[mw == heights[narrowest + 1]] = heights[narrowest]
    return mw
