"""A store's best use over many days: the worth of its level backwards, then its trades forwards."""

from collections.abc import Sequence

from models.ceiling.days import PastDay, cut_before
from models.units.storage.midnight import FlowLimits, Release, earlier_value, flat_value
from models.units.storage.store import Store


def store_profits_eur(days: Sequence[PastDay], unit: str) -> list[float]:
    """By day: its cash, plus its change of level at its `water_value`, if it has one."""
    runs = cut_before(days, [day.restates(unit) for day in days])
    return [eur for run in runs for eur in _best_run(run, unit)]


def _on(day: PastDay, unit: str) -> Store:
    store = next(store for store in day.company.stores if store.id == unit)
    return store.with_inflow(day.inflow_mw)


def _best_run(days: Sequence[PastDay], unit: str) -> list[float]:
    daily = [_on(day, unit) for day in days]
    flows = [FlowLimits.of(store, day.period_hours) for store, day in zip(daily, days, strict=True)]
    first, water_value = daily[0], daily[0].water_value or 0.0
    value = flat_value(first, water_value)
    releases: list[list[Release]] = []
    for store, day, flow in reversed(list(zip(daily, days, flows, strict=True))):
        value = earlier_value(value, store, day.day_ahead, flow, releases)[0]
    profits, level_mwh = [], first.level_mwh
    for store, day, flow in zip(daily, days, flows, strict=True):
        # Each period first stores all it can, then gives up whatever is worth more elsewhere.
        eur = -store.cost_and_income(day.day_ahead)[0] @ flow.in_mwh - water_value * level_mwh
        for gained_mwh in (flow.in_mwh + flow.inflow_mwh).tolist():
            level_mwh += gained_mwh
            for release in sorted(releases.pop(), reverse=True):
                mwh = min(release.most_mwh, max(0.0, level_mwh - release.down_to_mwh))
                eur, level_mwh = eur + release.eur_per_mwh * mwh, level_mwh - mwh
        profits.append(float(eur + water_value * level_mwh))
    return profits
