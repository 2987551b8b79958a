"""What the UI shows beside each asset. Numbers are plotted by day, so they stay numbers."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import dagster as dg
import polars as pl

from models.market.orders import Bid, LaterOffers
from models.scenarios.fan import Fan
from models.settlement.result import Settlement
from orchestration import links
from orchestration.daily.task import Task
from orchestration.quality import status_in_words, verdict
from sql.bids import EMISSIONS
from sql.store import Row

Metadata = dict[str, Any]
_MONEY = ("expected_profit", "offer_profit", "bound", "var", "cvar", "collateral")


def of_fan(row: Row, fan: Fan) -> Metadata:
    mean = fan.probability @ fan.day_ahead
    prices = {"mean": mean.mean(), "lowest": fan.day_ahead.min(), "highest": fan.day_ahead.max()}
    return (
        {"method": row["method"], "scenarios": fan.scenarios, "periods": fan.periods}
        | numbers({f"{name}_price": price for name, price in prices.items()})
        | _notes(row["notes"])
        | {"simulated": row["simulated"], "fan_id": row["fan_id"]}
    )


def of_solve(solve: Row, bid: Bid, warnings: Sequence[str]) -> Metadata:
    return (
        {"status": status_in_words(solve), "search": verdict(solve)}
        | numbers({f"{name}_eur": solve[name] for name in (*_MONEY, "coordination_gain")})
        | numbers({"search_gap": solve["search_gap"]}, digits=6)
        | numbers({"foresight_eur": solve["foresight_eur"]})
        | numbers({name: solve[name] for name in ("build_seconds", "solve_seconds")})
        | numbers({f"expected_{gas}": solve[gas] or None for gas in EMISSIONS})
        | {"orders": _table(_orders(bid, solve["minutes"] / 60))}
        | _notes(warnings)
        | {name: solve[name] for name in ("stands", "before_gate", "simulated", "solve_id")}
    )


def of_later(later: LaterOffers) -> Metadata:
    counts = {"intraday_steps": later.intraday_steps.height, "reserve_offers": later.reserve.height}
    return counts | _notes(later.notes)


def of_settlement(solve: Row, settled: Settlement) -> Metadata:
    profit = settled.realized_profit_eur
    figures = {
        "realized_profit_eur": profit,
        "expected_profit_eur": solve["expected_profit"],
        "surprise_eur": profit - solve["expected_profit"],
        "imbalance_mwh": settled.imbalance_mwh,
    }
    return (
        numbers(figures | {f"realized_{gas}": settled.emissions[gas] or None for gas in EMISSIONS})
        | {"by_unit_and_source": _table(settled.lines.filter(pl.col("profit_eur") != 0))}
        | ({} if settled.accepted.is_empty() else {"orders_cleared": _table(settled.accepted)})
        | _notes(settled.flags)
        | {"provisional": bool(settled.provisional)}
        | {name: solve[name] for name in ("simulated", "solve_id")}
    )


def links_of(task: Task) -> Metadata:
    day = task.home, task.source.name, task.day
    urls = {"desk": links.desk_url(task.home), "report": links.report_url(*day)}
    urls["workbook"] = links.workbook_url(*day)
    return {name: dg.MetadataValue.url(url) for name, url in urls.items()}


def numbers(values: Mapping[str, Any], digits: int = 2) -> Metadata:
    return {name: round(float(v), digits) for name, v in values.items() if v is not None}


def _notes(notes: Iterable[str]) -> Metadata:
    text = " ".join(notes)
    return {"notes": dg.MetadataValue.text(text)} if text else {}


def _orders(bid: Bid, period_hours: float) -> pl.DataFrame:
    units = bid.schedule.group_by("unit", maintain_order=True).agg(
        hours_on=pl.col("on").sum() * period_hours,
        contracts_mwh=(pl.col("bilateral_mw") + pl.col("futures_mw")).sum() * period_hours,
    )
    for details in (
        bid.steps.group_by("unit").agg(steps=pl.len(), offered_mwh=pl.sum("mw") * period_hours),
        bid.blocks.group_by("unit").agg(blocks=pl.n_unique("block")),
        bid.complex_orders.group_by("unit").agg(pl.first("fixed_term_eur")),
    ):
        if not details.is_empty():
            units = units.join(details, on="unit", how="full", coalesce=True, maintain_order="left")
    return units


def _table(rows: pl.DataFrame) -> dg.MetadataValue:
    lines = [rows.columns, ["---:" if kind.is_numeric() else "---" for kind in rows.dtypes]]
    lines += [[_cell(value) for value in row] for row in rows.iter_rows()]
    return dg.MetadataValue.md("\n".join(f"| {' | '.join(line)} |" for line in lines))


def _cell(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:,.0f}"
    # Markdown shows any punctuation mark as it is after a backslash.
    return "" if value is None else re.sub(r"([!-/:-@\[-`{-~])", r"\\\1", str(value))
