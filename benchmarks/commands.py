"""Wall and CPU seconds of whole commands, beside those of an earlier release.

python -m benchmarks.commands DATA --beside c01e546 [--case NAME ...] [--days N] [--repeats N]

DATA is the folder of real data: it has data/omie/day_ahead/, data/series/, faults/ and companies/.
Each tree imports the same files into a home of its own. The trees then take turns, every run on a
fresh copy of that home, and the median counts. The exit status is 1 if a target is missed.
"""

import argparse
import compileall
import re
import resource
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path

from benchmarks.support.release import THIS_TREE, NoHistoryError, environment_for, unpacked

_DAY, _BACKTEST_FROM = date(2026, 2, 19), date(2026, 1, 1)
_PACKAGES = ("ingest", "models", "orchestration", "sql")
# By case: the command, the portfolio, and the most it may take as a share of the release's time.
_CASES = {
    "bid": ("bid", "merchant-gas", 0.7),
    "settle": ("settle", "merchant-gas", 0.7),
    "bid-ramped": ("bid", "one-unit-running", 0.7),
    "settle-ramped": ("settle", "one-unit-running", 0.7),
    "backtest": ("backtest", "merchant-gas", 1.5),
    "backtest-ramped": ("backtest", "real-gas", 0.25),
}
Words = Sequence[object]


@dataclass(frozen=True)
class Cost:
    """`cpu_seconds` include those of worker processes."""

    seconds: float
    cpu_seconds: float


def run(tree: Path, home: Path, words: Words) -> Cost:
    """One `mibel` command, from the start of its process to the end."""
    before, began = _children_cpu_seconds(), time.perf_counter()
    done = subprocess.run(
        [sys.executable, "-m", "orchestration", *map(str, words)],
        cwd=tree,
        env=environment_for(tree, MIBEL_HOME=str(home)),
        capture_output=True,
        text=True,
    )
    if done.returncode:
        sys.exit(f"`mibel {words[0]}` failed in {tree}:\n{done.stderr}")
    return Cost(time.perf_counter() - began, _children_cpu_seconds() - before)


def _children_cpu_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def write_portfolios(data: Path, folder: Path) -> None:
    """In keys that the release knows, with fuel prices that hold on the days measured."""
    shutil.copy(THIS_TREE / "examples" / "merchant-gas.toml", folder)
    ramped = (data / "faults" / "one-unit-running.toml").read_text(encoding="utf-8")
    ramped = ramped.replace("from = 2026-04-01", "from = 2025-01-01")
    (folder / "one-unit-running.toml").write_text(ramped, encoding="utf-8")
    gas = (data / "companies" / "real-gas.toml").read_text(encoding="utf-8")
    gas = gas.partition("[charges]")[0]
    for index, price in (("mibgas", 32), ("eua", 75)):
        gas = re.sub(rf'index = "{index}"\nprice = 0', f"price = {price}", gas)
    (folder / "real-gas.toml").write_text(gas, encoding="utf-8")


def stock(tree: Path, home: Path, data: Path) -> None:
    """Import a year and more of feeds, and compile the code as an installation would."""
    for package in _PACKAGES:
        compileall.compile_dir(tree / package, quiet=1)
    series = sorted((data / "data" / "series").glob("*.csv"))
    run(tree, home, ["import", *_price_files(data), *series])


def _price_files(data: Path) -> list[Path]:
    return sorted((data / "data" / "omie" / "day_ahead").glob("marginalpdbc_202[56]*"))


def steps_of(command: str, portfolio: Path, days: int) -> list[Words]:
    """The commands that prepare the home, then the one to time. The desk has bid the day before."""
    if command == "backtest":
        last_day = _BACKTEST_FROM + timedelta(days=days - 1)
        return [["backtest", portfolio, "--from", _BACKTEST_FROM, "--to", last_day]]
    bids: list[Words] = [
        ["bid", portfolio, "--day", day, "--offline"] for day in (_DAY - timedelta(days=1), _DAY)
    ]
    return bids if command == "bid" else [bids[-1], ["settle", portfolio, "--day", _DAY]]


def measure(homes: dict[Path, Path], data: Path, steps: list[Words], repeats: int) -> list[Cost]:
    """The median cost of the last step, for each tree and its stocked home."""
    costs: dict[Path, list[Cost]] = {tree: [] for tree in homes}
    with tempfile.TemporaryDirectory() as folder:
        ready = {tree: Path(folder) / home.name for tree, home in homes.items()}
        for tree, home in homes.items():
            shutil.copytree(home, ready[tree], symlinks=True)
            for words in steps[:-1]:
                run(tree, ready[tree], words)
        for repeat in range(repeats):
            for tree, home in ready.items():
                fresh = shutil.copytree(home, f"{home}-{repeat}", symlinks=True)
                # The first command after a copy checks the analysts' database row by row.
                run(tree, Path(fresh), ["import", _price_files(data)[0]])
                costs[tree].append(run(tree, Path(fresh), steps[-1]))
    return [
        Cost(
            statistics.median(cost.seconds for cost in runs),
            statistics.median(cost.cpu_seconds for cost in runs),
        )
        for runs in costs.values()
    ]


def compare(release: Path, folder: Path, asked: argparse.Namespace) -> bool:
    """Print a line for each case. Returns whether all met their targets, in wall and CPU time."""
    data, met = asked.data.resolve(), True
    homes = {release: folder / "release", THIS_TREE: folder / "this"}
    write_portfolios(data, folder)
    for tree, home in homes.items():
        stock(tree, home, data)
    print(f"{'':16}{asked.beside:>16}{'this tree':>16}{'share':>16}")
    print(f"{'seconds':16}" + f"{'wall':>8}{'CPU':>8}" * 3 + f"{'target':>8}")
    for name in asked.case or _CASES:
        command, portfolio, target = _CASES[name]
        steps = steps_of(command, folder / f"{portfolio}.toml", asked.days)
        then, now = measure(homes, data, steps, 1 if command == "backtest" else asked.repeats)
        shares = now.seconds / then.seconds, now.cpu_seconds / then.cpu_seconds
        met &= max(shares) <= target
        times = "".join(f"{cost.seconds:8.1f}{cost.cpu_seconds:8.1f}" for cost in (then, now))
        verdict = " MISSED" * (max(shares) > target)
        print(f"{name:16}{times}{shares[0]:8.2f}{shares[1]:8.2f}{target:8.2f}{verdict}", flush=True)
    return met


def _count(text: str) -> int:
    if int(text) < 1:
        raise argparse.ArgumentTypeError("give 1 or more")
    return int(text)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path, metavar="DATA", help="the folder of real data")
    parser.add_argument("--beside", required=True, metavar="COMMIT", help="the earlier release")
    parser.add_argument("--case", action="append", choices=_CASES, help="repeatable; default all")
    parser.add_argument("--days", type=_count, default=31, help="of each backtest")
    parser.add_argument("--repeats", type=_count, default=3, help="of each bid and settlement")
    asked = parser.parse_args()
    try:
        with unpacked(asked.beside) as release, tempfile.TemporaryDirectory() as folder:
            return int(not compare(release, Path(folder), asked))
    except (NoHistoryError, FileNotFoundError) as error:
        parser.error(str(error))


if __name__ == "__main__":
    sys.exit(main())
