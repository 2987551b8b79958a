"""The levels at which the stores really began a day. Its bid was made before they were known."""

from dataclasses import replace
from datetime import timedelta

from models.portfolio.company import Company
from orchestration.daily.task import Task
from sql import levels

_NOTICEABLE_MWH = 0.05


def at_real_levels(task: Task, company: Company) -> tuple[Company, list[str]]:
    """As the day before was settled, unless a [[state]] gives the level; and what that changes."""
    if not company.stores:
        return company, []
    with task.store.read() as session:
        settled_mwh = levels.final_levels(session, task.source.name, task.day - timedelta(days=1))
    given = {state.unit for state in company.portfolio.state if state.day == task.day}
    real, flags = {}, []
    for store in company.stores:
        level_mwh = (
            store.level_mwh if store.id in given else settled_mwh.get(store.id, store.level_mwh)
        )
        real[store.id] = replace(store, level_mwh=level_mwh)
        if abs(level_mwh - store.level_mwh) > _NOTICEABLE_MWH:
            flags.append(
                f"{store.id} began the day with {level_mwh:,.1f} MWh, and its bid had counted on "
                f"{store.level_mwh:,.1f}."
            )
    return replace(company, flexible=tuple(real.get(u.id, u) for u in company.flexible)), flags
