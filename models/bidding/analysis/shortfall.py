"""The contracts that an infeasible day cannot meet, and the company without them."""

from dataclasses import replace

import numpy as np

from models.arrays import Floats
from models.bidding.solve import try_solve
from models.market.ticks import tick_up
from models.planning.deadline import Deadline
from models.planning.problem import Problem
from models.portfolio.company import Company, Hedge


def without_shortfall(
    company: Company, problem: Problem, deadline: Deadline
) -> tuple[Company, tuple[str, ...]]:
    """The company with its contracts cut by the least that makes them feasible, and the cuts.

    What is cut still pays its price less the day-ahead one, as if it were bought in the market.
    """
    elastic = problem.with_settings("risk", min_cvar=None, weight=0.0)
    elastic = elastic.with_policy(flat=True, bands=True, end_values={})
    solved = try_solve(elastic, 1e-4, deadline, goal="shortfall") if company.has_contracts else None
    if solved is None:
        return company, ()
    shares, hedges, cuts = solved.plan.shares, list(company.hedges), list[str]()

    def cut(name: str, due_mw: Floats, covered_mw: Floats, price: Floats | float) -> Floats:
        short_mw = np.minimum(tick_up(due_mw - covered_mw).clip(0), due_mw)
        if short_mw.any():
            hedges.append(Hedge(name, short_mw, price + 0 * short_mw))
            cuts.append(_sentence(name, short_mw, company.horizon.period_hours))
        return short_mw

    covered_mw = shares.generic_bilateral + sum(shares.bilateral.values())
    short_mw = cut(
        "The bilateral contracts", company.bilateral_mw, covered_mw, company.bilateral_price
    )
    futures = []
    for future in company.futures:
        due_mw = np.full(company.horizon.periods, future.mw)
        covered_mw = np.sum(list(shares.futures[future.id].values()), axis=0)
        future_short_mw = cut(f"Future {future.id!r}", due_mw, covered_mw, future.price)
        futures.append(replace(future, short_mw=tuple(future_short_mw.tolist())))
    bilateral_mw = (company.bilateral_mw - short_mw).round(9)
    return replace(
        company,
        bilateral_mw=bilateral_mw,
        bilateral_income_eur=company.bilateral_price * bilateral_mw * company.horizon.period_hours,
        futures=tuple(futures),
        hedges=tuple(hedges),
    ), tuple(cuts)


def _sentence(name: str, short_mw: Floats, period_hours: float) -> str:
    spans = np.flatnonzero(np.diff(short_mw > 0, prepend=False, append=False)).reshape(-1, 2)
    periods = ", ".join(f"{a + 1} to {b}" if b > a + 1 else f"{b}" for a, b in spans)
    return (
        f"{name}: up to {short_mw.max():,.6g} MW cannot be delivered in periods {periods}, "
        f"{period_hours * short_mw.sum():,.6g} MWh in all."
    )
