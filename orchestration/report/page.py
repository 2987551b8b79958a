"""Gather a stored day and fill the page's template."""

from datetime import timedelta
from pathlib import Path
from typing import Any

import jinja2

from models.market.calendar import MADRID
from models.settlement.result import Settlement
from orchestration.daily.bid import warnings_about
from orchestration.daily.export import export_turn
from orchestration.daily.outcome import find_results
from orchestration.daily.stored import StoredBid
from orchestration.daily.task import Task
from orchestration.names import file_name
from orchestration.quality import verdict
from orchestration.report import charts, library, reasons
from orchestration.report.farms import farm_rows
from orchestration.report.previous import since_previous
from orchestration.report.stores import store_rows
from orchestration.report.tables import about_basis, profit_grid
from orchestration.templates import template_text
from sql import actuals, bids, levels, settlements
from sql.store import Row

_RECORD_DAYS = 30
_RECORD = """
    SELECT day::VARCHAR AS day, expected_profit, realized_profit, cvar FROM profits
    WHERE portfolio = ? AND day BETWEEN ? AND ? ORDER BY day
"""


def report_path(task: Task) -> Path:
    return task.home.reports / file_name(task.source.name) / f"{task.day}.html"


def write_report(task: Task, path: Path | None = None) -> Path:
    """At `path` the page is self-contained. In the home, it uses the library beside its folder."""
    with export_turn(task):
        page = report_page(task, self_contained=path is not None)
        if path is None:
            library.store_library(task.home.reports)
        return library.write_whole(path or report_path(task), page)


def report_page(task: Task, self_contained: bool = False) -> str:
    plotly = library.library_text() if self_contained else None
    script = template_text("plots.js") + template_text("report.js")
    files = {"script": script, "library": library.library_name()}
    return render("report.html", **_facts(task, task.standing()), **files, plotly=plotly)


def _facts(task: Task, stored: StoredBid) -> dict[str, Any]:
    solve, first_day = stored.row, task.day - timedelta(days=_RECORD_DAYS - 1)
    with task.store.read() as session:
        settled = settlements.load_settlement(session, stored.solve_id)
        profits = bids.load_result(session, solve, stored.bid).scenario_profit_eur
        scores = session.frame(
            "SELECT score, value FROM scores WHERE solve_id = ?", [stored.solve_id]
        )
        record = session.frame(_RECORD, [task.source.name, first_day, task.day]).to_dicts()
        method = session.value("SELECT method FROM fans WHERE fan_id = ?", [solve["fan_id"]])
        basis = actuals.basis_of(session, task.source.name, task.day)
        real_levels = levels.level_rows(session, task.source.name, task.day)
        warnings = warnings_about(session, solve)
        results = find_results(task, stored.portfolio)
    realized = settled.realized_profit_eur if settled else None
    return {
        "solve": solve,
        "verdict": verdict(solve),
        "made_at": solve["made_at"].astimezone(MADRID),
        "fan": {"method": method, "scenarios": stored.fan.scenarios},
        "settled": settled,
        "basis": about_basis(basis) if basis else [],
        "grid": profit_grid(settled.lines.rows()) if settled else None,
        "comparison": _comparison(solve, settled),
        "units": reasons.unit_rows(stored),
        "farms": farm_rows(stored),
        "stores": store_rows(stored, real_levels),
        "outages": reasons.outage_rows(stored.company),
        "since": since_previous(task, stored),
        "scores": dict(scores.iter_rows()),
        "warnings": warnings + list(settled.flags if settled else ()),
        "settled_days": [day for day in record if day["realized_profit"] is not None],
        "data": {
            "clock": charts.clock_labels(stored.company.horizon),
            "fan": charts.fan_chart(stored.fan, results.outcome.day_ahead if results else None),
            "costs": charts.cost_lines(stored.company),
            "schedule": charts.schedule_chart(stored, settled),
            "orders": charts.order_charts(stored, settled),
            "profit": charts.profit_chart(profits, stored.fan.probability),
            "marks": {"CVaR": solve["cvar"], "expected": solve["expected_profit"]}
            | ({"realized": realized} if settled else {}),
            "record": record,
        },
    }


def _comparison(solve: Row, settled: Settlement | None) -> list[tuple[str, float, float | None]]:
    profit = settled.realized_profit_eur if settled else None
    emitted = settled.emissions if settled else {}
    rows = [("Profit, EUR", solve["expected_profit"], profit)]
    for gas, label in zip(bids.EMISSIONS, ("SO2, kg", "NOx, kg", "CO2, t"), strict=True):
        if solve[gas] or emitted.get(gas):
            rows.append((label, solve[gas], emitted.get(gas)))
    return rows


def render(template: str, **facts: Any) -> str:
    """Every value is escaped, unless the template marks it as safe."""
    pages = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined)
    pages.filters["number"] = _number
    style = template_text("report.css")
    return pages.from_string(template_text(template)).render(**facts, style=style)


def _number(value: float | None, digits: int = 0, sign: str = "") -> str:
    if value is None:
        return "\N{EN DASH}"
    return f"{value:{sign}z,.{digits}f}".replace("-", "\N{MINUS SIGN}")
