"""What each fan and kind of order earns on real prices, against the ceiling and perfect foresight.

python -m benchmarks.capture [--rows forecast blocks] [--home DIR]

MIBEL_SHARED names the folder whose data/ has OMIE's files and the series.
"""

from datetime import timedelta
from pathlib import Path

from benchmarks.support.real_data import (
    FIRST_DAY,
    FIRST_UNSEEN_DAY,
    LAST_DAY,
    MERCHANT_GAS,
    mibel,
    parser_with_home,
    real_home,
)
from sql import backtests
from sql.store import Store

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


def measure(home: Path, names: list[str], extra: list[str]) -> None:
    print(f"| row | days | {' | '.join(COLUMNS)} | cost |\n|{'---|' * (len(COLUMNS) + 3)}")
    for name in names:
        days = ("--from", FIRST_DAY, "--to", LAST_DAY)
        reply, cost = mibel(home, "backtest", MERCHANT_GAS, *days, *ROWS[name].split(), *extra)
        for span, (first, last) in SPANS.items():
            with Store(home).read() as session:
                totals = backtests.totals(session, reply["backtest_id"], first, last) or {}
            cells = ("" if totals[k] is None else format(totals[k], f) for k, f in COLUMNS.items())
            paid = cost if span == "all" and not reply["resumed_days"] else ""
            print(f"| {name} | {span} | {' | '.join(cells)} | {paid} |", flush=True)


def main() -> None:
    parser = parser_with_home(__doc__)
    parser.add_argument("--rows", nargs="+", choices=ROWS, default=list(ROWS))
    arguments, for_backtest = parser.parse_known_args()
    with real_home(arguments.home) as home:
        measure(home, arguments.rows, for_backtest)


if __name__ == "__main__":
    main()
