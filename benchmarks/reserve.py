"""What secondary reserve adds on real prices: each portfolio's backtest without it and with it.

python -m benchmarks.reserve [--cases band] [--days N] [--home DIR]

MIBEL_SHARED names the folder whose data/ has OMIE's files and the reserve prices.
"""

import argparse
import os
import sys
import tempfile
from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path

from benchmarks.capture import mibel
from orchestration.templates import example_text


@dataclass(frozen=True)
class Case:
    """`portfolio` is a file's text in which the line `key = true` turns the reserve on."""

    portfolio: str
    key: str
    zone: str
    data: tuple[str, ...]
    first_day: date
    last_day: date


CASES = {
    # No intraday prices of 2018 are at hand.
    "band": Case(
        example_text("multimarket").replace("intraday = true\n", ""),
        "reserve",
        "ES",
        ("omie/day_ahead/marginalpdbc_2018.zip", "reserve/spain_2018.csv"),
        date(2018, 4, 1),
        date(2018, 6, 30),
    ),
}


def measure(name: str, home: Path, data: Path, most_days: int) -> None:
    case = CASES[name]
    mibel(home, "import", *(data / path for path in case.data), "--zone", case.zone)
    last_day = min(case.last_day, case.first_day + timedelta(days=most_days - 1))
    for switch in ("false", "true"):
        path = home / f"{name}.toml"
        path.write_text(case.portfolio.replace(f"{case.key} = true", f"{case.key} = {switch}"))
        days = ("--from", case.first_day, "--to", last_day)
        row, cost = mibel(home, "backtest", path, *days, "--brief", "--processes", 1)
        cells = [name, f"{case.key} = {switch}", row["days"]]
        cells += [f"{row[column]:,.0f}" for column in ("realized_profit", "perfect_profit")]
        cells += [row[f"{kind}_days"] for kind in ("shortfall", "unproven", "provisional")]
        print(f"| {' | '.join(map(str, cells))} | {cost} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", nargs="+", choices=CASES, default=list(CASES))
    parser.add_argument("--days", type=int, default=366, help="at most this many of each case")
    parser.add_argument("--home", type=Path, help="keep the results here, and resume from them")
    arguments = parser.parse_args()
    if not (shared := os.environ.get("MIBEL_SHARED")):
        sys.exit("Set MIBEL_SHARED to the folder with the real market data.")
    print("| case | key | days | realized | perfect | short | unproven | provisional | cost |")
    print(f"|{'---|' * 9}")
    with tempfile.TemporaryDirectory() as folder:
        for name in arguments.cases:
            home = (arguments.home or Path(folder)) / name
            measure(name, home, Path(shared) / "data", arguments.days)


if __name__ == "__main__":
    main()
