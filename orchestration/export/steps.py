"""The export of a later auction's offers: a folder of its own, whole while orders.csv is there."""

import hashlib
import json
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import polars as pl

from models.errors import NoResultError
from models.market.afrr import AfrrOffers
from models.market.afternoon import SessionOffers, StepOffers
from models.market.calendar import Horizon
from models.portfolio.company import Company
from orchestration.export.folder import ORDERS, PACKED, SUMMARY
from orchestration.export.session_orders import faults_in_session_orders, session_orders
from orchestration.export.tables import csv_text, labelled


def write_step_export(
    folder: Path, company: Company, summary: Mapping[str, Any], offers: StepOffers
) -> str:
    """Returns a short digest of the orders, which is also in summary.json."""
    labels = {**summary, "status": "replay" if summary["replay"] else "in time"}
    tables, orders = tables_of_step(company, labels, offers)
    digest = hashlib.sha256(orders.write_csv().encode()).hexdigest()[:8]
    texts = {SUMMARY: json.dumps({**summary, "orders": digest}, indent=2, default=str)}
    texts |= {f"{name}.csv": csv_text(rows) for name, rows in (tables | {"orders": orders}).items()}
    folder.mkdir(parents=True, exist_ok=True)
    for outdated in (ORDERS, PACKED):
        (folder / outdated).unlink(missing_ok=True)
    with tempfile.TemporaryDirectory(prefix=".draft-", dir=folder) as draft:
        for name, text in texts.items():
            (Path(draft) / name).write_bytes(text.encode())
            (Path(draft) / name).replace(folder / name)
    return digest


def tables_of_step(
    company: Company, labels: Mapping[str, Any], offers: StepOffers
) -> tuple[dict[str, pl.DataFrame], pl.DataFrame]:
    """The tables to read, by name, and the one to send."""
    if isinstance(offers, AfrrOffers):
        return _reserve_tables(company, labels, offers)
    horizon, orders = company.horizon, checked_orders(company, offers)
    plan = offers.plan.join(offers.prices.rename({"price": "expected_price"}), on="period")
    tables = {
        "offers": labelled(offers.steps, horizon.intraday, labels),
        "plan": labelled(plan.sort("unit", "period"), horizon, labels),
    }
    return tables, labelled(orders, horizon.intraday, labels)


def checked_orders(company: Company, offers: SessionOffers) -> pl.DataFrame:
    orders = session_orders(company, offers)
    if faults := faults_in_session_orders(company, offers, orders):
        raise NoResultError(
            f"{ORDERS} is not written, since it differs from the audited offers: {faults[0]}."
        )
    return orders


def _reserve_tables(
    company: Company, labels: Mapping[str, Any], offers: AfrrOffers
) -> tuple[dict[str, pl.DataFrame], pl.DataFrame]:
    """The audited blocks are sent as they are."""
    assert company.horizon.day
    quarters, price = Horizon.of(company.horizon.day, 15), {"price": "eur_per_mw_quarter_hour"}
    blocks = offers.blocks.rename(price).cast({"mw": pl.Int64})
    parts = offers.backing.join(
        blocks.drop("mw"), on=["period", "direction", "block"], maintain_order="left"
    )
    tables = {"offers": parts, "plan": offers.plan, "forecast": offers.forecast}
    shown = {name: labelled(rows, quarters, labels) for name, rows in tables.items()}
    return shown, labelled(blocks, quarters, labels)
