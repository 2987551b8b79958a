"""A job that bids tomorrow at one click: the jobs of assets first ask for a partition."""

import dagster as dg

from orchestration import clock, links
from orchestration.assets.jobs import BIDS_FIRST, bid_keys
from orchestration.assets.keys import key_of, tomorrow_job_name
from orchestration.portfolios import Source
from orchestration.runtime.instance import LANE_TAG
from orchestration.runtime.resources import HomeResource
from orchestration.runtime.runs import materialize


def tomorrow_job(source: Source) -> dg.JobDefinition:
    name = tomorrow_job_name(source)

    @dg.op(name=f"bid_{name}")
    def bid(context: dg.OpExecutionContext, home: HomeResource) -> None:
        """Runs the assets from the feeds to the report, as `mibel bid` does."""
        day, keys = clock.tomorrow(), [*bid_keys(source), key_of(source, "report")]
        finished = materialize(home.folder, source, day, keys, home.offline)
        for error in finished.errors.values():
            # With an exit status, a failure counts as alerted already.
            raise dg.Failure(str(error), {"exit_status": error.exit_status}, allow_retries=False)
        context.log.info(f"The offers for {day} are ready: {links.desk_url(home.folder)}")

    @dg.job(name=name, run_tags=BIDS_FIRST | {LANE_TAG: name})
    def job() -> None:
        """Bid tomorrow, now. There is nothing to choose: press Launch Run in the Launchpad."""
        bid()

    return job
