"""What secondary reserve adds on real prices: each portfolio's backtest without it and with it.

python -m benchmarks.reserve [--cases band battery] [--days N] [--home DIR]
python -m benchmarks.reserve --times

MIBEL_SHARED names the folder whose data/ has OMIE's files and the reserve prices, and whose
companies/ has the portfolios.
"""

import re
import tempfile
from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path

from benchmarks.afternoon import SMALL, measure_times
from benchmarks.support.real_data import SHARED, mibel, parser_with_home
from sql.store import Store

EXAMPLES, DATA = Path(__file__).parents[1] / "examples", SHARED / "data"
PORTUGAL = DATA / "reserve" / "portugal_2026.csv"
COLUMNS = (
    *("days", "realized_profit", "reserve_up_mw_hours", "reserve_down_mw_hours"),
    *("reserve_income_eur", "reserve_shortfall_eur"),
    *("shortfall_days", "unproven_days", "provisional_days"),
)


@dataclass(frozen=True)
class Case:
    """With `reserve_mw` it is today's reserve in Portugal, and else the paper's band in Spain."""

    portfolio: Path
    reserve_mw: int | None = None
    # The first week of Portugal's prices is the first forecast's.
    first_day: date = date(2026, 1, 8)
    last_day: date = date(2026, 4, 30)

    @property
    def zone(self) -> str:
        return "PT" if self.reserve_mw else "ES"

    def text(self, has_reserve: bool) -> str:
        text, switch = self.portfolio.read_text(), str(has_reserve).lower()
        if not self.reserve_mw:
            # No intraday prices of 2018 are at hand.
            return text.replace("reserve = true\nintraday = true", f"reserve = {switch}")
        text = with_reserve_mw(text.replace('zone = "ES"', 'zone = "PT"'), self.reserve_mw)
        return f"{text}\n[markets]\nsessions = [1, 2]\nafrr = {switch}\n"


CASES = {
    "band": Case(EXAMPLES / "multimarket.toml", None, date(2018, 4, 1), date(2018, 6, 30)),
    "gas": Case(EXAMPLES / "merchant-gas.toml", 40),
    "battery": Case(SHARED / "companies" / "battery.toml", 50, last_day=date(2026, 2, 28)),
    "hydro": Case(SHARED / "companies" / "hydro.toml", 40, last_day=date(2026, 1, 31)),
}


def with_reserve_mw(text: str, mw: int) -> str:
    return re.sub(r"^\[\[(thermal|storage)]]$", rf"\g<0>\nreserve_mw = {mw}", text, flags=re.M)


def load(home: Path, zone: str, *more: Path) -> None:
    if not Store(home).path.exists():
        omie = (DATA / "omie" / "day_ahead", DATA / "omie" / "intraday", DATA / "second_session")
        mibel(home, "import", *omie, DATA / "series" / "forecasts.csv")
        mibel(home, "import", *more, "--zone", zone)


def measure(name: str, folder: Path, most_days: int) -> None:
    case = CASES[name]
    home, path = folder / case.zone, folder / f"{name}.toml"
    load(home, case.zone, PORTUGAL if case.reserve_mw else DATA / "reserve" / "spain_2018.csv")
    last_day = min(case.last_day, case.first_day + timedelta(days=most_days - 1))
    for has_reserve in (False, True):
        path.write_text(case.text(has_reserve))
        days = ("--from", case.first_day, "--to", last_day)
        row, cost = mibel(home, "backtest", path, *days, "--brief", "--processes", 1)
        cells = ("" if row[column] is None else f"{row[column]:,.0f}" for column in COLUMNS)
        label = f"{name}, {'with' if has_reserve else 'without'}"
        print(f"| {label} | {' | '.join(cells)} | {cost} |", flush=True)


def measure_step_times(folder: Path) -> None:
    """Of small-company, with Portugal's reserve prices standing in for Spain's."""
    home, path = folder / "times", folder / "small-company.toml"
    others = (DATA / "series" / "wind_and_imbalance.csv", DATA / "solar", DATA / "fuel")
    load(home, "ES", PORTUGAL, *others)
    markets = "\n[markets]\nsessions = [1, 2, 3]\nafrr = true\n"
    path.write_text(with_reserve_mw(SMALL.read_text(), 15) + markets)
    measure_times(home, path)


def main() -> None:
    parser = parser_with_home(__doc__)
    parser.add_argument("--cases", nargs="+", choices=CASES, default=list(CASES))
    parser.add_argument("--days", type=int, default=366, help="at most this many of each case")
    parser.add_argument("--times", action="store_true", help="time the steps of small-company")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        folder = arguments.home or Path(scratch)
        if arguments.times:
            measure_step_times(folder)
            return
        print(f"| case | {' | '.join(COLUMNS)} | cost |\n|{'---|' * (len(COLUMNS) + 2)}")
        for name in arguments.cases:
            measure(name, folder, arguments.days)


if __name__ == "__main__":
    main()
