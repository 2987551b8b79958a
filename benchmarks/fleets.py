"""The daily bid of realistic fleets, beside an earlier release.

python -m benchmarks.fleets DATA --beside c01e546

DATA has a folder fleets/ with the RTS-GMLC portfolios and their two fans. Each bid runs in a
process of its own, with its default settings. Its time leaves out start-up and reading the files.
"""

import argparse
import json
import resource
import subprocess
import sys
import time
from contextlib import nullcontext
from datetime import date
from pathlib import Path
from typing import Any

_DAY = date(2025, 12, 17)
_CASES = [
    ("rts10-bilateral", "curves", "past-days"),
    ("rts73", "curves", "past-days"),
    ("rts73", "blocks", "past-days"),
    ("rts73-bilateral", "curves", "forecast"),
    ("rts73-bilateral", "curves", "past-days"),
    ("rts73-bilateral", "blocks", "past-days"),
]
_COLUMNS = ("portfolio", "orders", "fan", "tree", "EUR", "gap", "audit", "s", "CPU s", "MB")


def bid(folder: str, name: str, orders: str, fan_name: str) -> dict[str, Any]:
    """Uses only names that every release has, since it runs on either tree."""
    import linopy  # noqa: F401  (start-up, whichever tree loads it when)

    from ingest.fan_file import read_fan
    from ingest.portfolio_file import read_portfolio
    from models.desk import bid_for_day
    from models.errors import SolverError
    from models.market.calendar import Horizon
    from models.portfolio.company import company_on
    from models.settlement.audit import audit

    portfolio = read_portfolio(Path(folder) / f"{name}.toml")
    strategy = portfolio.strategy.model_copy(update={"orders": orders})
    company = company_on(portfolio.model_copy(update={"strategy": strategy}), Horizon.of(_DAY))
    fan = read_fan(Path(folder) / f"fan-{fan_name}.csv")
    began, began_cpu = time.perf_counter(), time.process_time()
    try:
        result = bid_for_day(company, fan)
    except SolverError:
        result = None
    row: dict[str, Any] = {
        "s": time.perf_counter() - began,
        "CPU s": time.process_time() - began_cpu,
    }
    if result:
        row |= {"EUR": f"{result.expected_profit_eur:,.0f}", "gap": f"{result.gap:.2%}"}
        row["audit"] = "passed" if audit(company, result.bid, fan).passed else "FAILED"
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return {"EUR": "no plan", "MB": peak // (2**20 if sys.platform == "darwin" else 2**10)} | row


def main() -> None:
    from benchmarks.support.release import THIS_TREE, environment_for, unpacked

    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--beside", metavar="COMMIT")
    arguments = parser.parse_args()
    print("|", " | ".join(_COLUMNS), "|\n" + "|---" * len(_COLUMNS) + "|")
    with unpacked(arguments.beside) if arguments.beside else nullcontext() as release:
        trees = {"this": THIS_TREE} | ({arguments.beside: release} if release else {})
        for case in _CASES:
            for label, tree in trees.items():
                words = [sys.executable, "-P", __file__, "--one", arguments.data / "fleets", *case]
                done = subprocess.run(
                    words, env=environment_for(tree), stdout=subprocess.PIPE, check=True
                )
                row = json.loads(done.stdout.splitlines()[-1])
                row |= dict(zip(_COLUMNS, (*case, label), strict=False))
                row |= {key: f"{row[key]:.1f}" for key in ("s", "CPU s")}
                print("|", " | ".join(str(row.get(key, "")) for key in _COLUMNS), "|", flush=True)


if __name__ == "__main__":
    if sys.argv[1:2] == ["--one"]:
        print(json.dumps(bid(*sys.argv[2:])))
    else:
        main()
