"""A flexible unit's sales and purchases, from its planned net output in each tier of prices."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from models.arrays import Floats
from models.bidding.kinds import kind_of
from models.bidding.orders.steps import valid_steps
from models.market.rules import PRICE_TICK
from models.market.ticks import cent_up, tick_down
from models.planning.plan import NetCurve, Offer, Plan
from models.planning.problem import Problem
from models.units.flexible.curves import sure_prices, sure_sale_price
from models.units.flexible.unit import FlexibleUnit


def rounded_curves(problem: Problem, plan: Plan) -> dict[str, NetCurve]:
    curves = {}
    for unit in problem.company.flexible:
        curve = plan.flexible[unit.id]
        curves[unit.id] = replace(curve, net_mw=kind_of(unit).on_ticks(problem, unit, curve))
    return curves


def flexible_offers(problem: Problem, unit: FlexibleUnit, curve: NetCurve) -> Iterator[Offer]:
    """One rising curve of net output a period: its part below 0 is bid for, the rest offered.

    So no price clears both sides. What the first tier sells and the last one buys must clear at any
    price of the fan. A daily bid adds the rest of the capacity, above all of those prices.
    """
    rules, edges = problem.company.horizon.rules, curve.tiers.from_price[1:]
    first_sale, last_purchase = sure_prices(problem, curve.tiers.from_price)
    sale_price = np.vstack([first_sale, edges])
    purchase_price = np.minimum(np.vstack([edges, last_purchase]), last_purchase)
    sold_mw = np.diff(curve.steps_mw.clip(0), axis=0, prepend=0)
    bought_mw = np.diff(curve.steps_mw.clip(max=0), axis=0, append=0)
    offered_mw = sold_mw.sum(axis=0) + curve.blocks_mw.max(axis=0, initial=0)
    rest_mw = (tick_down(unit.capacity_mw) - offered_mw) * problem.policy.is_daily
    rest_price = _price_of_the_rest(problem, last_purchase)
    sales = (
        np.vstack([sale_price.clip(max=rules.price_ceiling), rest_price]),
        np.vstack([sold_mw, rest_mw]),
    )
    for side, (prices, mw) in {"sell": sales, "buy": (purchase_price, bought_mw)}.items():
        for period in np.flatnonzero(mw.sum(axis=0) > 0.05).tolist():
            steps = zip(prices[:, period].tolist(), mw[:, period].tolist(), strict=True)
            rising = valid_steps(steps, rules.price_floor, rules.price_ceiling)
            yield unit.id, period, side, rising if side == "sell" else rising[::-1]


def _price_of_the_rest(problem: Problem, last_purchase: Floats) -> Floats:
    """Selling more undoes a planned sale, at worst in the day's dearest period."""
    price = float(cent_up(last_purchase.max() + PRICE_TICK))
    return np.full(len(last_purchase), min(price, problem.company.horizon.rules.price_ceiling))


def added_by_blocks_eur(problem: Problem, unit: FlexibleUnit, curve: NetCurve) -> Floats:
    """By scenario, over the plan's own hours."""
    moved_mw = curve.output_mw - replace(curve, retiming=None).output_mw
    eur = problem.period_hours * (moved_mw * problem.fan.day_ahead).sum(axis=1)
    return problem.untaxed(eur * (1 - unit.tax_rate))


def block_columns(problem: Problem, curve: NetCurve) -> list[dict[str, Any]]:
    """All have one price, which every block reaches in every scenario."""
    if not (blocks_mw := curve.blocks_mw).any():
        return []
    mean_prices = problem.fan.day_ahead @ blocks_mw.T / blocks_mw.sum(axis=1)
    price = float(sure_sale_price(problem, mean_prices).min())
    return [{"block": n, "price": price, "mw": mw, "mode": 1} for n, mw in enumerate(blocks_mw, 1)]
