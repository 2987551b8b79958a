"""What a portfolio adds to the home folder each day.

python -m benchmarks.growth [EXAMPLE] [DAYS]

Each day is bid and settled as the schedules do it, with its report, on a simulated market that is
loaded beforehand. The first days are not counted: they give every table its first block.
"""

import os
import sys
import tempfile
from collections import Counter
from datetime import date, timedelta
from pathlib import Path

from orchestration.assets.jobs import bid_keys, settle_keys
from orchestration.assets.keys import key_of
from orchestration.demo import simulate_for
from orchestration.home import Home
from orchestration.portfolios import Source
from orchestration.runs import materialize
from orchestration.templates import example_text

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


def main(example: str = "gas-and-wind", days: str = "10") -> None:
    with tempfile.TemporaryDirectory() as folder:
        os.environ["MIBEL_HOME"] = folder
        home, path = Home.at(folder), Path(folder) / "portfolio.toml"
        path.write_text(example_text(example), encoding="utf-8")
        source, counted = Source.of(path), int(days)
        every = [_FIRST_DAY + timedelta(days=n) for n in range(_UNCOUNTED_DAYS + counted)]
        simulate_for(home, every[0], every[-1])
        for day in every:
            if day == every[_UNCOUNTED_DAYS]:
                before = sizes_in_bytes(home)
            for keys in (bid_keys(source), settle_keys(source)):
                materialize(
                    home, source, day, [*keys, key_of(source, "report")]
                ).raise_unless_only()
        after = sizes_in_bytes(home)
    growth = {name: (after[name] - before[name]) / counted / 1e6 for name in sorted(after)}
    for name, mb in growth.items():
        if mb:
            print(f"{name:10} {mb:5.2f} MB a day")
    print(f"{'total':10} {sum(growth.values()):5.2f} MB a day; the target is {_MOST_MB:g}")


if __name__ == "__main__":
    main(*sys.argv[1:])
