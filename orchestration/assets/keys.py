"""How a portfolio's assets are named and grouped."""

from collections.abc import Callable
from typing import Any

import dagster as dg

from orchestration.feeds.assets import FEED_ASSETS
from orchestration.names import identifier
from orchestration.portfolios import Source
from orchestration.runtime.partitions import DELIVERY_DAYS

AUDIT = "audit"
FEEDS = [asset.key for asset in FEED_ASSETS]
RESULT_FEEDS = [key for key in FEEDS if key.path != ["futures_prices"]]


def key_of(source: Source, name: str) -> dg.AssetKey:
    return dg.AssetKey([identifier(source.name), name])


def tomorrow_job_name(source: Source) -> str:
    return f"tomorrow_{identifier(source.name)}"


def portfolio_asset(
    source: Source, name: str, **options: Any
) -> Callable[[Callable[..., Any]], dg.AssetsDefinition]:
    return dg.asset(
        key=key_of(source, name),
        group_name=identifier(source.name),
        partitions_def=DELIVERY_DAYS,
        metadata={"portfolio": source.name, "file": dg.MetadataValue.path(source.path)},
        **options,
    )
