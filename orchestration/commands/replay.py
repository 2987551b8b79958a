"""`mibel replay`."""

from models.errors import InputError, NoResultError
from orchestration.commands.shared import output, results
from orchestration.commands.shared.arguments import Day, SolveId, StoredPortfolio


def replay(
    portfolio: StoredPortfolio,
    day: Day,
    solve_id: SolveId = None,
) -> None:
    """Make a stored bid again from its stored inputs, and compare. Nothing is stored."""
    from orchestration.daily.replay import replay_bid
    from orchestration.daily.stored import load_stored
    from orchestration.daily.task import Task
    from orchestration.daily.trader.sent import named_solve
    from orchestration.home import home_to_look_at
    from orchestration.portfolios import stored_source

    home = home_to_look_at()
    task = Task(home, stored_source(home, portfolio), day)
    if solve_id is None:
        stored = task.standing()
    else:
        with home.store.read() as session:
            stored = load_stored(session, named_solve(session, task, solve_id))
    if stored.row["status"] == "edited":
        raise InputError(
            f"Solve {stored.solve_id} is not the solver's. {stored.row['reason']} "
            "Name another with --solve."
        )
    made = replay_bid(home.store, stored)
    was, now = stored.row["expected_profit"], made.result.expected_profit_eur
    differences = {"fan": made.fan_differences, "offers": made.offer_differences}
    output.emit(
        {"solve_id": stored.solve_id, "same": not any(differences.values())}
        | {"differences": differences, "changed_software": made.changed_software}
        | {"stored_expected_profit": was, "expected_profit": now},
        *(f"{part}: {_verdict(names)}" for part, names in differences.items()),
        f"expected profit: {was:,.2f} EUR then, {now:,.2f} now",
        *results.labels(stored.row["simulated"]),
    )
    results.warn_all(f"{n} was {a} and is {b}." for n, (a, b) in made.changed_software.items())
    if any(differences.values()):
        stopped = "time_limit" in (stored.row["status"], made.result.status)
        hint = "A solve that stops at its time limit depends on the machine's speed."
        raise NoResultError(
            f"Solve {stored.solve_id} came out differently. "
            + (hint if stopped else "Replay it with the versions in the view solves.")
        )


def _verdict(differences: list[str]) -> str:
    return f"DIFFERENT in {', '.join(differences)}" if differences else "the same"
