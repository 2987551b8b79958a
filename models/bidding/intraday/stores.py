"""The stores' part of an intraday auction: each trades to one schedule, at any likely price.

Offers that followed the price period by period could clear to a programme that no level allows.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from models.arrays import Floats
from models.bidding.intraday.curves import Curve, SessionInputs, UnitPlan
from models.bidding.intraday.farms import stop_prices
from models.planning.deadline import Deadline
from models.planning.plan import NetCurve
from models.scenarios.fan import Fan
from models.units.flexible.curves import one_schedule
from models.units.storage.midnight import LevelValue, level_value
from models.units.storage.rounding import on_ticks
from models.units.storage.store import Store

_GAP_EUR_PER_MW = 0.02
# Without a look ahead, the day should end no lower than it would have: a MWh less costs this.
_EUR_PER_MWH_SHORT = 3000.0
_UNPROVEN = "The stores' offers are valid, but the time ran out before they were proven best."


def plan_stores(
    session: SessionInputs, stores: Sequence[Store], fan: Fan, farm_mw: Mapping[str, Floats]
) -> tuple[list[UnitPlan], list[str]]:
    """The plans, and a note if they are not proven. `farm_mw` is what the farms expect."""
    # linopy takes a second to load, and many companies never need it.
    from models.bidding.intraday.store_model import StoreModel
    from models.bidding.solver.linear import maximise
    from models.planning.labelled import by_unit

    company, hours = session.company, session.horizon.period_hours
    deadline = Deadline(company.portfolio.strategy.time_limit_seconds)
    whole = [store.expecting(fan) for store in stores]
    stores = [_after(session, store, session.first) for store in whole]
    values = [_final_value(session, store, fan) for store in whole]
    kept, farms = 1 - company.tax_rate, [farm for farm in company.farms if farm.id in farm_mw]
    farm_worth = {f.id: kept * (session.prices - stop_prices(session, f)) for f in farms}
    model = StoreModel(session, stores, values, farm_mw, farm_worth)
    gap_eur = _GAP_EUR_PER_MW * sum(store.rated_mw for store in stores)
    solution, is_proven = maximise(model.model, gap_eur, deadline)
    net_mw, plans = by_unit(model.net_mw, solution), []
    connected = {unit for link in company.portfolio.connection for unit in link.units}
    for store in stores:
        wanted_mw = net_mw[store.id].round(5)[None, :]
        curve = NetCurve(one_schedule(wanted_mw), wanted_mw)
        mw = on_ticks(store, curve, hours, may_grow=store.id not in connected)[0]
        curves = [Curve(each) for each in mw.tolist()]
        modes = (mw != 0).astype(int)
        plans.append(UnitPlan(store.id, modes, curves, -store.charge_mw, store.discharge_mw))
    return plans, [] if is_proven else [_UNPROVEN]


def _after(session: SessionInputs, store: Store, periods: int) -> Store:
    """The store for the rest of the day, once it has run what it can of that many periods."""
    hours, level_mwh, may_draw_mwh = (
        session.horizon.period_hours,
        store.level_mwh,
        store.most_drawn_mwh,
    )
    for period, mw in enumerate(session.standing.units[store.id].programme_mw[:periods].tolist()):
        arrives_mwh = hours * store.inflow_mw[period]
        held_mwh = min(level_mwh + arrives_mwh - store.min_mwh[period], may_draw_mwh)
        out_mw = min(store.discharge_mw[period], held_mwh * store.discharge_efficiency / hours)
        room_mw = (store.max_mwh[period] - level_mwh) / store.charge_efficiency / hours
        mw = min(max(mw, -min(store.charge_mw[period], room_mw)), out_mw)
        runs = abs(mw) >= (store.min_discharge_mw if mw > 0 else store.min_charge_mw) - 1e-4
        stored_mwh = hours * float(store.stored_mw(np.array(mw * runs)))
        may_draw_mwh += min(stored_mwh, 0.0)
        level_mwh = float(
            np.clip(
                level_mwh + stored_mwh + arrives_mwh, store.min_mwh[period], store.max_mwh[period]
            )
        )
    arrays = ("charge_mw", "capacity_mw", "min_mwh", "max_mwh", "inflow_mw")
    rest = {name: getattr(store, name)[periods:] for name in arrays}
    return replace(store, level_mwh=level_mwh, most_drawn_mwh=max(0.0, may_draw_mwh), **rest)


def _final_value(session: SessionInputs, store: Store, fan: Fan) -> LevelValue:
    if session.company.portfolio.strategy.look_ahead or store.water_value is not None:
        return level_value(store, fan)
    kept_mwh = min(store.level_mwh, _after(session, store, session.horizon.periods).level_mwh)
    lowest_mwh, highest_mwh = float(store.min_mwh.min()), float(store.max_mwh.max())
    widths_mwh = np.diff([lowest_mwh, kept_mwh, highest_mwh])
    return LevelValue(lowest_mwh, widths_mwh, np.array([_EUR_PER_MWH_SHORT, 0.0]))
