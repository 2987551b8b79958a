"""Secondary reserve: a unit holds all of its band or none, branch by branch."""

import numpy as np

from models.bidding.chains import Chains
from models.bidding.commitment import Commitment
from models.bidding.ledger import Ledger
from models.bidding.linear import Linear, Rows
from models.bidding.nodes import Nodes, distinct, earlier
from models.bidding.output import Output
from models.portfolio.plant import Plant


def add_reserve(ledger: Ledger, plant: Plant, commitment: Commitment, output: Output) -> Linear:
    """Whether the band is held, shaped (scenario, period)."""
    problem, program, band = ledger.problem, ledger.program, plant.reserve_mw
    branches = Nodes.of_branches(problem.fan.branch_index, problem.fan.periods)
    lower, upper = np.zeros(branches.count), np.ones(branches.count)
    if plant.id in problem.holds:
        lower = upper = problem.holds[plant.id][branches.scenario, branches.period]
    holds = program.variable((branches.count,), lower, upper, integer=True)
    # Starting from nothing is itself too steep a change, unless nobody knows the output before.
    steep = min(mode.min_mw for mode in plant.modes) + band > plant.reserve_step_mw
    known_before = (np.arange(problem.fan.periods) > 0) | (plant.state.mw is not None)
    settled = commitment.on - commitment.start * (steep & known_before)
    program.require("reserve_when_running", holds <= branches.spread(settled))
    holds = holds[branches.index]
    above = output.above_min[output.nodes.index]
    width = commitment.weighted([(mode.max_mw - mode.min_mw).clip(0) for mode in plant.modes])
    places = distinct(branches.index, output.nodes.index)
    program.require("reserve_below", (above >= band * holds)[places])
    program.require("reserve_above", (above <= width - band * holds)[places])
    scenario, period = distinct(branches.index, output.nodes.index, earlier(output.nodes.index))
    pairs = scenario[known_before[period]], period[known_before[period]]
    for rows in _steadiness(plant, commitment, output, holds, steep):
        program.require("reserve_steady", rows[pairs])
    ledger.earn_hourly(problem.fan.series("reserve") * band * holds)
    return holds


def choose_stretches(ledger: Ledger, plant: Plant, commitment: Commitment, chains: Chains) -> None:
    """Each stretch of running joins a start to the next stop, and earns what its chains do."""
    program, horizon, mode = ledger.program, ledger.problem.company.horizon, plant.modes[0]
    value_eur, now = chains.best_eur.sum(axis=0), np.arange(horizon.periods)
    may_be_short = (now[:, None] == 0) | ~np.append(mode.available[1:], False)
    long_enough = now - now[:, None] + 1 >= horizon.periods_in(mode.min_up_hours)
    possible = np.isfinite(value_eur) & (long_enough | may_be_short)
    runs = program.variable((possible.sum() + 1,), upper=1)
    by_ends = runs[possible.cumsum().reshape(possible.shape)] * possible
    on, start, stop = commitment.on[0], commitment.start[0], commitment.stop[0]
    program.require("stretch_begins", by_ends.sum().equals(start * (now > 0) + on * (now == 0)))
    ends = stop.window(np.array([1])) + on * (now == now[-1])
    program.require("stretch_ends", by_ends[now[None, :], now[:, None]].sum().equals(ends))
    ledger.expected_margins.append((runs[1:] * value_eur[possible]).sum())


def _steadiness(
    plant: Plant, commitment: Commitment, output: Output, holds: Linear, steep: bool
) -> tuple[Rows, Rows]:
    mw_before, was_on = plant.state.mw or 0.0, commitment.on.previous(plant.state.mode > 0)
    change, span = output.mw - output.mw.previous(mw_before), max(plant.rated_mw, mw_before)
    if steep and len(plant.modes) == 1:
        # The unit ran in both periods, so the change is that of its output above the minimum.
        low = plant.modes[0].min_mw
        above = output.above_min[output.nodes.index]
        change, span = above - above.previous(max(0.0, mw_before - low)), span - low
    slack = max(0.0, span - plant.reserve_step_mw)
    fall = span * (was_on if steep else 1.0) - slack * holds
    return change <= span * commitment.on - slack * holds, -change <= fall
