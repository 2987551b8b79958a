"""An intraday auction's offers by offer unit, as they are sent.

A store and the generic unit have one offer unit that sells and one that buys, and neither's
programme may change sign. So a trade first undoes what the one holds, and the rest is the other's.
"""

import polars as pl

from models.market.afternoon import SessionOffers
from models.market.intraday import as_numbered_offers
from models.portfolio.company import Company
from models.settlement.checks.form import check_intraday_steps
from models.units.generic.table import GENERIC_UNIT_ID
from orchestration.export.unit_codes import NO_CODE, unit_codes

_CURVE = ("unit", "period", "side")


def session_orders(company: Company, offers: SessionOffers) -> pl.DataFrame:
    """`role` is the offer unit's own side, which for a plant or a farm is always "sell"."""
    codes = pl.DataFrame(
        [(*key, code or NO_CODE) for key, code in unit_codes(company.portfolio).items()],
        dict.fromkeys(("unit", "role", "code"), pl.String),
        orient="row",
    )
    rows = _by_role(company, offers).join(codes, on=["unit", "role"], how="left")
    rows = rows.with_columns(pl.col("code").fill_null(NO_CODE))
    rows = as_numbered_offers(
        rows.with_columns(step=pl.int_range(1, pl.len() + 1).over(*_CURVE, "role"))
    )
    # Farms may share a code, so an offer's number counts within the code.
    offer = pl.struct("unit", "side", "offer").rank("dense").cast(pl.Int64)
    return (
        rows.with_columns(offer=offer.over(_owner()))
        .select("code", "unit", "role", "side", "offer", "period", "step", "price", "mw")
        .sort("code", "unit", "role", "offer", "period", "step")
    )


def _owner() -> pl.Expr:
    """An offer unit, also where its code is missing."""
    named = pl.concat_str("unit", "role", separator=" ")
    return pl.when(pl.col("code") == NO_CODE).then(named).otherwise("code")


def _by_role(company: Company, offers: SessionOffers) -> pl.DataFrame:
    parts = company.horizon.intraday.periods // company.horizon.periods
    held = offers.plan.select("unit", "programme_mw", of_day_ahead="period")
    rows = offers.steps.with_columns(of_day_ahead=(pl.col("period") - 1) // parts + 1)
    rows = rows.join(held, on=["unit", "of_day_ahead"]).sort(*_CURVE, "offer", "step")
    sells, mw, unit = pl.col("side") == "sell", pl.col("mw"), pl.col("unit")
    to_undo = (pl.when(sells).then(-1).otherwise(1) * pl.col("programme_mw")).clip(0)
    undone = (to_undo - (mw.cum_sum().over(_CURVE) - mw)).clip(0, mw)
    two_way = unit.is_in([each.id for each in company.flexible])
    # The generic unit never undoes a trade, and a plant or a farm only ever undoes its sales.
    undone = (
        pl.when(two_way).then(undone).when(sells | (unit == GENERIC_UNIT_ID)).then(0).otherwise(mw)
    )
    rows = rows.with_row_index().with_columns(undone=undone.round(1))
    other_side = pl.when(sells).then(pl.lit("buy")).otherwise(pl.lit("sell"))
    split = [
        rows.with_columns(role=other_side, mw="undone"),
        rows.with_columns(role="side", mw=(mw - pl.col("undone")).round(1)),
    ]
    return pl.concat(split).filter(mw > 0).sort("index").select(*_CURVE, "role", "price", "mw")


def faults_in_session_orders(
    company: Company, offers: SessionOffers, orders: pl.DataFrame
) -> list[str]:
    """The orders must hold the audited MW at each price, in offers of a valid form."""

    def totals(rows: pl.DataFrame) -> set[tuple]:
        return set(rows.group_by(*_CURVE, "price").agg(pl.sum("mw").round(3)).iter_rows())

    faults = [
        f"{unit}, period {period}, {side} at {price}"
        for unit, period, side, price, _ in sorted(totals(orders) ^ totals(offers.steps))
    ]
    sent = orders.with_columns(unit=_owner()).select(offers.steps.columns)
    return faults + list(
        map(str, check_intraday_steps(sent, set(sent["unit"]), company.horizon.intraday))
    )
