"""How the commands show a solve."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from rich.table import Table

from orchestration.commands.shared import output
from orchestration.quality import verdict

SIMULATED = "SIMULATED market: none of these figures is real."
FIGURES = (
    "expected_profit",
    "bound",
    "gap",
    "search_gap",
    "foresight_eur",
    "offer_profit",
    "build_seconds",
    "solve_seconds",
)
_LINES = (
    ("expected_profit", "Expected profit", "EUR"),
    ("bound", "Upper bound", "EUR"),
    ("foresight_eur", "Most that perfect foresight would add", "EUR"),
    ("offer_profit", "Profit of the offers", "EUR"),
    ("var", "Value at risk", "EUR"),
    ("cvar", "Conditional value at risk", "EUR"),
    ("coordination_gain", "Gain from offering wind with thermal", "EUR"),
    ("collateral", "Collateral, with VAT", "EUR"),
    ("so2_kg", "Expected SO2", "kg"),
    ("nox_kg", "Expected NOx", "kg"),
    ("co2_t", "Expected CO2", "t"),
)


def no_offers(status: str) -> dict[str, Any]:
    return {"status": status} | dict.fromkeys(FIGURES) | {"proven": False}


def solve_lines(summary: Mapping[str, Any]) -> list[str | Table]:
    seconds = summary["build_seconds"] + summary["solve_seconds"]
    title = ", ".join(str(part) for part in (summary["portfolio"], summary["day"]) if part)
    rows = [
        (label, summary[name], unit)
        for name, label, unit in _LINES
        if summary[name] or name == "expected_profit"
    ]
    return [
        f"{title}: {verdict(summary)}. It took {seconds:.1f} s.",
        output.table(("", "", ""), rows),
        *labels(summary["simulated"]),
    ]


def order_outcome(order: Mapping[str, Any]) -> str:
    if order["kind"] == "blocks":
        cleared = f"block {order['block']}" if order["accepted"] else "no block"
        return f"{order['unit']}: {cleared} cleared."
    fate = "cleared" if order["accepted"] else "was withdrawn"
    return f"{order['unit']}: the complex order {fate}."


def withdraw(out: Path | None) -> None:
    """After a failure, nobody must take an earlier run's files for this one's."""
    from orchestration.export.folder import withdraw_export

    if out and withdraw_export(out):
        output.warn(f"The earlier offers in {out} were moved to {out / 'superseded'}.")


@contextmanager
def withdrawing_on_failure(out: Path | None) -> Iterator[None]:
    try:
        yield
    except BaseException:
        withdraw(out)
        raise


def labels(simulated: bool | None) -> list[str]:
    return [SIMULATED] if simulated else []


def warn_all(sentences: Iterable[str | None]) -> None:
    for sentence in dict.fromkeys(filter(None, sentences)):
        output.warn(sentence)
