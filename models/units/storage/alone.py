"""The best schedule of a store that nothing ties, by dynamic programming on its level.

It is exact for one schedule without minimum flows, inflow or partial outages. Some best schedule
then runs at full power or not at all, but for one period between any two in which the level is at
a limit. So each of its levels lies whole steps from a limit, from the first level, or from a kink
in the value of the last one, and only those levels are tried.
"""

import numpy as np

from models.arrays import Floats, Ints
from models.planning.plan import NetCurve, PlannedAlone
from models.planning.problem import Problem
from models.units.storage.curves import tiers_of
from models.units.storage.midnight import level_value
from models.units.storage.store import Store

# With more levels to try, the model is faster.
_MOST_LEVELS = 20_000
_NOISE_MWH = 1e-6


def plan_store_alone(problem: Problem, store: Store) -> PlannedAlone | None:
    """None if it needs the model."""
    if not _stands_alone(problem, store) or len((tiers := tiers_of(problem, store)).from_price) > 1:
        return None
    fan, hours, final = problem.fan, problem.period_hours, level_value(store, problem.fan)
    is_valued = problem.looks_ahead or store.water_value is not None
    levels_mwh = _levels_to_try(store, hours, final.edges_mwh if is_valued else np.zeros(0))
    if len(levels_mwh) > _MOST_LEVELS:
        return None
    ends_no_lower = np.where(levels_mwh >= store.level_mwh - _NOISE_MWH, 0, -np.inf)
    final_eur = final(levels_mwh) - final(store.level_mwh) if is_valued else ends_no_lower
    path = _best_path(store, hours, fan.probability @ fan.day_ahead, levels_mwh, final_eur)
    stored_mwh = np.diff(levels_mwh[path])
    if -stored_mwh.clip(max=0).sum() > store.most_drawn_mwh + _NOISE_MWH:
        return None
    mw = store.net_mw(stored_mwh / hours).round(5)
    eur = hours * (store.margin(fan.day_ahead) @ mw.clip(0) + fan.day_ahead @ mw.clip(max=0))
    kept_eur = float(final_eur[path[-1]])
    if store.water_value is not None:
        eur, kept_eur = eur + kept_eur, 0.0
    curve = NetCurve(tiers, mw[None, :])
    return PlannedAlone(curve, problem.untaxed(eur), problem.untaxed(kept_eur))


def _stands_alone(problem: Problem, store: Store) -> bool:
    has_collateral_limit = problem.company.portfolio.strategy.max_collateral_eur is not None
    is_plain = not (store.min_charge_mw or store.min_discharge_mw or store.inflow_mw.any())
    is_plain &= bool(np.isin(store.charge_mw, [0, store.rated_purchase_mw]).all())
    is_plain &= bool(np.isin(store.discharge_mw, [0, store.rated_mw]).all())
    return is_plain and not (
        problem.is_tied(store) or has_collateral_limit or problem.policy.impact
    )


def _steps_mwh(store: Store, hours: float) -> tuple[float, float]:
    """What a period at full power adds to the level, and takes from it."""
    up_mwh = hours * store.rated_purchase_mw * store.charge_efficiency
    return up_mwh, hours * store.rated_mw / store.discharge_efficiency


def _levels_to_try(store: Store, hours: float, kinks_mwh: Floats) -> Floats:
    lowest, highest, periods = store.min_mwh[0], store.max_mwh[0], len(store.max_mwh)
    (up_mwh, down_mwh), (ups, downs) = _steps_mwh(store, hours), np.indices((periods + 1,) * 2)
    moves_mwh = (ups * up_mwh - downs * down_mwh)[ups + downs <= periods]
    moves_mwh = moves_mwh[np.abs(moves_mwh) <= highest - lowest + _NOISE_MWH]
    limits = np.array([lowest, highest, store.level_mwh])
    reached = (
        np.add.outer(limits, moves_mwh),
        np.add.outer(np.append(limits, kinks_mwh), -moves_mwh),
    )
    return np.unique(np.concatenate(reached).clip(lowest, highest).round(8))


def _best_path(
    store: Store, hours: float, prices: Floats, levels_mwh: Floats, final_eur: Floats
) -> Ints:
    """The place in `levels_mwh` of the first level, and of the level after each period."""
    (up_mwh, down_mwh), own = _steps_mwh(store, hours), np.arange(len(levels_mwh))
    top = levels_mwh.searchsorted(levels_mwh + up_mwh + _NOISE_MWH, side="right") - 1
    bottom = levels_mwh.searchsorted(levels_mwh - down_mwh - _NOISE_MWH)
    above, below = _Windows(own, top), _Windows(bottom, own)
    cost, income = store.cost_and_income(prices)
    values = [final_eur]
    for t in reversed(range(len(prices))):
        best = after = values[-1]
        for windows, rate, mw in (
            (above, cost, store.charge_mw),
            (below, income, store.discharge_mw),
        ):
            if mw[t]:
                held_eur = rate[t] * levels_mwh
                best = np.maximum(best, windows.largest(after - held_eur) + held_eur)
        values.append(best)
    path = [int(np.abs(levels_mwh - store.level_mwh).argmin())]
    for t, after in enumerate(values[-2::-1]):
        now = path[-1]
        first = bottom[now] if store.discharge_mw[t] else now
        last = top[now] if store.charge_mw[t] else now
        places = own[first : last + 1]
        stored_mwh = levels_mwh[places] - levels_mwh[now]
        eur = after[places] - stored_mwh * np.where(stored_mwh > 0, cost[t], income[t])
        # Of equal choices it takes the smallest move.
        path.append(int(places[(eur - 1e-7 * np.abs(stored_mwh)).argmax()]))
    return np.array(path)


class _Windows:
    """The largest value from each `first` to its `last`, from maxima over powers of two."""

    def __init__(self, first: Ints, last: Ints) -> None:
        self.power = np.log2(last - first + 1).astype(int)
        self.first, self.second = first, last + 1 - 2**self.power

    def largest(self, values: Floats) -> Floats:
        table = np.tile(values, (self.power.max() + 1, 1))
        for power in range(1, len(table)):
            half, shorter = 2 ** (power - 1), table[power - 1]
            np.maximum(shorter[:-half], shorter[half:], out=table[power, :-half])
        return np.maximum(table[self.power, self.first], table[self.power, self.second])
