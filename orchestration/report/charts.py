"""The numbers behind the page's charts, as plain lists."""

from typing import Any

import numpy as np
import polars as pl

from models.arrays import Floats
from models.market.calendar import Horizon
from models.portfolio.company import Company
from models.scenarios.fan import Fan
from models.settlement.book import Book
from models.settlement.checks.form import unit_ids
from models.settlement.result import Settlement
from orchestration.daily.stored import StoredBid
from orchestration.report.reasons import break_even_price

Chart = dict[str, Any]
_PROFIT_BINS = 24


def clock_labels(horizon: Horizon) -> list[str]:
    return [f"{int(hour):02d}:{round(hour % 1 * 60):02d}" for hour in horizon.clock_hours]


def fan_chart(fan: Fan, real: Floats | None) -> Chart:
    edges = np.quantile(
        fan.day_ahead, [0.05, 0.25, 0.75, 0.95], 0, weights=fan.probability, method="inverted_cdf"
    )
    return {
        "edges": _listed(edges),
        "mean": _listed(fan.probability @ fan.day_ahead),
        "real": None if real is None else _listed(real),
    }


def cost_lines(company: Company) -> list[Chart]:
    """The price at which each plant breaks even at full load, once it is running."""
    return [{"unit": p.id, "price": round(break_even_price(company, p), 2)} for p in company.plants]


def schedule_chart(stored: StoredBid, settled: Settlement | None) -> Chart:
    """Output as settled; until then, what the offers and contracts come to over the fan."""
    horizon, fan = stored.company.horizon, stored.fan
    book, units = Book(stored.bid, horizon.periods, horizon.period_hours), []
    for unit in unit_ids(stored.company):
        if settled:
            mw = settled.dispatch.filter(unit=unit).sort("period")["output_mw"].to_numpy()
        else:
            matched_mw = fan.probability @ book.clear(unit, fan.day_ahead).matched_mw
            mw = matched_mw + book.scheduled(unit, "bilateral_mw")
        units.append({"unit": unit, "mw": _listed(mw)})
    contracts_mw = stored.company.bilateral_mw + sum(f.mw for f in stored.company.futures)
    return {"units": units, "contracts_mw": _listed(contracts_mw) if contracts_mw.any() else None}


def order_charts(stored: StoredBid, settled: Settlement | None) -> list[Chart]:
    """For each unit: its steps by period as (side, price, MW), its blocks, and what cleared."""
    horizon = stored.company.horizon
    book, charts = Book(stored.bid, horizon.periods, horizon.period_hours), []
    fates = {row["unit"]: row for row in settled.accepted.to_dicts()} if settled else {}
    for unit in unit_ids(stored.company):
        steps: list[list[tuple[str, float, float]]] = [[] for _ in range(horizon.periods)]
        for row in book.steps[unit].sort("step").to_dicts() if unit in book.steps else ():
            steps[row["period"] - 1].append((row["side"], row["price"], round(row["mw"], 1)))
        terms = book.complex_orders.get(unit)
        charts.append(
            {
                "unit": unit,
                "steps": steps if any(steps) else None,
                "blocks": _blocks(book.blocks.get(unit)),
                "fixed_term_eur": None if terms is None else terms["fixed_term_eur"][0],
                "accepted": fates.get(unit, {}).get("accepted"),
                "cleared_block": fates.get(unit, {}).get("block"),
            }
        )
    return charts


def profit_chart(profits_eur: Floats, probability: Floats) -> Chart:
    shares, edges = np.histogram(profits_eur, _PROFIT_BINS, weights=probability)
    return {"centres": _listed((edges[1:] + edges[:-1]) / 2), "percent": _listed(100 * shares)}


def _blocks(rows: pl.DataFrame | None) -> list[Chart]:
    if rows is None:
        return []
    blocks = rows.sort("block", "period").group_by("block", maintain_order=True)
    return blocks.agg(pl.first("price"), pl.col("mw").round(1)).to_dicts()


def _listed(values: Floats) -> Any:
    return np.nan_to_num(values).round(2).tolist()
