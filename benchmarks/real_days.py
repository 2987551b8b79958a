"""Bid and settle real days with `mibel bid` and `mibel settle`: time, gap and memory per day.

python -m benchmarks.real_days DATA [CASE...]

DATA has omie/day_ahead, omie/intraday and series, in any form that `mibel import` takes.
"""

import argparse
import contextlib
import io
import json
import os
import resource
import shutil
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from datetime import date
from multiprocessing import get_context
from pathlib import Path
from statistics import median
from typing import Any, NamedTuple

from models.market.calendar import days_between
from orchestration.cli import main as mibel
from orchestration.templates import example_text

Figures = dict[str, Any]


class Case(NamedTuple):
    example: str
    days: list[date]
    more_toml: str = ""
    made_up_reserve_prices: bool = False


EDGE_DAYS = """
    2018-07-04 2022-03-08 2023-05-28 2024-10-27 2025-03-30 2025-04-28 2025-04-30 2025-05-11
    2025-10-26 2025-10-30 2025-11-27 2026-02-01 2026-03-29
"""
WEEK = days_between(date(2026, 1, 12), date(2026, 1, 18))
FIFTY = "\n[scenarios]\ncount = 50\n"
CASES = {
    "edge-days": Case("futures", [date.fromisoformat(day) for day in EDGE_DAYS.split()]),
    "generic-unit": Case("generic-unit", WEEK, FIFTY),
    "emissions": Case("emissions", WEEK, FIFTY),
    "multimarket": Case("multimarket", WEEK, made_up_reserve_prices=True),
    "gas-and-wind": Case("gas-and-wind", days_between(date(2026, 1, 1), date(2026, 1, 31))),
    "month": Case("futures", days_between(date(2026, 3, 1), date(2026, 3, 31))),
}


def run_commands(home: Path, commands: list[list[str]]) -> list[Figures]:
    """In a process of its own. The first command's time includes loading the libraries."""
    os.environ["MIBEL_HOME"], replies = str(home), []
    for words in commands:
        began, cpu, printed = time.perf_counter(), time.process_time(), io.StringIO()
        with contextlib.redirect_stdout(printed), contextlib.redirect_stderr(io.StringIO()):
            status = mibel([*words, "--json"])
        usage = {"seconds": time.perf_counter() - began, "cpu": time.process_time() - cpu}
        usage["peak_mb"] = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
        replies.append(json.loads(printed.getvalue()) | usage | {"exit": status})
    return replies


def apart(home: Path, *commands: list[Any]) -> list[Figures]:
    words = [[str(word) for word in command] for command in commands]
    with ProcessPoolExecutor(1, get_context("spawn")) as process:
        return process.submit(run_commands, home, words).result()


def load(home: Path, *paths: Path) -> None:
    (reply,) = apart(home, ["import", *paths])
    if reply["exit"]:
        sys.exit(f"{reply['error']} {reply.get('refused', '')}")


def write_made_up_reserve_prices(path: Path, last_day: date) -> Path:
    from models.scenarios.simulated import simulate_market

    series = simulate_market(date(last_day.year - 1, 10, 1), last_day).series
    prices = series.pivot("series", index="start_utc", values="value")
    prices.select("start_utc", "reserve_up_price", "reserve_down_price").write_csv(path)
    return path


def run_case(name: str, loaded: Path, most_days: int) -> bool:
    case, home = CASES[name], shutil.copytree(loaded, loaded.with_name(name), symlinks=True)
    portfolio = home / f"{case.example}.toml"
    portfolio.write_text(example_text(case.example) + case.more_toml)
    label = ", with MADE-UP reserve prices" if case.made_up_reserve_prices else ""
    if case.made_up_reserve_prices:
        load(home, write_made_up_reserve_prices(home / "made-up-reserve.csv", case.days[-1]))
    print(f"\n{name}: {case.example}.toml{label}")
    print("day        status       gap %  bid s (CPU) settle s (CPU)    MB   expected   realized")
    days = []
    for day in case.days[:most_days]:
        which = [portfolio, "--day", day]
        days.append(apart(home, ["bid", *which, "--offline"], ["settle", *which]))
        print(day, line_of(*days[-1]), flush=True)
    good = [(bid, settled) for bid, settled in days if not (bid["exit"] or settled["exit"])]
    if good:
        seconds = [bid["seconds"] for bid, _ in good]
        print(
            f"{len(good)} of {len(days)} days: bid median {median(seconds):.0f} s, longest "
            f"{max(seconds):.0f} s; largest gap {max(gap_of(bid) for bid, _ in good):.3f} %; "
            f"peak {max(settled['peak_mb'] for _, settled in good):.0f} MB"
        )
    return len(good) == len(days) and all(bid["status"] == "optimal" for bid, _ in good)


def gap_of(bid: Figures) -> float:
    return float("inf") if bid["gap"] is None else 100 * bid["gap"]


def line_of(bid: Figures, settled: Figures) -> str:
    if bid["exit"] or settled["exit"]:
        return f"FAILED: {bid.get('error') or settled['error']}"
    times = " ".join(f"{step['seconds']:7.1f} ({step['cpu']:3.0f})" for step in (bid, settled))
    return (
        f"{bid['status']:10} {gap_of(bid):7.3f}{times} {settled['peak_mb']:6.0f} "
        f"{bid['expected_profit']:10,.0f} {settled['realized_profit']:10,.0f} "
        + " ".join(settled["flags"])
    )


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("cases", nargs="*", help=f"some of {', '.join(CASES)}; all if none")
    parser.add_argument("--days", type=int, default=31, help="at most this many of each case")
    parser.add_argument("--keep", type=Path, help="leave the homes in this new folder")
    options = parser.parse_args()
    if unknown := set(options.cases) - set(CASES):
        parser.error(f"there is no case {', '.join(unknown)}")
    with tempfile.TemporaryDirectory() as scratch:
        loaded = (options.keep or Path(scratch)) / "loaded"
        load(loaded, *(options.data / p for p in ("omie/day_ahead", "omie/intraday", "series")))
        passed = [run_case(name, loaded, options.days) for name in options.cases or CASES]
    return 0 if all(passed) else 1


if __name__ == "__main__":
    sys.exit(main())
