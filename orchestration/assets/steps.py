"""An asset for each auction after the day-ahead one."""

import dagster as dg

from models.market.afternoon import Step
from orchestration.assets import metadata
from orchestration.assets.keys import AUDIT, RESULT_FEEDS, key_of, portfolio_asset
from orchestration.assets.step import step as task_of
from orchestration.daily.later_markets.step_handover import problem_of, step_folder
from orchestration.daily.later_markets.steps import NotOpenError, make_step, require_open
from orchestration.daily.outcome import results_of
from orchestration.daily.states import start_of
from orchestration.daily.task import Task
from orchestration.portfolios import Source
from orchestration.runtime.resources import HomeResource
from sql import steps
from sql.store import Row


def step_asset(source: Source, step: Step) -> dg.AssetsDefinition:
    earlier = [each.name for each in source.steps if each.gate_hour < step.gate_hour]
    deps = [*(key_of(source, name) for name in ("offers", *earlier[-1:])), *RESULT_FEEDS]
    # Not blocking: the later auctions and the settlement go on without these offers.
    check = dg.AssetCheckSpec(AUDIT, asset=key_of(source, step.name))
    about = f"Audited and exported offers for the {step.title}, from what has cleared before it."
    verb = f"intraday --session {step.session}" if step.session else "reserve"

    @portfolio_asset(source, step.name, deps=deps, check_specs=[check], description=about)
    def offers(context: dg.AssetExecutionContext, home: HomeResource) -> dg.MaterializeResult:
        with task_of(context, home, source, verb=verb) as task:
            try:
                row = run_step(task, step)
            except NotOpenError as error:
                if (
                    key_of(source, "profits")
                    not in context.job_def.asset_layer.executable_asset_keys
                ):
                    raise
                return _left_as_it_stands(task, step, str(error))
        faults = [problem] if (problem := problem_of(task, step, row)) else row["notes"]
        verdict = dg.AssetCheckResult(
            check_name=AUDIT, passed=not faults, description=" ".join(faults) or None
        )
        shown = {name: row[name] for name in ("stands", "replay", "simulated", "step_id")}
        shown |= metadata.numbers({"collateral_eur": row["collateral"]})
        shown["folder"] = dg.MetadataValue.path(step_folder(task, step))
        if row["warnings"]:
            shown["warnings"] = dg.MetadataValue.text(" ".join(row["warnings"]))
        return dg.MaterializeResult(metadata=shown, check_results=[verdict])

    return offers


def _left_as_it_stands(task: Task, step: Step, reason: str) -> dg.MaterializeResult:
    """For a run of the whole day, whose settlement must go on."""
    with task.store.read() as session:
        stands = step.name in steps.standing_rows(session, task.source.name, task.day)
    verdict = dg.AssetCheckResult(check_name=AUDIT, passed=stands, description=reason)
    return dg.MaterializeResult(metadata={"notes": reason}, check_results=[verdict])


def run_step(task: Task, step: Step) -> Row:
    """On a live day the units start as the day before is now known to leave them."""
    stored = task.standing()
    require_open(task, stored, step)
    results_of(task, stored.portfolio)
    with task.store.read() as session:
        is_live = steps.is_live(session, task.source.name, task.day)
    latest = start_of(task, stored.portfolio).states if is_live else {}
    return make_step(task, stored, step, stored.company.states | latest)
