"""The market's rules on the form of the offers to an intraday auction."""

from collections.abc import Iterator

import polars as pl

from models.market.afternoon import SessionOffers, Step
from models.portfolio.company import Company
from models.settlement.checks.form import (
    check_intraday_steps,
    check_rows,
    unit_ids,
)
from models.settlement.result import Violation
from models.settlement.tolerance import MW_NOISE


def check_session_form(company: Company, step: Step, offers: SessionOffers) -> Iterator[Violation]:
    """Only units with a plan may offer, and only in the periods that this auction trades."""
    horizon, plan, steps = company.horizon, offers.plan, offers.steps
    yield from check_intraday_steps(steps, set(plan["unit"]), horizon.intraday)
    yield from check_rows(plan, unit_ids(company), horizon.periods)
    cycles = [cycle.id for cycle in company.portfolio.combined_cycle]
    unknown = ~pl.col("mode").is_between(0, 1 + pl.col("unit").is_in(cycles).cast(pl.Int64))
    yield from _where(plan, unknown, "mode", "it has no such mode")
    for rows, periods in ((steps, horizon.intraday), (plan, horizon)):
        first = step.first_period(periods) + 1
        detail = f"the {step.title} trades from period {first}"
        yield from _where(rows, pl.col("period") < first, "period", detail)
    count = horizon.periods - step.first_period(horizon)
    short = (pl.len().over("unit") != count) & pl.col("unit").is_first_distinct()
    yield from _where(plan, short, "complete", f"its plan must have each of {count} periods")
    reversed_range = pl.col("least_mw") > pl.col("most_mw") + MW_NOISE
    yield from _where(plan, reversed_range, "planned", "its range ends below its start")
    if len(offers.prices) != horizon.periods or not offers.prices["price"].is_finite().all():
        yield Violation("complete", "there must be an expected price for each period")


def _where(rows: pl.DataFrame, broken: pl.Expr, rule: str, detail: str) -> Iterator[Violation]:
    """Each unit's first such row."""
    for row in rows.filter(broken).unique("unit", keep="first", maintain_order=True).to_dicts():
        yield Violation(rule, detail, row["unit"], row["period"])
