"""`mibel backtest` and `mibel backtest-report`."""

from collections.abc import Iterator
from datetime import date
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer
from rich.table import Table

from orchestration.commands.shared import output
from orchestration.commands.shared.arguments import Processes, Scheduler, day_option

Method = StrEnum("Method", ["historical", "arima", "forecast"])
Orders = StrEnum("Orders", ["curves", "blocks", "complex"])

_Portfolios = Annotated[
    list[Path], typer.Argument(metavar="PORTFOLIO...", help="One or more TOML files.")
]
_Methods = Annotated[
    list[Method] | None,
    typer.Option("--scenarios", help="The fan, in place of the portfolio's. Repeat to compare."),
]
_Orders = Annotated[
    list[Orders] | None,
    typer.Option(
        "--orders", help="Every unit's orders, in place of the portfolio's. Repeat to compare."
    ),
]
_NoRee = Annotated[bool, typer.Option("--no-ree", help="Leave out REE's next-day forecasts.")]
_Reject = Annotated[
    float,
    typer.Option(metavar="SHARE", help="Reject this share (0 to 1) of in-the-money orders."),
]
_RejectSeed = Annotated[int, typer.Option(min=0, max=2**32, help="The random seed of --reject.")]
_Impact = Annotated[
    float | None,
    typer.Option(
        metavar="SLOPE",
        help="The price falls by this many EUR/MWh for each 1,000 MW that the company sells, and "
        "rises for purchases. By default, the portfolio's price_impact.",
    ),
]
_Brief = Annotated[
    bool, typer.Option("--brief", help="Faster: compare with perfect foresight only.")
]
_CeilingOnly = Annotated[
    bool,
    typer.Option("--ceiling-only", help="Fastest: compare with the ceiling, and no other plan."),
]
_Restart = Annotated[
    bool, typer.Option("--restart", help="Bid every day again, even if some are stored.")
]

_LINES = (
    ("days", "days", "{:,}"),
    ("realized_profit", "realized profit, EUR", "{:,.0f}"),
    ("water_eur", "change in reservoirs, EUR", "{:+,.0f}"),
    ("ceiling_profit", "ceiling: the whole span foreseen", "{:,.0f}"),
    ("ceiling_capture", "share of the ceiling", "{:.1%}"),
    ("perfect_profit", "with perfect foresight of one day", "{:,.0f}"),
    ("mean_profit", "with the mean-price plan", "{:,.0f}"),
    ("yesterday_profit", "with yesterday's prices", "{:,.0f}"),
    ("capture", "capture, of one day's foresight", "{:.1%}"),
    ("intraday_sold_mwh", "sold intraday, MWh", "{:,.0f}"),
    ("intraday_bought_mwh", "bought intraday, MWh", "{:,.0f}"),
    ("intraday_spread_eur", "from the spread to day-ahead, EUR", "{:,.0f}"),
    ("intraday_luck_eur", "of it, luck on planned trades", "{:,.0f}"),
    ("reserve_up_mw_hours", "reserve up, MW × hours", "{:,.0f}"),
    ("reserve_down_mw_hours", "reserve down, MW × hours", "{:,.0f}"),
    ("reserve_income_eur", "reserve income, EUR", "{:,.0f}"),
    ("reserve_shortfall_eur", "reserve penalties, EUR", "{:,.0f}"),
    ("mae", "MAE, EUR/MWh", "{:.2f}"),
    ("mae_to_last_week", "hourly MAE / last week's", "{:.3f}"),
    ("mae_to_yesterday", "hourly MAE / yesterday's", "{:.3f}"),
    ("crps", "CRPS", "{:.2f}"),
    ("energy_score", "energy score", "{:.2f}"),
    ("coverage_50", "in the 50 % band", "{:.1%}"),
    ("coverage_90", "in the 90 % band", "{:.1%}"),
    ("vss_eur", "VSS, EUR a day", "{:,.0f}"),
    ("evpi_eur", "EVPI, EUR a day", "{:,.0f}"),
)


def backtest(
    portfolios: _Portfolios,
    first_day: Annotated[date, day_option("--from", "The first delivery day.")],
    last_day: Annotated[date, day_option("--to", "The last delivery day.")],
    methods: _Methods = None,
    orders: _Orders = None,
    no_ree: _NoRee = False,
    reject: _Reject = 0.0,
    reject_seed: _RejectSeed = 0,
    brief: _Brief = False,
    restart: _Restart = False,
    processes: Processes = None,
    scheduler: Scheduler = None,
    impact: _Impact = None,
    ceiling_only: _CeilingOnly = False,
) -> None:
    """Bid and settle day after day, on the data known at each gate.

    Run the same command again to resume an interrupted backtest.
    """
    from ingest.portfolio_file import read_portfolio
    from orchestration.backtest.results import doubts_about, raise_failures, summaries
    from orchestration.backtest.trial import trials_of
    from orchestration.backtest.walk import run_backtests
    from orchestration.home import current_home
    from orchestration.settings import read_price_limits

    trials = trials_of(
        [read_portfolio(path) for path in portfolios],
        [method.value for method in methods or ()],
        [kind.value for kind in orders or ()],
        ree=not no_ree,
        impact=impact,
        first_day=first_day,
        last_day=last_day,
        reject_share=reject,
        reject_seed=reject_seed,
        brief=brief,
        ceiling_only=ceiling_only,
        price_limits=read_price_limits(current_home()),
    )
    store = current_home().store
    with output.progress("Backtest", sum(len(trial.days) for trial in trials)) as advance:
        runs = run_backtests(
            store,
            trials,
            scheduler=scheduler,
            processes=processes,
            restart=restart,
            advance=advance,
        )
    rows = summaries(store, runs)
    for doubt in (doubt for row in rows for doubt in doubts_about(row)):
        output.warn(doubt)
    ids = ", ".join(str(row["backtest_id"]) for row in rows)
    where = f'Day by day: mibel sql "FROM backtest_day_details WHERE backtest_id IN ({ids})"'
    where += f"\nAs a page: mibel backtest-report {rows[0]['backtest_id']}"
    for row in (row for row in rows if row["ceiling_profit"] is not None and row["ceiling_drops"]):
        dropped = ", ".join(row["ceiling_drops"])
        where = f"The ceiling of backtest {row['backtest_id']} leaves out {dropped}.\n{where}"
    fields = rows[0] if len(rows) == 1 else {"backtests": rows}
    output.emit(fields, *((_table(rows), where) if any(r["days"] for r in rows) else ()))
    raise_failures(runs)


def backtest_report(
    backtest_id: Annotated[
        int | None, typer.Argument(metavar="[ID]", help="By default, the latest backtest.")
    ] = None,
    out: Annotated[
        Path, typer.Option(metavar="PATH", help="An .html file, or a folder for it.")
    ] = Path(),
) -> None:
    """Write a stored backtest as one HTML page that works offline."""
    from orchestration.export.folder import check_folder
    from orchestration.home import home_to_look_at
    from orchestration.report.backtest import backtest_page, stored_id
    from orchestration.report.library import write_whole

    store = home_to_look_at().store
    backtest_id = stored_id(store, backtest_id)
    out = out if out.suffix.lower() in (".html", ".htm") else out / f"backtest-{backtest_id}.html"
    check_folder(out.parent)
    write_whole(out, backtest_page(store, backtest_id))
    output.emit({"backtest_id": backtest_id, "report": out}, f"The report is in {out}")


def _table(rows: list[dict[str, Any]]) -> Table:
    title = f"{rows[0]['first_day']} to {rows[0]['last_day']}"
    title += ", on SIMULATED prices" if rows[0]["simulated"] else ""
    shown = output.table(["", *(row["portfolio"] for row in rows)], _lines(rows), title)
    for column in shown.columns[1:]:
        column.justify = "right"
    return shown


def _lines(rows: list[dict[str, Any]]) -> Iterator[list[str]]:
    yield [
        "fan",
        *(row["method"] + ("" if row["use_ree_forecasts"] else ", no REE") for row in rows),
    ]
    yield ["orders", *(row["orders"] for row in rows)]
    if any(row["impact"] for row in rows):
        yield ["price impact, EUR/MWh per GW", *(f"{row['impact']:g}" for row in rows)]
        yield ["rejected in the money", *(str(row["rejected_orders"]) for row in rows)]
    elif rows[0]["reject_share"]:
        yield ["rejected at random", *(str(row["rejected_orders"]) for row in rows)]
    for key, label, form in _LINES:
        if any(row[key] is not None for row in rows):
            yield [label, *("" if row[key] is None else form.format(row[key]) for row in rows)]
