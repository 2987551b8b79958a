"""A home with the real market data, which MIBEL_SHARED names, and commands run in it."""

import argparse
import json
import os
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import date
from pathlib import Path

import psutil

from sql.store import Row, Store

SHARED = Path(os.environ.get("MIBEL_SHARED", ""))
MERCHANT_GAS = Path(__file__).parents[2] / "examples" / "merchant-gas.toml"
FIRST_DAY, FIRST_UNSEEN_DAY, LAST_DAY = date(2025, 10, 1), date(2026, 2, 1), date(2026, 4, 30)
_PARTS = ("omie/day_ahead", "series", "omie/intraday", "second_session", "fuel", "solar")


def parser_with_home(description: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--home", type=Path, help="keep the results here, and resume from them")
    return parser


@contextmanager
def real_home(kept: Path | None) -> Iterator[Path]:
    """That home, or one for the time being. A new one gets all of the data."""
    if not os.environ.get("MIBEL_SHARED"):
        sys.exit("Set MIBEL_SHARED to the folder with the real market data.")
    with tempfile.TemporaryDirectory() as folder:
        home = kept or Path(folder)
        if not Store(home).path.exists():
            mibel(home, "import", *(SHARED / "data" / part for part in _PARTS))
        yield home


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
