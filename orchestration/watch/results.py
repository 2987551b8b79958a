"""Which days to settle: those whose results have come, or have been revised."""

from collections.abc import Sequence
from datetime import datetime

from orchestration.daily.outcome import find_results
from orchestration.daily.stored import portfolio_as_it_was
from orchestration.daily.task import Task
from orchestration.home import Home
from orchestration.portfolios import Source
from orchestration.watch.morning import Due
from sql import watch

_MOST_AT_ONCE = 20


def settlements_due(
    home: Home, sources: Sequence[Source], now: datetime, unchanged: dict[str, int]
) -> list[Due]:
    """`unchanged` remembers, by solve, the newest file that turned out to revise nothing."""
    by_name, due = {source.name: source for source in sources}, []
    with home.store.read() as session:
        rows = [
            row
            for row in watch.solves_with_new_results(session)
            if row["portfolio"] in by_name
            and unchanged.get(str(row["solve_id"])) != row["raw_file_id"]
        ][:_MOST_AT_ONCE]
        portfolios = [portfolio_as_it_was(session, row["portfolio_version_id"]) for row in rows]
    for row, portfolio in zip(rows, portfolios, strict=True):
        task = Task(home, by_name[row["portfolio"]], row["day"])
        results = find_results(task, portfolio)
        if results is None or results.sha256 == row["outcome_sha256"]:
            unchanged[str(row["solve_id"])] = row["raw_file_id"]
            continue
        reason = "results were revised" if row["outcome_sha256"] else "results are out"
        # With the hour in the key, a run that failed is tried again an hour later.
        key = f"solve {row['solve_id']} file {row['raw_file_id']} {now:%Y-%m-%dT%H}"
        due.append(Due(task.source, task.day, reason, key))
    return due
