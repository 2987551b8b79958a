"""Contract shares on the market's ticks, still adding up exactly."""

import numpy as np
from scipy import sparse

from models.arrays import Floats
from models.market.ticks import nearest_tick, tick_down, tick_up
from models.planning.plan import Plan, Shares
from models.planning.problem import Problem
from models.portfolio.plant import Plant
from models.units.generic.trades import trade_limits_mw

# Keys that no contract or unit can have.
_BILATERAL = _GENERIC = "\n"


def round_shares(problem: Problem, plan: Plan) -> Shares:
    if problem.decided.shares:
        return problem.decided.shares
    company, exact = problem.company, plan.shares
    shares = {(_BILATERAL, plant): mw for plant, mw in exact.bilateral.items()}
    shares[_BILATERAL, _GENERIC] = exact.generic_bilateral
    shares |= {(f, plant): mw for f, parts in exact.futures.items() for plant, mw in parts.items()}
    duties = {_BILATERAL: company.bilateral_mw}
    duties |= {f.id: np.full(company.horizon.periods, f.due_mw) for f in company.futures}
    rounded = {key: nearest_tick(mw) for key, mw in shares.items()}
    if any(np.abs(rounded[key] - mw).max() > 1e-6 for key, mw in shares.items()):
        limits: dict[str, tuple[Floats | float, Floats]] = {
            plant.id: (0.0, _most_mw(plan, plant)) for plant in company.plants
        }
        limits[_GENERIC] = _generic_limits_mw(problem, exact)
        rounded = _nearest_flow(shares, duties, limits) or shares
    for contract, duty in duties.items():
        # A duty between two ticks is covered to the tick above; its largest share gives that back.
        keys = [key for key in rounded if key[0] == contract]
        parts = np.array([rounded[key] for key in keys])
        largest = (parts * [[1e-3 if key[1] == _GENERIC else 1] for key in keys]).argmax(axis=0)
        parts[largest, np.arange(len(duty))] -= parts.sum(axis=0) - duty
        rounded |= dict(zip(keys, parts.round(9).clip(0), strict=True))
    return Shares(
        {plant: rounded[_BILATERAL, plant] for plant in exact.bilateral},
        {f: {plant: rounded[f, plant] for plant in parts} for f, parts in exact.futures.items()},
        rounded[_BILATERAL, _GENERIC],
        exact.vpp,
        exact.next_day_mw,
    )


def _most_mw(plan: Plan, plant: Plant) -> Floats:
    modes = plan.modes[plant.id]
    capacity = np.sum([(modes == k) * m.max_mw for k, m in enumerate(plant.modes, 1)], axis=0)
    most = tick_down(capacity.min(axis=0))
    if plant.id in plan.band_mw:
        return np.minimum(most, tick_up(plan.band_mw[plant.id][0]))
    if plant.id in plan.program_mw and (plant.ramps or plant.modes[0].forbidden_mw):
        return np.minimum(most, tick_up(plan.program_mw[plant.id].min(axis=0)))
    return most


def _generic_limits_mw(problem: Problem, exact: Shares) -> tuple[Floats | float, Floats]:
    unit = problem.company.portfolio.generic_unit
    if unit is None:
        return 0.0, np.zeros(exact.vpp.shape)
    if (nominated_mw := problem.company.nominated_mw) is not None:
        return tick_down(nominated_mw), tick_up(nominated_mw)
    most_sale, most_purchase = trade_limits_mw(unit, problem.fan)
    return tick_up((exact.vpp - most_sale).clip(0)), tick_down(
        (exact.vpp + most_purchase).clip(max=1e9)
    )


def _nearest_flow(
    shares: dict[tuple[str, str], Floats],
    duties: dict[str, Floats],
    limits: dict[str, tuple[Floats | float, Floats]],
) -> dict[tuple[str, str], Floats] | None:
    """In ticks this is a transport problem, so the linear optimum is whole."""
    from scipy.optimize import linprog  # slow to load, and most shares are on ticks already

    ticks = 10 * np.array(list(shares.values()))
    below = np.floor(ticks + 1e-6).ravel()
    periods = sparse.eye_array(ticks.shape[1])
    by_contract = sparse.kron([[key[0] == name for key in shares] for name in duties], periods)
    by_unit = sparse.kron([[key[1] == name for key in shares] for name in limits], periods)
    low, high = (
        10 * np.concatenate([np.full(ticks.shape[1], limit[side]) for limit in limits.values()])
        for side in (0, 1)
    )
    due = 10 * tick_up(np.concatenate(list(duties.values())))
    # Three moves from the tick below: to the next one, further up, and down.
    moves = sparse.hstack([sign * sparse.eye_array(len(below)) for sign in (1, 1, -1)])
    ones = np.ones(len(below))
    result = linprog(
        np.concatenate([1 - 2 * (ticks.ravel() - below), 1.01 * ones, 1.01 * ones]),
        sparse.vstack([by_unit @ moves, -by_unit @ moves]),
        np.concatenate([high - by_unit @ below, by_unit @ below - low]).round(),
        by_contract @ moves,
        (due - by_contract @ below).round(),
        bounds=np.column_stack(
            [np.zeros(3 * len(below)), np.concatenate([ones, np.inf * ones, below])]
        ),
        method="highs-ds",
    )
    if not result.success:
        return None
    return dict(
        zip(shares, (below + moves @ result.x).round().reshape(ticks.shape) / 10, strict=True)
    )
