"""Time and peak memory of `mibel import`, and how they grow with ten times the data.

python -m benchmarks.imports [PATH ...]

The files are made up, in the real formats. Each PATH, such as a folder of OMIE's own files, is
measured as well. Times are of the whole command, its start included.
"""

import os
import random
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from pathlib import Path

from ingest.omie.prices import price_file_text
from models.market.calendar import Horizon

_FIRST_DAY = date(2026, 1, 1)
_DAYS, _GROWTH, _MOST_SLOWDOWN = 1_000, 10, 12


@dataclass(frozen=True)
class Cost:
    seconds: float
    cpu_seconds: float
    peak_mb: float

    def __str__(self) -> str:
        return f"{self.seconds:6.1f} s {self.cpu_seconds:6.1f} s CPU {self.peak_mb:6.0f} MB"


def write_prices(folder: Path, days: int) -> None:
    for day in (_FIRST_DAY + timedelta(n) for n in range(days)):
        prices = [random.uniform(-5, 200) for _ in range(Horizon.of(day).periods)]
        path = folder / f"marginalpdbc_{day:%Y%m%d}.1"
        path.write_bytes(price_file_text(day, prices).encode())


def write_series(folder: Path, days: int) -> None:
    first = datetime(_FIRST_DAY.year, 1, 1, tzinfo=UTC)
    with (folder / "series.csv").open("w") as file:
        file.write("start,wind_mw,surplus_price,deficit_price\n")
        for start in (first + timedelta(minutes=15 * n) for n in range(96 * days)):
            values = ",".join(f"{random.uniform(0, top):.2f}" for top in (20_000, 200, 200))
            file.write(f"{start:%Y-%m-%dT%H:%MZ},{values}\n")


def write_futures(folder: Path, days: int) -> None:
    with (folder / "futures.csv").open("w") as file:
        file.write("trade_date,contract,settlement_price\n")
        for day in (_FIRST_DAY + timedelta(n) for n in range(days)):
            for week in range(1, 51):
                price = random.uniform(20, 120)
                file.write(f"{day},FTB Wk{week:02}-{day.year % 100 + 1},{price:.2f}\n")


def measure(path: Path) -> Cost:
    with tempfile.TemporaryDirectory() as home, tempfile.TemporaryFile("w+") as log:
        started = time.perf_counter()
        process = subprocess.Popen(
            [sys.executable, "-m", "orchestration", "import", str(path)],
            env=os.environ | {"MIBEL_HOME": home},
            stdout=log,
            stderr=log,
        )
        _, status, usage = os.wait4(process.pid, 0)
        if status:
            log.seek(0)
            sys.exit(log.read())
        peak_mb = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
        return Cost(time.perf_counter() - started, usage.ru_utime + usage.ru_stime, peak_mb)


def measure_made_up(write: Callable[[Path, int], None], days: int) -> Cost:
    with tempfile.TemporaryDirectory() as folder:
        write(Path(folder), days)
        return measure(Path(folder))


def main() -> int:
    random.seed(1)
    for path in sys.argv[1:]:
        print(f"{path}\n{'':24}{measure(Path(path))}")
    slowdowns = []
    for write in (write_prices, write_series, write_futures):
        costs = {days: measure_made_up(write, days) for days in (_DAYS, _GROWTH * _DAYS)}
        for days, cost in costs.items():
            print(f"{write.__name__.removeprefix('write_'):10}{days:8,} days {cost}")
        small, large = costs.values()
        slowdowns.append(large.seconds / small.seconds)
        print(f"{'':10}{_GROWTH} times the data takes {slowdowns[-1]:.1f} times as long")
    return int(max(slowdowns) > _MOST_SLOWDOWN)


if __name__ == "__main__":
    sys.exit(main())
