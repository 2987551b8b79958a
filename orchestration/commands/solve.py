"""`mibel solve`."""

from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from models.errors import InfeasibleError, NoResultError, SolverError
from orchestration.commands.shared import output, results
from orchestration.commands.shared.arguments import OutFolder, PortfolioFile, day_option

if TYPE_CHECKING:
    from models.bidding.result import BidResult
    from models.portfolio.company import Company
    from models.scenarios.fan import Fan


def solve(
    portfolio: PortfolioFile,
    fan_file: Annotated[
        Path,
        typer.Option(
            "--fan",
            metavar="FILE",
            help="The scenarios, as `mibel fan` writes them.",
            show_default=False,
        ),
    ],
    gap: Annotated[
        float, typer.Option(metavar="G", help="Stop within this share of the best possible profit.")
    ] = 1e-4,
    time_limit: Annotated[
        float | None, typer.Option(metavar="S", help="Stop after this many seconds.")
    ] = None,
    out: OutFolder = None,
    day: Annotated[
        date | None, day_option("--day", "The delivery day, for dated contracts and rules.")
    ] = None,
    model_file: Annotated[
        Path | None,
        typer.Option("--write-model", metavar="FILE", help="Also write the model, as .lp or .mps."),
    ] = None,
) -> None:
    """Solve one day from a portfolio file and a fan file. Nothing is stored."""
    from ingest.fan_file import read_fan
    from ingest.portfolio_file import read_portfolio
    from models import desk
    from models.portfolio.company import company_on
    from orchestration.commands.shared.solving import (
        check_limits,
        horizon_of,
        warn_of_unused_columns,
    )
    from orchestration.export.folder import check_folder
    from orchestration.export.model_file import check_model_file, write_model

    if out:
        check_folder(out)
    with results.withdrawing_on_failure(out):
        check_limits(gap, time_limit)
        if model_file:
            check_model_file(model_file)
        described, fan = read_portfolio(portfolio), read_fan(fan_file, output.warn)
        warn_of_unused_columns(described, fan, fan_file)
        company = company_on(described, horizon_of(fan, fan_file, day))
        try:
            if model_file:
                results.warn_all(write_model(desk.build_model(company, fan), model_file))
                output.emit({"model": model_file}, f"The model is in {model_file}.")
            _audit_and_show(company, fan, desk.solve_exact(company, fan, gap, time_limit), out)
        except (InfeasibleError, SolverError) as error:
            timed_out = "failed" if time_limit is None else "time_limit"
            infeasible = isinstance(error, InfeasibleError)
            output.emit(results.no_offers("infeasible" if infeasible else timed_out))
            raise


def _audit_and_show(company: "Company", fan: "Fan", result: "BidResult", out: Path | None) -> None:
    from models.settlement.audit import audit
    from orchestration.daily.bid import audit_failure
    from orchestration.export.folder import write_export
    from sql.bids import audit_figures, figures_of, quality_of

    report = audit(company, result.bid, fan, result.expected_profit_eur)
    summary: dict[str, Any] = {"portfolio": company.portfolio.name, "day": company.horizon.day}
    summary |= figures_of(result) | audit_figures(report) | {"simulated": None}
    summary |= quality_of(result, report)
    summary |= {"settings": result.settings, "notes": list(result.notes)}
    summary["audit_passed"] = summary.pop("passed")
    output.emit(summary, *results.solve_lines(summary))
    results.warn_all([*result.notes, *summary["remarks"]])
    if not report.passed:
        raise NoResultError(audit_failure(summary["violations"]))
    if out:
        write_export(out, company.horizon, summary, result.bid)
        output.emit({"out": out}, f"The offers are in {out}.")
