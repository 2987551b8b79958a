"""Tell the trader that a day's offers are ready or replaced, and which alerts that ends."""

from pathlib import Path

from orchestration import alerts, links
from orchestration.daily.task import Task
from orchestration.quality import status_in_words
from sql import alerts as alert_store
from sql.store import Row


def announce_offers(task: Task, solve: Row, folder: Path) -> None:
    """Once for each solve that is exported while it can still be sent."""
    if not task.is_before_gate():
        return
    solve_id = solve["solve_id"]
    cause = (
        f"Solve {solve_id}, {status_in_words(solve)}, is expected to earn "
        f"{solve['expected_profit']:,.0f} EUR."
    )
    with task.store.read() as session:
        earlier = alert_store.announcements(session, task.source.name, task.day)
    if not solve["sent_at"]:
        if any(each["cause"] == cause for each in earlier):
            return
        replaces = "These replace the offers announced earlier: do not send those. " * bool(earlier)
        message = alerts.Alert(
            "offers_replaced" if earlier else "offers_ready",
            cause,
            f"{replaces}Check the offers in {folder}, send orders.csv to OMIE, and run "
            f"`{task.command('sent')} --solve {solve_id}`.",
            task.source.name,
            task.day,
            task.run_id,
            link=links.report_url(task.home, task.source.name, task.day),
            attachment=str(folder / "offers.xlsx"),
        )
        alerts.raise_alert(task.home, message)
    reason = f"Solve {solve_id} {'was sent' if solve['sent_at'] else 'replaced these offers'}."
    alerts.withdraw(task.home, earlier, reason)


def withdraw_mended(task: Task, earlier: list[Row], solve: Row) -> None:
    """After a bid whose offers stand. `earlier` are the alerts that were open when it began.

    Those that it did not raise again are over. Overdue feeds are left to the deadlines' sensor.
    """
    mended = [
        alert
        for alert in earlier
        if alert["cause"] not in task.causes
        and (alert["kind"] == "no_offers" or not alert["from_deadline"])
    ]
    alerts.withdraw(task.home, mended, f"Solve {solve['solve_id']} has made valid offers.")
