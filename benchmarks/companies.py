"""What each company earns after tax on real prices, with and without impact and intraday.

python -m benchmarks.companies [--from DAY] [--to DAY] [--companies real-gas] [--cases impact]

MIBEL_SHARED names the folder with data/ and companies/. Other options go to `mibel backtest`.
"""

import argparse
import sys
import tomllib
from collections.abc import Iterator
from datetime import date, timedelta
from pathlib import Path
from typing import NamedTuple

from benchmarks.support.real_data import (
    FIRST_UNSEEN_DAY,
    SHARED,
    mibel,
    parser_with_home,
    real_home,
)
from sql import backtests
from sql.store import Store

# Every real series exists on these days.
FIRST_DAY, LAST_DAY = date(2026, 1, 1), date(2026, 2, 28)


class Case(NamedTuple):
    impact: float
    intraday: bool


CASES = {
    "day-ahead": Case(0, False),
    "intraday": Case(0, True),
    "impact": Case(4, False),
    "both": Case(4, True),
}


def taxed_copy(company: str, sessions: list[int], folder: Path) -> Path:
    """The company's file with Spain's generation tax, and with those intraday auctions."""
    text = (SHARED / "companies" / f"{company}.toml").read_text()
    if "charges" not in tomllib.loads(text):
        text += '\n[charges]\ngeneration_tax = "ES"\n'
    if sessions:
        text += f"\n[markets]\nsessions = {sessions}\n"
    (path := folder / f"{company}.toml").write_text(text)
    return path


def spans(first: date, last: date) -> list[tuple[date, date]]:
    """The days on which settings were chosen, and the later ones."""
    tuned = first, min(last, FIRST_UNSEEN_DAY - timedelta(days=1))
    return [(a, b) for a, b in (tuned, (max(first, FIRST_UNSEEN_DAY), last)) if a <= b]


def run_cases(home: Path, given: argparse.Namespace, options: list[str]) -> dict[str, list[int]]:
    """By company, the id of each case's backtest."""
    ids: dict[str, list[int]] = {company: [] for company in given.companies}
    span = ("--from", given.first, "--to", given.last)
    for name in given.cases:
        case = CASES[name]
        for company in given.companies:
            path = taxed_copy(company, given.sessions if case.intraday else [], home)
            words = (*span, "--impact", case.impact, "--ceiling-only", *options)
            reply, cost = mibel(home, "backtest", path, *words)
            print(f"{company}, {name}: backtest {reply['backtest_id']}, {cost}", file=sys.stderr)
            ids[company].append(reply["backtest_id"])
    return ids


def table_rows(home: Path, ids: dict[str, list[int]], first: date, last: date) -> Iterator[str]:
    """In thousands of EUR. A reservoir's change of level counts, as it does in the ceiling."""
    with Store(home).read() as session:
        for company, of_cases in ids.items():
            for since, until in spans(first, last):
                totals = [backtests.totals(session, n, since, until) or {} for n in of_cases]
                cells = [
                    f"{(t['realized_profit'] + (t['water_eur'] or 0)) / 1000:,.0f}"
                    + (f" ({100 * t['ceiling_capture']:.1f} %)" if t["ceiling_profit"] > 0 else "")
                    for t in totals
                ]
                ceiling = f"{totals[0]['ceiling_profit'] / 1000:,.0f}"
                yield f"| `{company}` | {since} to {until} | {ceiling} | {' | '.join(cells)} |"


def main() -> None:
    if not (companies := sorted(path.stem for path in (SHARED / "companies").glob("*.toml"))):
        sys.exit("Set MIBEL_SHARED to the folder with data/ and companies/.")
    parser = parser_with_home(__doc__)
    parser.add_argument("--from", dest="first", type=date.fromisoformat, default=FIRST_DAY)
    parser.add_argument("--to", dest="last", type=date.fromisoformat, default=LAST_DAY)
    parser.add_argument("--companies", nargs="+", choices=companies, default=companies)
    parser.add_argument("--cases", nargs="+", choices=CASES, default=list(CASES))
    parser.add_argument("--sessions", nargs="+", type=int, choices=[1, 2], default=[1])
    given, for_backtest = parser.parse_known_args()
    with real_home(given.home) as home:
        ids = run_cases(home, given, for_backtest)
        print(f"| company | days | ceiling | {' | '.join(given.cases)} |")
        print("|---" * (3 + len(given.cases)) + "|")
        print(*table_rows(home, ids, given.first, given.last), sep="\n")


if __name__ == "__main__":
    main()
