"""What every study is given, and what it gives back."""

from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import polars as pl

from models.bidding.solve import Solved, solve
from models.errors import InfeasibleError, SolverError
from models.market.calendar import Horizon
from models.planning.deadline import Deadline
from models.planning.problem import Problem
from models.portfolio.company import company_on
from models.portfolio.portfolio import Portfolio
from models.scenarios.fan import Fan
from models.scenarios.tree import reduced

Row = dict[str, Any]


@dataclass(frozen=True, eq=False)
class Experiment:
    """A table, and its chart of `y` against `x`, with a trace for each value of `by`.

    Columns that begin with `paper_` are the paper's own figures.
    """

    name: str
    title: str
    table: pl.DataFrame
    x: str
    y: tuple[str, ...]
    kind: Literal["bars", "lines", "steps"] = "bars"
    by: str | None = None


def table_of(rows: Iterable[Row]) -> pl.DataFrame:
    return pl.DataFrame(list(rows), infer_schema_length=None)


@dataclass(frozen=True, eq=False)
class Run:
    """`solved` is None, and so are the figures, if the case has no plan."""

    problem: Problem
    status: str
    solved: Solved | None = None

    @property
    def profit_eur(self) -> float | None:
        chance = self.problem.fan.probability
        return float(chance @ self.solved.scenario_profit_eur) if self.solved else None

    @property
    def quality(self) -> Row:
        if (solved := self.solved) is None:
            return {"status": self.status, "gap_percent": None, "seconds": None}
        gap = (solved.bound_eur - solved.objective_eur) / max(abs(solved.objective_eur), 1)
        seconds = solved.build_seconds + solved.solve_seconds
        return {"status": self.status, "gap_percent": 100 * gap, "seconds": seconds}


def _run(task: tuple[Problem, float, float]) -> Run:
    try:
        solved = solve(task[0], task[1], Deadline(task[2]))
    except (InfeasibleError, SolverError) as error:
        return Run(task[0], "infeasible" if isinstance(error, InfeasibleError) else "no plan")
    return Run(task[0], "optimal" if solved.proven else "time_limit", solved)


@dataclass(frozen=True, eq=False)
class Lab:
    """`fan` has the study's number of scenarios, and `whole_fan` is what it was reduced from."""

    portfolio: Portfolio
    horizon: Horizon
    fan: Fan
    whole_fan: Fan
    gap: float
    seconds: float
    executor: Executor
    advance: Callable[[], None] = field(default=lambda: None)

    @property
    def tables(self) -> Row:
        """A copy of the portfolio, as its file has it."""
        return self.portfolio.model_dump(by_alias=True, exclude_unset=True)

    def problem(self, **tables: Any) -> Problem:
        """The study's problem with some of the portfolio's tables replaced."""
        portfolio = Portfolio.model_validate(self.tables | tables)
        return Problem(company_on(portfolio, self.horizon), self.fan)

    def run(self, problems: Iterable[Problem]) -> list[Run]:
        runs = []
        for run in self.executor.map(_run, [(p, self.gap, self.seconds) for p in problems]):
            runs.append(run)
            self.advance()
        return runs


def by_scenario_count(lab: Lab, counts: Sequence[int]) -> list[Row]:
    """Each reduced fan's optimum, and what its commitment and shares earn on the whole fan."""
    whole = replace(lab.problem(), fan=lab.whole_fan)
    sizes = [*(count for count in counts if count < whole.fan.scenarios), whole.fan.scenarios]
    covered = whole.with_policy(cover_fan=whole.fan)
    runs = lab.run(replace(covered, fan=reduced(whole.fan, n)) for n in sizes)
    plans = [run.solved.plan for run in runs if run.solved]
    tried = iter(lab.run(whole.with_decided(modes=p.modes, shares=p.shares) for p in plans))
    return [
        {"scenarios": size, "profit_eur": run.profit_eur}
        | {"on_whole_fan_eur": next(tried).profit_eur if run.solved else None}
        | run.quality
        for size, run in zip(sizes, runs, strict=True)
    ]


def percent_gain(profit_eur: float | None, over_eur: float | None) -> float | None:
    return (
        None
        if profit_eur is None or not over_eur
        else 100 * (profit_eur - over_eur) / abs(over_eur)
    )
