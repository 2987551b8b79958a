"""`mibel demo`."""

import os
import shlex
import shutil
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from orchestration.commands.shared import output, results
from orchestration.quality import status_in_words

if TYPE_CHECKING:
    from orchestration.home import Home

_PROFITS = """
    SELECT day, status, expected_profit, realized_profit, value AS mae, proven
    FROM profits LEFT JOIN (FROM scores WHERE score = 'mae') USING (portfolio, day, solve_id)
    LEFT JOIN solve_details USING (solve_id)
    WHERE portfolio = ? AND day BETWEEN ? AND ? AND realized_profit IS NOT NULL ORDER BY day
"""
_HEADINGS = ("day", "status", "expected EUR", "realized EUR", "price error EUR/MWh")


def demo(
    days: Annotated[
        int, typer.Option(min=1, max=7, help="How many days to bid and settle, up to 7.")
    ] = 7,
) -> None:
    """Run the whole daily job on a simulated market, with no network and no token."""
    from orchestration.assets.jobs import bid_keys, settle_keys
    from orchestration.assets.keys import key_of
    from orchestration.daily.task import Task
    from orchestration.demo import DEMO_DAYS, set_up
    from orchestration.home import demo_home
    from orchestration.portfolios import Source
    from orchestration.report.page import report_path
    from orchestration.runtime.runs import materialize

    home, week = demo_home(), DEMO_DAYS[:days]
    with output.progress("Bidding and settling a simulated week", days) as advance:
        source = Source.of(set_up(home))
        which = [source.name, week[0], week[-1]]
        with home.store.read() as session:
            done = set(session.frame(_PROFITS, which)["day"])
        for day in week:
            keys = [*bid_keys(source), *settle_keys(source), key_of(source, "report")]
            if day != week[-1]:  # its extra solves would make the demo half as long again
                keys.remove(key_of(source, "information_value"))
            if day not in done:
                materialize(home, source, day, keys).raise_unless_only()
            advance()
    with home.store.read() as session:
        profits = session.frame(_PROFITS, which)
    totals = {name: profits[name].sum() for name in ("expected_profit", "realized_profit")}
    rows = [
        (day["day"], status_in_words(day), *(day[name] for name in (*totals, "mae")))
        for day in profits.to_dicts()
    ]
    output.emit(
        {"home": home.path, "simulated": True, "days": profits.to_dicts()} | totals,
        f"{source.name}: two gas units, wind, solar with a battery, and two contracts. "
        f"{results.SIMULATED}\n",
        output.table(_HEADINGS, [*rows, ("total", None, *totals.values(), None)]),
        _next_steps(home, report_path(Task(home, source, week[-1]))),
    )


def _next_steps(home: "Home", page: Path) -> str:
    from orchestration.home import DEFAULT_HOME, current_home, home_to_look_at

    started_as = Path(sys.argv[0])
    found = shutil.which("mibel") or started_as.name != "mibel"
    mibel = "mibel" if found else shlex.quote(os.path.relpath(started_as))
    look = mibel
    if home_to_look_at() != home:
        look = f"MIBEL_HOME={shlex.quote(str(home.path))} {mibel}"
    live = f"export MIBEL_HOME={DEFAULT_HOME}\n  " if current_home() == home else ""
    return (
        f"\nLook around:\n  {look} ui\n  {look} sql 'FROM profits'\n  {page.as_uri()}\n"
        f"\nGo live, with ESIOS_TOKEN set if you have one from REE:\n"
        f"  {live}{mibel} init      # writes portfolio.toml: put your units and contracts in it\n"
        f"  {mibel} bid portfolio.toml      # downloads the feeds, and makes tomorrow's offers\n"
        f"  {mibel} ui      # does so every morning"
    )
