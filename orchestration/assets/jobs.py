"""A job for each portfolio, so that one's failure never stops another's."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Any

import dagster as dg

from orchestration.assets import bidding, results
from orchestration.assets.keys import FEEDS, key_of
from orchestration.assets.steps import step_asset
from orchestration.names import identifier
from orchestration.portfolios import Source
from orchestration.runtime.instance import LANE_TAG

FEEDS_JOB = dg.define_asset_job(
    "fetch_feeds",
    FEEDS,
    description="Download what a delivery day needs and the store lacks.",
    run_tags={LANE_TAG: "fetch_feeds"},
)
BIDS_FIRST = {"dagster/priority": "10"}


def portfolio_assets(source: Source) -> list[dg.AssetsDefinition]:
    makers: list[Callable[[Source], dg.AssetsDefinition]]
    makers = [bidding.fan_asset, bidding.offers_asset, bidding.export_asset]
    makers += [results.later_offers_asset] if source.decides_after_auction else []
    makers += [partial(step_asset, step=step) for step in source.steps]
    makers += [results.profits_asset, results.scores_asset, results.information_value_asset]
    makers += [results.report_asset]
    return [make(source) for make in makers]


def bid_keys(source: Source) -> list[dg.AssetKey]:
    return FEEDS + [key_of(source, name) for name in ("fan", "offers", "export")]


def settle_keys(source: Source) -> list[dg.AssetKey]:
    later = ["later_offers"] if source.decides_after_auction else []
    return [key_of(source, name) for name in (*later, "profits", "scores", "information_value")]


def job_name(verb: str, source: Source) -> str:
    return f"{verb}_{identifier(source.name)}"


def portfolio_jobs(source: Source) -> Sequence[Any]:
    def job(verb: str, keys: Iterable[dg.AssetKey], what: str, tags: dict[str, str]) -> Any:
        name, selection = job_name(verb, source), [*keys, key_of(source, "report")]
        # A backfill's runs take only `tags`, and without their lane two days would run at once.
        lane = {LANE_TAG: name}
        return dg.define_asset_job(
            name, selection, description=what, tags=lane, run_tags=tags | lane
        )

    steps = {step: key_of(source, step.name) for step in source.steps}
    whole_day = [*bid_keys(source), *steps.values(), *settle_keys(source)]
    return [
        *(
            job(step.name, [key], f"The offers for the {step.title}.", BIDS_FIRST)
            for step, key in steps.items()
        ),
        job("bid", bid_keys(source), "From the feeds to the exported offers.", BIDS_FIRST),
        job("settle", settle_keys(source), "From the auction's results to the profit.", {}),
        job("day", whole_day, "Both: bid and settle past days.", {}),
    ]
