"""After the auction: later offers, profit, scores and the trader's page."""

import dagster as dg

from orchestration.assets import metadata
from orchestration.assets.keys import AUDIT, RESULT_FEEDS, key_of, portfolio_asset
from orchestration.assets.step import step
from orchestration.daily.export import export_day
from orchestration.daily.later_markets.later import later_offers_for
from orchestration.daily.outcome import results_of
from orchestration.daily.settle import score_day, settle_day, value_information
from orchestration.portfolios import Source
from orchestration.report.tables import about_basis
from orchestration.runtime.resources import HomeResource
from sql.actuals import basis_of


def later_offers_asset(source: Source) -> dg.AssetsDefinition:
    deps = [key_of(source, "offers"), *RESULT_FEEDS]
    # Not blocking: the day-ahead offers are settled whether or not later ones follow.
    check = dg.AssetCheckSpec(AUDIT, asset=key_of(source, "later_offers"))

    @portfolio_asset(source, "later_offers", deps=deps, check_specs=[check], kinds={"highs"})
    def later_offers(context: dg.AssetExecutionContext, home: HomeResource) -> dg.MaterializeResult:
        """Reserve and intraday offers at the real day-ahead prices. They join the export."""
        with step(context, home, source) as task:
            stored = task.standing()
            day_ahead = results_of(task, stored.portfolio).outcome.day_ahead
            later = later_offers_for(task, stored, day_ahead)
            export_day(task)
        verdict = dg.AssetCheckResult(
            check_name=AUDIT,
            passed=not later.shortfalls,
            description=" ".join(later.shortfalls) or None,
        )
        shown = metadata.of_later(later.offers) if later.offers else {}
        return dg.MaterializeResult(metadata=shown, check_results=[verdict])

    return later_offers


def profits_asset(source: Source) -> dg.AssetsDefinition:
    deps = [key_of(source, "offers"), *RESULT_FEEDS]
    deps += [key_of(source, "later_offers")] if source.decides_after_auction else []
    deps += [key_of(source, each.name) for each in source.steps]

    @portfolio_asset(source, "profits", deps=deps, kinds={"duckdb"})
    def profits(context: dg.AssetExecutionContext, home: HomeResource) -> dg.MaterializeResult:
        """What the standing offers earned at the real prices, by unit and source."""
        with step(context, home, source) as task:
            stored, settled = settle_day(task)
            with task.store.read() as session:
                basis = basis_of(session, source.name, task.day)
        shown = {"basis": dg.MetadataValue.text(" ".join(about_basis(basis)))} if basis else {}
        return dg.MaterializeResult(metadata=metadata.of_settlement(stored.row, settled) | shown)

    return profits


def scores_asset(source: Source) -> dg.AssetsDefinition:
    @portfolio_asset(source, "scores", deps=[key_of(source, "profits")], kinds={"duckdb"})
    def scores(context: dg.AssetExecutionContext, home: HomeResource) -> dg.MaterializeResult:
        """How well the fan foresaw the prices. Errors are in EUR/MWh."""
        with step(context, home, source) as task:
            values = score_day(task)
        return dg.MaterializeResult(metadata=metadata.numbers(values, digits=3))

    return scores


def information_value_asset(source: Source) -> dg.AssetsDefinition:
    # It needs only the offers, but its extra solves must not hold up the profit.
    deps = [key_of(source, "profits")]

    @portfolio_asset(source, "information_value", deps=deps, kinds={"highs"})
    def value(context: dg.AssetExecutionContext, home: HomeResource) -> dg.MaterializeResult:
        """The value of the stochastic solution (VSS) and of perfect information (EVPI)."""
        with step(context, home, source) as task:
            values = value_information(task)
        return dg.MaterializeResult(metadata=metadata.numbers(values))

    return value


def report_asset(source: Source) -> dg.AssetsDefinition:
    deps = [key_of(source, name) for name in ("export", "scores", "information_value")]

    @portfolio_asset(source, "report", deps=deps, kinds={"plotly"})
    def report(context: dg.AssetExecutionContext, home: HomeResource) -> dg.MaterializeResult:
        """The day as one HTML page that works offline."""
        from orchestration.report.page import write_report

        with step(context, home, source) as task:
            page = write_report(task)
        return dg.MaterializeResult(
            metadata={"page": dg.MetadataValue.path(page)} | metadata.links_of(task)
        )

    return report
