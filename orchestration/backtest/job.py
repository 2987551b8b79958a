"""The backtest as a Dagster job. Launch it with a config that names its portfolios."""

from datetime import date
from pathlib import Path

import dagster as dg
from pydantic import Field

from ingest.portfolio_file import read_portfolio
from models.errors import InputError, MibelError
from orchestration.backtest.results import doubts_about, raise_failures, summaries
from orchestration.backtest.trial import Trial, trials_of
from orchestration.backtest.walk import run_backtests
from orchestration.home import Home
from orchestration.portfolios import find_sources
from orchestration.runtime.resources import HomeResource
from orchestration.settings import read_price_limits
from sql.store import Row

_LOG_EVERY_DAYS = 10
_SHOWN = (
    *("backtest_id", "portfolio", "method", "orders", "simulated", "days", "realized_profit"),
    *("perfect_profit", "capture", "mean_capture", "yesterday_capture", "mae", "mae_to_last_week"),
    *("mae_to_yesterday", "crps", "energy_score", "coverage_50", "coverage_90"),
    *("vss_eur", "evpi_eur", "impact", "ceiling_profit", "ceiling_capture"),
)


class BacktestConfig(dg.Config):
    portfolios: list[str] = Field(description="Names of this home's portfolios, or files' paths.")
    first_day: str = Field(description="The first delivery day, as 2026-03-01.")
    last_day: str = Field(description="The last delivery day.")
    scenarios: list[str] = Field(default=[], description="historical, arima or forecast.")
    orders: list[str] = Field(default=[], description="curves, blocks or complex.")
    no_ree: bool = Field(default=False, description="Leave out REE's next-day forecasts.")
    reject: float = Field(default=0.0, description="The share of in-the-money orders rejected.")
    reject_seed: int = 0
    impact: float | None = Field(default=None, description="EUR/MWh by which 1 GW moves the price.")
    brief: bool = Field(default=False, description="Compare with perfect foresight only.")
    ceiling_only: bool = Field(default=False, description="Compare with the ceiling only.")
    restart: bool = Field(default=False, description="Walk every day anew.")
    processes: int | None = Field(default=None, ge=1, description="By default, one a core.")
    scheduler: str | None = Field(default=None, description="A Dask scheduler's address.")


@dg.op
def walk(context: dg.OpExecutionContext, config: BacktestConfig, home: HomeResource) -> None:
    """Past days bid and settled again, in the views `backtests` and `backtest_days`."""
    walked = 0

    def advance(days: int) -> None:
        nonlocal walked
        if (walked + days) // _LOG_EVERY_DAYS > walked // _LOG_EVERY_DAYS:
            context.log.info(f"{walked + days} days are done.")
        walked += days

    try:
        runs = run_backtests(
            home.store,
            _trials(home.folder, config),
            scheduler=config.scheduler,
            processes=config.processes,
            restart=config.restart,
            advance=advance,
        )
        raise_failures(runs)
    except MibelError as error:
        raise dg.Failure(str(error), allow_retries=False) from None
    rows = summaries(home.store, runs)
    for doubt in (doubt for row in rows for doubt in doubts_about(row)):
        context.log.warning(doubt)
    context.add_output_metadata(_metadata(rows))


@dg.job(name="backtest", executor_def=dg.in_process_executor)
def backtest_job() -> None:
    """Bid and settle past days. Give the portfolios and the days in the launchpad."""
    walk()


def _trials(home: Home, config: BacktestConfig) -> list[Trial]:
    paths = {source.name: source.path for source in find_sources(home)}
    try:
        first_day, last_day = map(date.fromisoformat, (config.first_day, config.last_day))
    except ValueError:
        raise InputError("Write first_day and last_day as 2026-03-29.") from None
    if not config.portfolios:
        raise InputError(f"Name at least one portfolio: {', '.join(paths) or 'a TOML file'}.")
    return trials_of(
        [read_portfolio(paths.get(name, Path(name))) for name in config.portfolios],
        config.scenarios,
        config.orders,
        ree=not config.no_ree,
        impact=config.impact,
        first_day=first_day,
        last_day=last_day,
        reject_share=config.reject,
        reject_seed=config.reject_seed,
        brief=config.brief,
        ceiling_only=config.ceiling_only,
        price_limits=read_price_limits(home),
    )


def _metadata(rows: list[Row]) -> Row:
    shown = [{key: row[key] for key in _SHOWN} for row in rows]
    if len(shown) == 1:
        return {key: value for key, value in shown[0].items() if value is not None}
    schema = dg.TableSchema([dg.TableColumn(key) for key in _SHOWN])
    return {"backtests": dg.MetadataValue.table([dg.TableRecord(row) for row in shown], schema)}
