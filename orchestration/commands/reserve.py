"""`mibel reserve`."""

from typing import TYPE_CHECKING, Any

from models.errors import InputError, NoResultError
from orchestration.commands import output, results
from orchestration.commands.arguments import Day, PortfolioFile
from orchestration.commands.daily import sending_alerts, source_of

if TYPE_CHECKING:
    from models.market.afrr import AfrrOffers
    from orchestration.daily.task import Task


def reserve(portfolio: PortfolioFile, day: Day) -> None:
    """Make a day's secondary reserve offers, up and down, for the gate at 16:00."""
    from models.market.afternoon import RESERVE
    from orchestration.home import current_home

    home = current_home()
    source = source_of(home, portfolio, day)
    if RESERVE not in source.steps:
        raise InputError(
            f"Portfolio {source.name!r} does not take part in the {RESERVE.title}. Write "
            f"afrr = true under [markets] in {portfolio}, and give its units reserve_mw."
        )
    from orchestration.assets.keys import key_of
    from orchestration.daily.task import Task
    from orchestration.runs import materialize

    with sending_alerts(home):
        finished = materialize(home, source, day, [key_of(source, RESERVE.name)])
        finished.raise_unless_only()
        results.warn_all(finished.warnings)
        _show(Task(home, source, day, finished.run_id))


def _show(task: "Task") -> None:
    from models.market.afrr import AfrrOffers
    from models.market.afternoon import RESERVE
    from orchestration.daily.afternoon import about_replay, closing
    from orchestration.daily.step_handover import SUMMARY_COLUMNS, problem_of, step_folder
    from sql import steps

    with task.store.read() as session:
        row = steps.row_of_run(session, task.run_id or "", RESERVE.name)
        offers = steps.load_offers(session, row)
    assert isinstance(offers, AfrrOffers)
    fields = {name: row[name] for name in (*SUMMARY_COLUMNS, "stands", "violations")}
    output.emit(fields | {"audit_passed": row["passed"]})
    if problem := problem_of(task, RESERVE, row):
        raise NoResultError(problem)
    units, folder = _volumes(offers), step_folder(task, RESERVE)
    when = "" if row["replay"] else f" Send them by {closing(RESERVE, task)}."
    heads = ["unit", "direction", "offered", "expected", "income, EUR"]
    output.emit(
        {"units": units, "out": folder},
        f"{task.source.name}, {task.day}: secondary reserve in MW, as a mean over the day.",
        *[output.table(heads, (tuple(unit.values()) for unit in units))] * bool(units),
        f"The offers of step {row['step_id']} passed the audit, and are in {folder}.{when}",
        *[about_replay([RESERVE.title])] * row["replay"],
        *results.labels(row["simulated"]),
    )
    results.warn_all([*row["notes"], *row["warnings"]])


def _volumes(offers: "AfrrOffers") -> list[dict[str, Any]]:
    """What each unit offers, and what it would be awarded and paid at the forecast prices."""
    import polars as pl

    blocks = offers.blocks.drop("mw").join(offers.forecast, on="period")
    parts = offers.backing.join(blocks, on=["period", "direction", "block"])
    paid = pl.when(direction="up").then("up_price").otherwise("down_price")
    awarded_mw, quarters = pl.col("mw") * (pl.col("price") <= paid), len(offers.forecast)
    by_unit = parts.group_by("unit", "direction").agg(
        offered_mw=(pl.col("mw").sum() / quarters).round(1),
        expected_mw=(awarded_mw.sum() / quarters).round(1),
        expected_income_eur=(awarded_mw * paid).sum().round(2),
    )
    return by_unit.sort("unit", "direction", descending=[False, True]).to_dicts()
