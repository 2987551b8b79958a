"""What a portfolio adds to the home folder each day.

python -m benchmarks.growth [EXAMPLE] [DAYS]

Each day is bid and settled as the schedules do it, with its report, on a simulated market that is
loaded beforehand. Nothing is removed. The first days are not counted: they give every table its
first block. The days are measured as written, and again once pack_exports_days have passed.
"""

import os
import sys
import tempfile
from collections import Counter
from datetime import UTC, date, datetime, timedelta
from pathlib import Path

from orchestration.assets.jobs import bid_keys, settle_keys
from orchestration.assets.keys import key_of
from orchestration.demo import simulate_for
from orchestration.home import Home
from orchestration.portfolios import Source
from orchestration.runtime.runs import materialize
from orchestration.templates import example_text
from orchestration.watch.packing import pack_old_exports

_FIRST_DAY = date(2026, 3, 2)
_UNCOUNTED_DAYS = 2
_MOST_MB = 2.0


def sizes_in_bytes(home: Home) -> Counter[str]:
    """By the home's top folders."""
    sizes: Counter[str] = Counter()
    for path in home.path.rglob("*"):
        if path.is_file() and not path.is_symlink():
            sizes[path.relative_to(home.path).parts[0]] += path.stat().st_size
    return sizes


def run_days(home: Home, source: Source, days: list[date]) -> list[Counter[str]]:
    """The sizes before the first day, and after the last: as written, and once packed."""
    sizes = [sizes_in_bytes(home)]
    for day in days:
        for keys in (bid_keys(source), settle_keys(source)):
            materialize(home, source, day, [*keys, key_of(source, "report")]).raise_unless_only()
        home.store.publish()
    sizes.append(sizes_in_bytes(home))
    pack_old_exports(home, datetime.now(UTC) + timedelta(days=8))
    return [*sizes, sizes_in_bytes(home)]


def main(example: str = "gas-and-wind", days: str = "16") -> None:
    with tempfile.TemporaryDirectory() as folder:
        os.environ["MIBEL_HOME"] = folder
        home, path, count = Home.at(folder), Path(folder) / "portfolio.toml", int(days)
        path.write_text(example_text(example), encoding="utf-8")
        home.settings_file.write_text("pack_exports_days = 7", encoding="utf-8")
        every = [_FIRST_DAY + timedelta(days=n) for n in range(_UNCOUNTED_DAYS + count)]
        simulate_for(home, every[0], every[-1])
        source = Source.of(path)
        run_days(home, source, every[:_UNCOUNTED_DAYS])
        before, *afters = run_days(home, source, every[_UNCOUNTED_DAYS:])
        for title, after in zip(("as written", "once packed"), afters, strict=True):
            growth = {name: (after[name] - before[name]) / count / 1e6 for name in sorted(after)}
            parts = ", ".join(f"{name} {mb:.2f}" for name, mb in growth.items() if mb)
            print(f"{title}: {sum(growth.values()):.2f} MB a day ({parts})", flush=True)
    print(f"The target is {_MOST_MB:g} MB.")


if __name__ == "__main__":
    main(*sys.argv[1:])
