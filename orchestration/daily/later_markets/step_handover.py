"""After a step has been stored: export what stands, and tell the trader."""

from dataclasses import replace
from pathlib import Path

from models.market.afternoon import Step
from orchestration import alerts, clock, links
from orchestration.daily.export import export_path, export_turn
from orchestration.daily.later_markets.afternoon import closing
from orchestration.daily.stored import StoredBid
from orchestration.daily.task import Task
from orchestration.export.folder import ORDERS
from orchestration.export.steps import write_step_export
from sql import alerts as alert_store
from sql import steps
from sql.store import Row

SUMMARY_COLUMNS = (
    *("portfolio", "day", "step", "step_id", "solve_id", "replay", "simulated", "collateral"),
    *("gate_at", "made_at", "before_gate", "notes", "warnings"),
)


def step_folder(task: Task, step: Step) -> Path:
    return export_path(task) / step.name


def step_command(task: Task, step: Step) -> str:
    if step.session is None:
        return task.command("reserve")
    return f"{task.command('intraday')} --session {step.session}"


def problem_of(task: Task, step: Step, row: Row) -> str | None:
    """Why the offers of that row of `steps` do not count."""
    if not row["passed"]:
        return f"There are no valid new offers for the {step.title}: {row['violations'][0]}."
    if not (row["before_gate"] or row["replay"]):
        return f"The offers for the {step.title} were ready only after {closing(step, task)}."
    return None


def hand_over(task: Task, stored: StoredBid, step: Step, row: Row) -> None:
    with export_turn(task):
        with task.store.read() as session:
            standing = steps.standing_rows(session, task.source.name, task.day).get(step.name)
            offers = steps.load_offers(session, standing) if standing else None
        if standing and offers:
            summary = {name: standing[name] for name in SUMMARY_COLUMNS}
            digest = write_step_export(step_folder(task, step), stored.company, summary, offers)
    if problem := problem_of(task, step, row):
        left = f"Those of step {standing['step_id']} stand" if standing else "Trade by hand"
        _alert(task, step, "failed_check", problem, f"{left}, or mend the cause and run it again.")
    elif standing and offers and standing["step_id"] == row["step_id"]:
        if row["notes"]:
            _alert(task, step, "partial_offers", " ".join(row["notes"]), "The others' are valid.")
        if clock.now() < step.gate(task.day):
            _announce(task, step, row, digest)


def _alert(task: Task, step: Step, kind: str, cause: str, remedy: str) -> None:
    alerts.raise_alert(task.home, _message(task, step, kind, cause, remedy))


def _message(task: Task, step: Step, kind: str, cause: str, remedy: str) -> alerts.Alert:
    place = task.source.name, task.day, task.run_id
    return alerts.Alert(kind, cause, remedy, *place, gate_at=step.gate(task.day))


def _announce(task: Task, step: Step, row: Row, digest: str) -> None:
    """Once for each set of orders: planning again to the same result is no news."""
    folder, gate = step_folder(task, step), step.gate(task.day)
    cause = " ".join([f"Orders {digest} for the {step.title} are ready.", *row["warnings"]])
    with task.store.read() as session:
        announced = alert_store.announcements(session, task.source.name, task.day)
        opened = alert_store.open_at_gate(session, task.source.name, gate)
    mended = [alert for alert in opened if alert["cause"] != " ".join(row["notes"])]
    alerts.withdraw(task.home, mended, f"Step {row['step_id']} has made valid offers.")
    earlier = [alert for alert in announced if alert["gate_at"] == gate]
    if any(alert["cause"] == cause for alert in earlier):
        return
    replaces = "These replace those announced earlier: withdraw any that you sent. " * bool(earlier)
    remedy = f"{replaces}Check the offers in {folder}, and send them by {closing(step, task)}."
    message = _message(task, step, "offers_replaced" if earlier else "offers_ready", cause, remedy)
    link = links.report_url(task.home, task.source.name, task.day)
    alerts.raise_alert(task.home, replace(message, link=link, attachment=str(folder / ORDERS)))
    alerts.withdraw(task.home, earlier, f"Step {row['step_id']} replaced these offers.")
