"""One asset a feed. A partition brings in what that delivery day needs and the store lacks."""

from datetime import timedelta

import dagster as dg

from ingest.feeds.delivery import DAY_AHEAD, DAY_COLUMN, FUTURES, INTRADAY, SERIES
from ingest.feeds.schemas import violations
from orchestration.feeds.fetching import days_needed, fetch_for_day
from orchestration.feeds.report import FetchReport
from orchestration.partitions import DELIVERY_DAYS, delivery_day
from orchestration.resources import HomeResource
from sql.feed_status import current_rows
from sql.feeds import is_simulated

_SCHEMA_CHECK = "schema"
_FRESHNESS = dg.FreshnessPolicy.time_window(
    fail_window=timedelta(hours=48), warn_window=timedelta(hours=26)
)


def _feed_asset(key: str, feed: str, description: str) -> dg.AssetsDefinition:
    check = dg.AssetCheckSpec(
        _SCHEMA_CHECK,
        asset=key,
        blocking=True,
        description="The stored rows that this day draws on meet the feed's pandera schema.",
    )

    @dg.asset(
        name=key,
        description=description,
        group_name="feeds",
        kinds={"duckdb"},
        partitions_def=DELIVERY_DAYS,
        freshness_policy=_FRESHNESS,
        check_specs=[check],
    )
    def feed_asset(context: dg.AssetExecutionContext, home: HomeResource) -> dg.MaterializeResult:
        day, store = delivery_day(context), home.store
        simulated = is_simulated(store)
        offline = home.offline or home.folder.offline or simulated
        report = FetchReport() if offline else fetch_for_day(store, day, [feed])
        for problem in report.problems:
            (context.log.warning if problem.outcome.is_failure else context.log.info)(
                problem.message
            )
        rows = current_rows(store, feed, *days_needed(feed, day))
        broken = violations(feed, rows)
        days = rows[DAY_COLUMN[feed]].unique().sort()
        return dg.MaterializeResult(
            metadata={
                "simulated": simulated,
                "offline": offline,
                "new_files": report.files[feed],
                "days_held": len(days),
                "latest_day": str(days[-1]) if len(days) else "none",
                "failures": len(report.failures),
                "problems": dg.MetadataValue.json([p.as_dict() for p in report.problems]),
                "notes": dg.MetadataValue.json(report.notes),
            },
            check_results=[
                dg.AssetCheckResult(
                    check_name=_SCHEMA_CHECK,
                    passed=not broken,
                    description="; ".join(broken) or None,
                    metadata={"rows": rows.height},
                )
            ],
        )

    return feed_asset


day_ahead_prices = _feed_asset(
    "day_ahead_prices", DAY_AHEAD, "OMIE's day-ahead prices, with REE's copy as the fallback."
)
intraday_prices = _feed_asset("intraday_prices", INTRADAY, "OMIE's first intraday auction.")
ree_series = _feed_asset(
    "ree_series", SERIES, "REE's next-day forecasts, wind, and reserve and imbalance prices."
)
futures_prices = _feed_asset("futures_prices", FUTURES, "OMIP's base-load settlement prices.")

FEED_ASSETS = [day_ahead_prices, intraday_prices, ree_series, futures_prices]
