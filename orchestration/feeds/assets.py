"""One asset a feed. A partition brings in what that delivery day needs and the store lacks."""

from typing import Any

import dagster as dg

from ingest.feeds.delivery import (
    CO2,
    DAY_AHEAD,
    DAY_COLUMN,
    FUTURES,
    GAS,
    INDEX_FEEDS,
    INTRADAY,
    SERIES,
)
from models.scenarios.past.indices import FEED_OF, OLDEST_DAYS
from orchestration.portfolios import find_sources
from orchestration.runtime.partitions import DELIVERY_DAYS, delivery_day
from orchestration.runtime.resources import HomeResource
from sql.feed_status import current_rows, standing_failures
from sql.feeds import is_simulated

# Only rows that are already stored can reach a bid, so only their check stops one.
# Freshness is a check and no policy: a policy looks at the last materialization, and a feed whose
# server fails must still materialize, or Dagster would skip the bid.
_SCHEMA, _FRESH, _STORED_ROWS = "schema", "freshness", "stored_rows"
_CHECKS = {
    _SCHEMA: "The server's replies and the stored rows meet the feed's format and pandera schema.",
    _FRESH: "The server did not fail when last asked, and the newest day held is recent.",
    _STORED_ROWS: "The stored rows that this day draws on meet the feed's pandera schema.",
}
# How many days a feed's newest day may lie before the last one that a delivery day draws on.
_MOST_DAYS_BEHIND = {DAY_AHEAD: 1, INTRADAY: 2, SERIES: 2, FUTURES: 4} | {
    FEED_OF[index]: days for index, days in OLDEST_DAYS.items()
}


def _feed_asset(key: str, feed: str, description: str) -> dg.AssetsDefinition:
    @dg.asset(
        name=key,
        description=description,
        group_name="feeds",
        kinds={"duckdb"},
        partitions_def=DELIVERY_DAYS,
        check_specs=[
            dg.AssetCheckSpec(name, asset=key, blocking=name == _STORED_ROWS, description=rule)
            for name, rule in _CHECKS.items()
        ],
    )
    def feed_asset(context: dg.AssetExecutionContext, home: HomeResource) -> dg.MaterializeResult:
        return _refresh(context, home, feed)

    return feed_asset


def _refresh(
    context: dg.AssetExecutionContext, home: HomeResource, feed: str
) -> dg.MaterializeResult:
    """Fetches what the partition's day lacks, and judges the feed."""
    # pandera and the HTTP libraries take a second to load, and a settlement needs neither.
    from ingest.feeds.schemas import violations
    from ingest.http.server import Outcome
    from orchestration.feeds.fetching import days_needed, fetch_for_day
    from orchestration.feeds.from_indices import feeds_followed
    from orchestration.feeds.report import FetchReport

    day, store = delivery_day(context), home.store
    first, last = days_needed(feed, day)
    simulated = home.folder.is_demo or is_simulated(store)
    offline = home.offline or home.folder.offline or simulated
    unneeded = feed in INDEX_FEEDS and feed not in feeds_followed(home.folder, home.portfolio)
    report = FetchReport()
    if not (offline or unneeded):
        report = fetch_for_day(store, day, [feed], _last_session(home) if feed == INTRADAY else 1)
    for problem in report.problems:
        (context.log.warning if problem.outcome.is_failure else context.log.info)(problem.message)
    failures = [(problem.outcome.value, problem.message) for problem in report.failures]
    with store.read():
        if not (failures or unneeded):
            failing = [outcome.value for outcome in Outcome if outcome.is_failure]
            failures = standing_failures(store, feed, first, last, failing)
        rows = current_rows(store, feed, first, last)
    days = rows[DAY_COLUMN[feed]].unique().sort()
    metadata: dict[str, Any] = {
        "simulated": simulated,
        "offline": offline,
        "new_files": report.files[feed],
        "days_held": len(days),
        "latest_day": str(days[-1]) if len(days) else "none",
        "failures": len(failures),
        "problems": dg.MetadataValue.json([problem.as_dict() for problem in report.problems]),
        "notes": dg.MetadataValue.json(report.notes),
    }
    broken = violations(feed, rows)
    bad_replies = [message for outcome, message in failures if outcome == Outcome.BAD_REPLY]
    stale = [message for _, message in failures]
    if len(days) and not unneeded and (last - days[-1]).days > _MOST_DAYS_BEHIND[feed]:
        stale.append(f"The newest day held is {days[-1]}.")
    faults = {_SCHEMA: bad_replies + broken, _FRESH: stale, _STORED_ROWS: broken}
    verdicts = [_verdict(check, found, rows.height) for check, found in faults.items()]
    return dg.MaterializeResult(metadata=metadata, check_results=verdicts)


def _last_session(home: HomeResource) -> int:
    """The latest intraday auction in which one of the home's portfolios takes part."""
    sources = find_sources(home.folder)
    return max([1, *(step.session or 1 for source in sources for step in source.steps)])


def _verdict(check: str, faults: list[str], rows: int) -> dg.AssetCheckResult:
    return dg.AssetCheckResult(
        check_name=check,
        passed=not faults,
        severity=dg.AssetCheckSeverity.ERROR,
        description="; ".join(faults) or None,
        metadata={"rows": rows},
    )


day_ahead_prices = _feed_asset(
    "day_ahead_prices", DAY_AHEAD, "OMIE's day-ahead prices, with REE's copy as the fallback."
)
intraday_prices = _feed_asset(
    "intraday_prices", INTRADAY, "OMIE's intraday auctions, up to the last one that is bid."
)
ree_series = _feed_asset(
    "ree_series", SERIES, "REE's next-day forecasts, output, and reserve and imbalance prices."
)
futures_prices = _feed_asset("futures_prices", FUTURES, "OMIP's base-load settlement prices.")
gas_prices = _feed_asset(
    "gas_prices", GAS, "MIBGAS's day-ahead gas price. Fetched if a portfolio follows it."
)
co2_prices = _feed_asset(
    "co2_prices", CO2, "The EUA price from SENDECO2. Fetched if a portfolio follows it."
)

FEED_ASSETS = [
    day_ahead_prices,
    intraday_prices,
    ree_series,
    futures_prices,
    gas_prices,
    co2_prices,
]
