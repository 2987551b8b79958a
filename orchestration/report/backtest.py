"""A stored backtest as one page."""

from typing import Any

import polars as pl

from models.errors import InputError, NoResultError
from models.scenarios.scores import QUANTILES
from orchestration.backtest.results import doubts_about
from orchestration.report import library
from orchestration.report.page import render
from orchestration.report.tables import profit_grid
from orchestration.templates import template_text
from sql import backtests
from sql.store import Row, Session, Store

_WORST_DAYS = 7
_PLANS = {
    "realized": "this company",
    "ceiling": "ceiling",
    "perfect": "perfect foresight of one day",
    "mean": "plan on the mean price",
    "yesterday": "plan on yesterday's prices",
}


def backtest_page(store: Store, backtest_id: int) -> str:
    with store.read() as session:
        facts = _facts(session, backtest_id)
    script = template_text("plots.js") + template_text("backtest.js")
    return render("backtest.html", **facts, script=script, plotly=library.library_text())


def stored_id(store: Store, backtest_id: int | None) -> int:
    """That id, if it is stored; without one, the latest."""
    with store.read() as session:
        ids = backtests.ids(session)
    if not ids:
        raise NoResultError("No backtest is stored in this home. Run `mibel backtest` first.")
    if backtest_id is not None and backtest_id not in ids:
        raise InputError(
            f"There is no backtest {backtest_id}; the latest is {ids[-1]}. List them with "
            '`mibel sql "FROM backtests"`.'
        )
    return backtest_id or ids[-1]


def _facts(session: Session, backtest_id: int) -> dict[str, Any]:
    run, days = backtests.summary(session, backtest_id), backtests.days(session, backtest_id)
    if days.is_empty():
        raise NoResultError(f"Backtest {backtest_id} has no finished day. Run it again.")
    plans = {plan: name for plan, name in _PLANS.items() if run[f"{plan}_profit"] is not None}
    days = _with_drawdown(days.with_columns(_with_water(days, plan) for plan in plans))
    lines = backtests.lines_by_unit(session, backtest_id)
    # A day's share of the ceiling is the next best measure of what that day offered.
    best = next((plan for plan in ("perfect", "ceiling") if plan in plans), None)
    return {
        "run": run,
        "plans": plans,
        "doubts": list(doubts_about(run)),
        "totals": days.select(*plans).sum().row(0, named=True),
        "months": _months(days, list(plans)).to_dicts(),
        "units": backtests.units(session, backtest_id) if "ceiling" in plans else [],
        "grid": profit_grid(lines.rows()) if lines.height else None,
        "fall": _deepest_fall(days),
        "losing_days": int((days["realized_profit"].round(2) < 0).sum()),
        "worst": days.sort("realized_profit", "day").head(_WORST_DAYS).to_dicts(),
        "best": best,
        "missed": _most_missed(days, best) if best else [],
        "data": {
            "days": days["day"].cast(pl.String).to_list(),
            "plans": [
                {"plan": plan, "name": name, "eur": days[plan].cum_sum().round().to_list()}
                for plan, name in plans.items()
            ],
            "drawdown": days["drawdown"].round().to_list(),
            "mae": days["mae"].round(2).to_list(),
            "calibration": _calibration(days),
        },
    }


def _with_water(days: pl.DataFrame, plan: str) -> pl.Expr:
    """Its profit with the change in reservoirs, which the ceiling counts already."""
    water = "water_eur" if plan == "realized" else f"{plan}_water_eur"
    water_eur = pl.col(water).fill_null(0) if water in days.columns else 0
    return (pl.col(f"{plan}_profit") + water_eur).alias(plan)


def _with_drawdown(days: pl.DataFrame) -> pl.DataFrame:
    """How far the cash so far stands below its highest, which is 0 before the first day."""
    so_far = pl.col("realized_profit").cum_sum()
    return days.with_columns(drawdown=so_far - so_far.cum_max().clip(0))


def _deepest_fall(days: pl.DataFrame) -> Row | None:
    lowest = days.sort("drawdown", "day").row(0, named=True)
    if round(lowest["drawdown"], 2) == 0:
        return None
    before = days.filter(pl.col("day") <= lowest["day"])
    since_the_peak = before.filter((pl.col("drawdown") == 0).cum_sum(reverse=True) == 0)
    return {"eur": -lowest["drawdown"], "from": since_the_peak["day"][0], "to": lowest["day"]}


def _months(days: pl.DataFrame, plans: list[str]) -> pl.DataFrame:
    by_month = days.group_by(month=pl.col("day").dt.strftime("%Y-%m"), maintain_order=True)
    return by_month.agg(pl.len().alias("days"), pl.col(plans).sum())


def _most_missed(days: pl.DataFrame, best: str) -> list[Row]:
    missed = days.with_columns(missed=pl.col(best) - pl.col("realized"))
    worst = missed.filter(pl.col("missed") >= 1).sort(-pl.col("missed"), "day")
    return worst.head(_WORST_DAYS).to_dicts()


def _calibration(days: pl.DataFrame) -> dict[str, list[float]] | None:
    if (shares := days["below_quantiles"].drop_nulls()).is_empty():
        return None
    below = shares.list.to_array(len(QUANTILES)).to_numpy().mean(axis=0)
    return {"quantiles": list(QUANTILES), "below": below.round(4).tolist()}
