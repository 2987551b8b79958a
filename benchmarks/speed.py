"""Speed and peak memory: against the plain model, against PyPSA, and as the problem grows."""

import argparse
from collections.abc import Iterator
from dataclasses import replace
from importlib.util import find_spec

from benchmarks.support.cases import PAPER_CASES, Fleet, StoreCase, Stores, reference_folder
from benchmarks.support.timing import (
    Case,
    Contender,
    Timing,
    daily,
    measure,
    ours,
    plain,
    with_pypsa,
)

# The first of each family is what the others are compared with.
_GROWTH: dict[str, list[Case]] = {
    "units": [Fleet(units, 96, 1000) for units in (10, 30, 100)],
    "periods": [Fleet(10, periods, 1000) for periods in (24, 96)],
    "scenarios": [
        replace(PAPER_CASES["futures"], fan=None, scenarios=count) for count in (100, 1000, 10_000)
    ],
    "units with blocks": [
        Fleet(units, 96, 200, orders="blocks", contracts=False) for units in (10, 30, 100)
    ],
}


def _header(*names: str) -> str:
    return _row(*names) + "\n" + _row(*["---"] * len(names))


def _row(*cells: object) -> str:
    return "| " + " | ".join(map(str, cells)) + " |"


def _outcome(timing: Timing) -> str:
    if timing.profit_eur is None:
        return "no plan"
    return f"{timing.profit_eur:,.0f}" + ("" if timing.gap is None else f" ({timing.gap:.3%})")


def papers(seconds: float) -> Iterator[str]:
    yield "Reference fans." if reference_folder() else "SIMULATED fans: MIBEL_SHARED is not set."
    yield _header(
        "case", "gap", "ours, s", "plain, s", "times faster", "ours, EUR", "plain, EUR", "MB"
    )
    for name, case in PAPER_CASES.items():
        own, other = measure(ours, case, seconds), measure(plain, case, seconds)
        over = "" if other.proven else "over "
        ratio = f"{over}{other.seconds / own.seconds:,.0f}" if own.proven else "not proven"
        times = (f"{own.seconds:.2f}", f"{over}{other.seconds:.1f}", ratio)
        memory = f"{own.peak_mb:,.0f} / {other.peak_mb:,.0f}"
        yield _row(name, f"{case.gap:.2%}", *times, _outcome(own), _outcome(other), memory)


def pypsa(seconds: float) -> Iterator[str]:
    if not find_spec("pypsa"):
        yield "PyPSA is left out. Install it with: pip install -e '.[pypsa]'"
        return
    yield "A SIMULATED fleet and price path, from data to answer."
    yield _header("units", "ours, s", "PyPSA, s", "times faster", "ours, EUR", "PyPSA, EUR", "MB")
    for units in (10, 100):
        case = Fleet(units, 24, 1, gap=1e-7, contracts=False, quadratic=False)
        own, other = measure(ours, case, seconds), measure(with_pypsa, case, seconds)
        profits = (own.profit_eur or 0.0, other.profit_eur or 0.0)
        if abs(profits[0] - profits[1]) > 1:
            raise SystemExit(f"The profits differ for {units} units: {profits}")
        times = (f"{own.total_seconds:.2f}", f"{other.seconds:.2f}")
        ratio = f"{other.seconds / own.total_seconds:.1f}"
        memory = f"{own.peak_mb:,.0f} / {other.peak_mb:,.0f}"
        yield _row(units, *times, ratio, *(f"{eur:,.2f}" for eur in profits), memory)


def growth(seconds: float) -> Iterator[str]:
    yield "SIMULATED fans."
    yield _header(
        "grows in", "units, periods, scenarios", "s", "times the first", "to offers, s", "gap", "MB"
    )
    for family, cases in _GROWTH.items():
        first = None
        for case in cases:
            (portfolio, fan), own = case.load(), measure(ours, case, seconds)
            first = first or own
            size = f"{len(portfolio.plants)}, {fan.periods}, {fan.scenarios:,}"
            times = (f"{own.seconds:.2f}", f"{own.seconds / first.seconds:.1f}")
            rest = (f"{own.total_seconds:.2f}", f"{own.gap:.3%}", f"{own.peak_mb:,.0f}")
            yield _row(family, size, *times, *rest)


def stores(seconds: float) -> Iterator[str]:
    yield _header("case", "s", "against, s", "times", "EUR", "against, EUR", "MB")
    pairs: dict[str, tuple[Contender, Case, Contender, Case]]
    pairs = {"100 SIMULATED stores, against 10": (daily, Stores(100), daily, Stores(10))}
    if reference_folder() and find_spec("pypsa"):
        negative = StoreCase("battery-negative")
        pairs["battery-negative, against PyPSA"] = (ours, negative, with_pypsa, negative)
    for name, (contender, case, rival, other_case) in pairs.items():
        own, other = measure(contender, case, seconds), measure(rival, other_case, seconds)
        times = (own.total_seconds, other.total_seconds, own.total_seconds / other.total_seconds)
        cells = (*(f"{each:.2f}" for each in times), _outcome(own), _outcome(other))
        yield _row(name, *cells, f"{own.peak_mb:,.0f} / {other.peak_mb:,.0f}")


def main() -> None:
    parts = {part.__name__: part for part in (papers, pypsa, growth, stores)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=parts, action="append")
    parser.add_argument("--seconds", type=float, default=120, help="each solve's time limit")
    arguments = parser.parse_args()
    for name in arguments.only or parts:
        for line in parts[name](arguments.seconds):
            print(line, flush=True)
        print()


if __name__ == "__main__":
    main()
