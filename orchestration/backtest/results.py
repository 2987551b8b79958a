"""What a backtest came to, and what its reader should doubt."""

from collections.abc import Iterator, Sequence

from orchestration.backtest.walk import Run
from sql import backtests
from sql.store import Row, Store


def summaries(store: Store, runs: Sequence[Run]) -> list[Row]:
    with store.read() as session:
        return [
            backtests.summary(session, run.backtest_id)
            | {"resumed_days": run.resumed_days, "no_ceiling": run.no_ceiling}
            for run in runs
        ]


def doubts_about(row: Row) -> Iterator[str]:
    name, days = f"Backtest {row['backtest_id']}", row["days"]
    if row.get("resumed_days"):
        yield f"{name}: {row['resumed_days']} days were stored already; --restart walks them anew."
    if set(row["methods_used"]) - {row["method"]}:
        steps = ", ".join(f"{method} on {count}" for method, count in row["methods_used"].items())
        yield f"{name}: of {days} days, the fan was {steps}."
    if row["unproven_days"]:
        yield (
            f"{name}: on {row['unproven_days']} of {days} days the solver failed or ran out of "
            "time, so another run may differ. Raise [strategy] time_limit_seconds."
        )
    if row["shortfall_days"]:
        yield (
            f"{name}: on {row['shortfall_days']} of {days} days a plan was not solved to the end, "
            "or lacked later offers. The notes in the view backtest_days say which."
        )
    if row["provisional_days"]:
        yield f"{name}: {row['provisional_days']} of {days} days lacked a price or a farm's output."
    if row.get("no_ceiling"):
        yield f"{name} has no ceiling. {row['no_ceiling']}"
    if row["ceiling_only"]:
        return
    if days and row["perfect_profit"] is None:
        yield f"{name}: perfect foresight has no plan on some day, so no capture; see the notes."
    elif days and row["perfect_profit"] <= 0:
        yield f"{name}: even perfect foresight earns nothing, so compare profits, not capture."


def raise_failures(runs: Sequence[Run]) -> None:
    if errors := [run.error for run in runs if run.error]:
        raise type(errors[0])("\n".join(map(str, errors)))
