"""Before the gate: the fan, the audited offers and their export."""

import dagster as dg

from orchestration.assets import metadata
from orchestration.assets.keys import AUDIT, FEEDS, key_of, portfolio_asset
from orchestration.assets.step import step
from orchestration.daily.bid import audit_failure, make_offers, warnings_about
from orchestration.daily.export import export_day, export_path
from orchestration.daily.fan import make_day_fan
from orchestration.portfolios import Source
from orchestration.quality import status_in_words
from orchestration.runtime.resources import HomeResource
from sql import bids

_DAY_BEFORE = dg.TimeWindowPartitionMapping(start_offset=-1, end_offset=-1)


def fan_asset(source: Source) -> dg.AssetsDefinition:
    @portfolio_asset(source, "fan", deps=FEEDS, kinds={"numpy"})
    def fan(context: dg.AssetExecutionContext, home: HomeResource) -> dg.MaterializeResult:
        """Price scenarios, from what was published before the gate."""
        with step(context, home, source, bidding=True) as task:
            if task.home.is_demo:
                from orchestration.demo import simulate_for

                simulate_for(task.home, task.day, task.day)
            row, made = make_day_fan(task)
        return dg.MaterializeResult(metadata=metadata.of_fan(row, made))

    return fan


def offers_asset(source: Source) -> dg.AssetsDefinition:
    key = key_of(source, "offers")
    # The units start as the day before left them, which also keeps a backfill in order.
    deps = [key_of(source, "fan"), dg.AssetDep(key, partition_mapping=_DAY_BEFORE)]
    rules = "Market rules, unit limits, contract cover and profit, checked apart from the model."
    check = dg.AssetCheckSpec(AUDIT, asset=key, blocking=True, description=rules)

    @portfolio_asset(source, "offers", deps=deps, check_specs=[check], kinds={"highs"})
    def offers(context: dg.AssetExecutionContext, home: HomeResource) -> dg.MaterializeResult:
        """Day-ahead offers. Those on the newest inputs stand, if made before the gate."""
        with step(context, home, source, bidding=True) as task:
            solve = make_offers(task)
            with task.store.read() as session:
                bid = bids.load_bid(session, solve["solve_id"])
                warnings = warnings_about(session, solve) if solve["audit_passed"] else []
        for warning in warnings:
            context.log.warning(warning)
        verdict = dg.AssetCheckResult(
            check_name=AUDIT,
            passed=solve["audit_passed"],
            description=None if solve["audit_passed"] else audit_failure(solve["violations"]),
            metadata={"violations": len(solve["violations"]), "solve_id": solve["solve_id"]},
        )
        shown = metadata.of_solve(solve, bid, warnings) | metadata.links_of(task)
        return dg.MaterializeResult(metadata=shown, check_results=[verdict])

    return offers


def export_asset(source: Source) -> dg.AssetsDefinition:
    deps = [key_of(source, "offers")]

    @portfolio_asset(source, "export", deps=deps, kinds={"csv", "excel"})
    def export(context: dg.AssetExecutionContext, home: HomeResource) -> dg.MaterializeResult:
        """The standing offers as CSV files and a workbook."""
        with step(context, home, source) as task:
            solve = export_day(task)
        facts: metadata.Metadata = {"status": status_in_words(solve)}
        facts |= {name: solve[name] for name in ("simulated", "solve_id")}
        folder = dg.MetadataValue.path(export_path(task))
        return dg.MaterializeResult(metadata={"folder": folder} | metadata.links_of(task) | facts)

    return export
