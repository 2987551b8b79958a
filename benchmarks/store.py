"""The store after five years of daily bids for ten units: the example queries, and a day's run.

python -m benchmarks.store

One quarter-hour day of examples/futures.toml is bid on a simulated market. Its rows are then
stored again for each earlier day, with prices shifted so that they do not compress away.
"""

import contextlib
import io
import os
import shutil
import subprocess
import sys
import tempfile
import time
from datetime import date, timedelta
from pathlib import Path
from statistics import median

from orchestration.cli import main as mibel
from orchestration.demo import simulate_for
from orchestration.home import Home
from orchestration.templates import example_text
from sql.schema import scripts
from sql.store import Session

_DAYS = 1826
_SEED_DAY = date(2026, 3, 20)
_TIMED_DAYS = [_SEED_DAY + timedelta(days=n) for n in (1, 2, 3)]
_MOST_QUERY_SECONDS, _MOST_SLOWDOWN = 1.0, 1.5
_IDS = ("solve_id", "fan_id", "settlement_id", "score_id")
_SHIFTED = ("price", "day_ahead", "plan_profit", "profit_eur", "matched_mw")
_DAYS_AT_ONCE = 200


def prepare(folder: Path) -> Home:
    """Both homes get the whole market, so that they differ only in the bids they hold."""
    home = Home.at(folder)
    simulate_for(home, _SEED_DAY - timedelta(days=_DAYS), _TIMED_DAYS[-1])
    (folder / "futures.toml").write_text(example_text("futures"))
    os.environ["MIBEL_HOME"] = str(folder)
    for words in _commands(home, _SEED_DAY):
        with contextlib.redirect_stdout(io.StringIO()):
            if mibel(words):
                sys.exit("The first day could not be bid and settled.")
    return home


def repeat_day(session: Session, first: int, last: int) -> None:
    """Copy number n of the first solve is for the day n days before it."""
    columns = "SELECT table_name, list(column_name) FROM duckdb_columns() WHERE table_oid IN "
    tables = session.frame(f"{columns} (SELECT table_oid FROM duckdb_tables()) GROUP BY ALL")
    for table, names in tables.iter_rows():
        if ids := [name for name in names if name in _IDS]:
            changes = [f"{name} + 2 * n AS {name}" for name in ids]
            changes += [f"{name} + n * 0.01 AS {name}" for name in names if name in _SHIFTED]
            changes += ["day - n::INTEGER AS day"] * ("day" in names)
            session.connection.execute(
                f"INSERT INTO {table} SELECT t.* REPLACE ({', '.join(changes)}) "
                f"FROM {table} AS t, range({first}, {last}) AS copies(n) "
                f"WHERE {' AND '.join(f'{name} <= 2' for name in ids)} ORDER BY n, t.rowid"
            )


def time_queries(home: Home) -> float:
    slowest = 0.0
    for name, query in scripts("queries").items():
        began, cpu = time.perf_counter(), time.process_time()
        _, rows = home.store.query(query)
        seconds, cpu = time.perf_counter() - began, time.process_time() - cpu
        print(f"{name:24} {seconds:5.2f} s ({cpu:4.2f} CPU) {len(rows):7,} rows")
        slowest = max(slowest, seconds)
    return slowest


def time_day(home: Home, day: date) -> tuple[float, float]:
    """The seconds, and the CPU seconds, of the two commands."""
    began, cpu = time.perf_counter(), sum(os.times()[2:4])
    for words in _commands(home, day):
        environment = os.environ | {"MIBEL_HOME": str(home.path)}
        command = [sys.executable, "-m", "orchestration", *words]
        subprocess.run(command, env=environment, check=True, capture_output=True)
    return time.perf_counter() - began, sum(os.times()[2:4]) - cpu


def _commands(home: Home, day: date) -> list[list[str]]:
    which = [str(home.path / "futures.toml"), "--day", str(day)]
    return [["bid", *which, "--offline"], ["settle", *which]]


def main() -> int:
    with tempfile.TemporaryDirectory() as scratch:
        empty = prepare(Path(scratch) / "empty")
        full = Home.at(shutil.copytree(empty.path, Path(scratch) / "full", symlinks=True))
        for first in range(1, _DAYS + 1, _DAYS_AT_ONCE):
            with full.store.write() as session:
                repeat_day(session, first, min(first + _DAYS_AT_ONCE, _DAYS + 1))
        full.store.publish()
        counts = "SELECT count(DISTINCT day), count(*) FROM offers"
        ((days, steps),), size_mb = (
            full.store.query(counts)[1],
            full.store.path.stat().st_size / 1e6,
        )
        print(f"SIMULATED: {days:,} days, {steps:,} offer steps, {size_mb:,.0f} MB")
        slowest = time_queries(full)
        runs = [(time_day(empty, day), time_day(full, day)) for day in _TIMED_DAYS]
    medians = [[median(run[home][kind] for run in runs) for kind in (0, 1)] for home in (0, 1)]
    for label, (seconds, cpu) in zip(("one day stored", "five years"), medians, strict=True):
        print(f"bid and settle, {label}: {seconds:.1f} s ({cpu:.1f} CPU)")
    slowdown = medians[1][0] / medians[0][0]
    print(f"slowest query {slowest:.2f} s; a day's run takes {slowdown:.2f} times as long")
    return 0 if slowest <= _MOST_QUERY_SECONDS and slowdown <= _MOST_SLOWDOWN else 1


if __name__ == "__main__":
    sys.exit(main())
