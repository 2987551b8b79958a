"""What each fan and kind of order earns on real prices, against the ceiling and perfect foresight.

python -m benchmarks.capture [--rows forecast blocks] [--home DIR]

MIBEL_SHARED names the folder whose data/ has OMIE's files and the series.
"""

import argparse
import json
import os
import sys
import tempfile
import time
from contextlib import suppress
from datetime import date, timedelta
from pathlib import Path

import psutil

from sql import backtests
from sql.store import Row, Store

SHARED = Path(os.environ.get("MIBEL_SHARED", ""))
# What companies with fuel indices, solar farms or intraday auctions need besides.
MORE_DATA = [
    SHARED / "data" / part for part in ("omie/intraday", "second_session", "fuel", "solar")
]
PORTFOLIO = Path(__file__).parents[1] / "examples" / "merchant-gas.toml"
FIRST_DAY, FIRST_UNSEEN_DAY, LAST_DAY = date(2025, 10, 1), date(2026, 2, 1), date(2026, 4, 30)
# Only the first row pays for every comparison.
ROWS = {
    "forecast": "--scenarios forecast --orders curves",
    "forecast-no-ree": "--scenarios forecast --orders curves --no-ree --brief",
    "arima": "--scenarios arima --orders curves --brief",
    "historical": "--scenarios historical --orders curves --brief",
    "blocks": "--scenarios forecast --orders blocks --brief",
    "blocks-no-ree": "--scenarios forecast --orders blocks --no-ree --brief",
    "blocks-rejected": "--scenarios forecast --orders blocks --reject 0.1 --brief",
    "complex": "--scenarios forecast --orders complex --brief",
}
SPANS = {
    "all": (FIRST_DAY, LAST_DAY),
    "tuned on": (FIRST_DAY, FIRST_UNSEEN_DAY - timedelta(days=1)),
    "unseen": (FIRST_UNSEEN_DAY, LAST_DAY),
}
COLUMNS = {
    "realized_profit": ",.0f",
    "ceiling_profit": ",.0f",
    "ceiling_capture": ".1%",
    "perfect_profit": ",.0f",
    "capture": ".1%",
    "mean_capture": ".1%",
    "yesterday_capture": ".1%",
    "hourly_mae": ".2f",
    "mae_to_last_week": ".3f",
    "mae_to_yesterday": ".3f",
    "crps": ".2f",
    "energy_score": ".2f",
    "coverage_50": ".1%",
    "coverage_90": ".1%",
    "vss_eur": ",.0f",
    "evpi_eur": ",.0f",
}


def mibel(home: Path, *words: object) -> tuple[Row, str]:
    """The command's reply, and what it cost with all its processes together."""
    command = [sys.executable, "-m", "orchestration", *map(str, words), "--json"]
    began, cpu_before, peak = time.perf_counter(), sum(os.times()[2:4]), 0
    with tempfile.TemporaryFile() as reply:
        process = psutil.Popen(command, stdout=reply, env=os.environ | {"MIBEL_HOME": str(home)})
        while process.poll() is None:
            with suppress(psutil.Error):
                family = [process, *process.children(recursive=True)]
                peak = max(peak, sum(member.memory_info().rss for member in family))
            time.sleep(0.5)
        if process.returncode:
            sys.exit(f"`{' '.join(command)}` failed.")
        seconds, cpu = time.perf_counter() - began, sum(os.times()[2:4]) - cpu_before
        reply.seek(0)
        return json.load(reply), f"{seconds:.0f} s, {cpu:.0f} s of CPU, {peak / 1e9:.2f} GB"


def import_real_data(home: Path) -> None:
    if not (shared := os.environ.get("MIBEL_SHARED")):
        sys.exit("Set MIBEL_SHARED to the folder with the real market data.")
    data = Path(shared) / "data"
    mibel(home, "import", data / "omie" / "day_ahead", data / "series")


def measure(home: Path, names: list[str], extra: list[str]) -> None:
    import_real_data(home)
    print(f"| row | days | {' | '.join(COLUMNS)} | cost |\n|{'---|' * (len(COLUMNS) + 3)}")
    for name in names:
        days = ("--from", FIRST_DAY, "--to", LAST_DAY)
        reply, cost = mibel(home, "backtest", PORTFOLIO, *days, *ROWS[name].split(), *extra)
        for span, (first, last) in SPANS.items():
            with Store(home).read() as session:
                totals = backtests.totals(session, reply["backtest_id"], first, last) or {}
            cells = ("" if totals[k] is None else format(totals[k], f) for k, f in COLUMNS.items())
            paid = cost if span == "all" and not reply["resumed_days"] else ""
            print(f"| {name} | {span} | {' | '.join(cells)} | {paid} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", nargs="+", choices=ROWS, default=list(ROWS))
    parser.add_argument("--home", type=Path, help="keep the results here, and resume from them")
    arguments, for_backtest = parser.parse_known_args()
    with tempfile.TemporaryDirectory() as folder:
        measure(arguments.home or Path(folder), arguments.rows, for_backtest)


if __name__ == "__main__":
    main()
