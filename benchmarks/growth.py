"""What a portfolio adds to the home folder each day.

python -m benchmarks.growth [EXAMPLE] [DAYS]

Each day is bid and settled as the schedules do it, with its report, on a simulated market that is
loaded beforehand. The first days are not counted: they give every table its first block.
Then run logs are removed as fast as they come, as keep_runs_days does in time; and then kept.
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
from orchestration.instance import open_instance
from orchestration.portfolios import Source
from orchestration.runs import materialize
from orchestration.templates import example_text
from orchestration.watch.retention import remove_old_runs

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


def growth_mb(home: Home, source: Source, days: list[date], pruned: bool) -> dict[str, float]:
    """A day's growth over those days, by folder."""
    before = sizes_in_bytes(home)
    for day in days:
        if pruned:
            with open_instance(home) as instance:
                remove_old_runs(home, instance, datetime.now(UTC) + timedelta(days=2))
        for keys in (bid_keys(source), settle_keys(source)):
            materialize(home, source, day, [*keys, key_of(source, "report")]).raise_unless_only()
    after = sizes_in_bytes(home)
    return {name: (after[name] - before[name]) / len(days) / 1e6 for name in sorted(after)}


def main(example: str = "gas-and-wind", days: str = "8") -> None:
    with tempfile.TemporaryDirectory() as folder:
        os.environ["MIBEL_HOME"] = folder
        home, path, count = Home.at(folder), Path(folder) / "portfolio.toml", int(days)
        path.write_text(example_text(example), encoding="utf-8")
        home.settings_file.write_text("keep_runs_days = 1", encoding="utf-8")
        every = [_FIRST_DAY + timedelta(days=n) for n in range(_UNCOUNTED_DAYS + 2 * count)]
        simulate_for(home, every[0], every[-1])
        source, counted = Source.of(path), every[_UNCOUNTED_DAYS:]
        growth_mb(home, source, every[:_UNCOUNTED_DAYS], pruned=True)
        for title, stretch, pruned in (
            ("run logs expiring", counted[:count], True),
            ("run logs kept", counted[count:], False),
        ):
            growth = growth_mb(home, source, stretch, pruned)
            parts = ", ".join(f"{name} {mb:.2f}" for name, mb in growth.items() if mb)
            print(f"{title}: {sum(growth.values()):.2f} MB a day ({parts})", flush=True)
    print(f"The target is {_MOST_MB:g} MB.")


if __name__ == "__main__":
    main(*sys.argv[1:])
