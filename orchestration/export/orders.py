"""A bid as OMIE takes it: by offer unit, with every field that market rule 28.1 asks for."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import polars as pl

from models.market.orders import Bid
from models.market.rules import MAX_STEPS
from models.market.ticks import tick_up
from models.portfolio.company import Company
from orchestration.export.unit_codes import NO_CODE, unit_codes

ORDERS: dict[str, Any] = {
    "omie_code": pl.String,
    "unit": pl.String,
    "side": pl.String,
    "order_type": pl.String,
    "future": pl.String,
    "fixed_term_eur": pl.Int64,
    "period": pl.Int64,
    "block": pl.Int64,
    "step": pl.Int64,
    "group": pl.Int64,
    "price": pl.Float64,
    "mw": pl.Float64,
    "min_mw": pl.Float64,
    "min_acceptance_ratio": pl.Float64,
}
_UNCONDITIONAL = dict.fromkeys(
    ("fixed_term_eur", "block", "group", "min_mw", "min_acceptance_ratio"), 0
)
_Row = dict[str, Any]
# MW by price.
_Curve = dict[float, float]


@dataclass(frozen=True)
class Orders:
    """`notes` say where the rows had to depart from the bid."""

    rows: pl.DataFrame
    notes: tuple[str, ...]


def orders_of(company: Company, bid: Bid) -> Orders:
    """Physical futures leave the simple offers, and farms that share a code make one offer."""
    offer_units, notes = _offer_units(company), list[str]()
    conditions = {(row["unit"], row["period"]): row for row in bid.complex_orders.to_dicts()}
    rows: list[_Row] = []
    for (unit, side, period), curve in _curves(bid, offer_units).items():
        if len(curve) > MAX_STEPS:
            notes.append(
                f"{unit} make one offer, which would have over {MAX_STEPS} steps. In orders.csv "
                "the steps that matter least are joined to the next dearer one, so no MW is "
                "offered cheaper than audited."
            )
            curve = within_step_limit(curve)
        for step, price in enumerate(sorted(curve, reverse=side == "buy"), start=1):
            row = {"unit": unit, "side": side, "order_type": "simple", "period": period}
            row |= {"step": step, "price": price, "mw": curve[price]}
            if terms := conditions.get((unit, period)):
                row |= {"order_type": "complex", "fixed_term_eur": terms["fixed_term_eur"]}
                row["min_mw"] = terms["min_mw"] if step == 1 else 0
            rows.append(row)
    rows += [*_blocks(bid), *_futures(bid, company.must_run_price)]
    codes = {
        (offer_units[key], key[1]): code or NO_CODE
        for key, code in unit_codes(company.portfolio).items()
    }
    rows = [_UNCONDITIONAL | row | {"omie_code": codes[row["unit"], row["side"]]} for row in rows]
    order = ("unit", "side", "order_type", "future", "block", "period", "step")
    table = pl.DataFrame(rows, schema=ORDERS).sort(order)
    return Orders(table, (*dict.fromkeys(notes), *_about_odd_futures(bid)))


def within_step_limit(curve: _Curve) -> _Curve:
    """A sale of at most MAX_STEPS steps, with the same MW.

    Each time, the step with the least MW × distance to the next price moves up to that price.
    """
    steps = [[price, mw] for price, mw in sorted(curve.items())]
    while len(steps) > MAX_STEPS:
        moved = min(
            range(len(steps) - 1), key=lambda n: steps[n][1] * (steps[n + 1][0] - steps[n][0])
        )
        _, mw = steps.pop(moved)
        steps[moved][1] += mw
    return {price: round(mw, 6) for price, mw in steps}


def _offer_units(company: Company) -> dict[tuple[str, str], str]:
    """By unit and side: the unit's own id, or those of all that share its code, as `W1+W2`."""
    codes, sharing = unit_codes(company.portfolio), defaultdict(list)
    for (unit, _), code in codes.items():
        sharing[code].append(unit)
    return {key: "+".join(sharing[code]) if code else key[0] for key, code in codes.items()}


def _curves(
    bid: Bid, offer_units: dict[tuple[str, str], str]
) -> dict[tuple[str, str, int], _Curve]:
    """By offer unit, side and period. Futures are taken out of the cheapest steps."""
    shares = bid.future_shares.group_by("unit", "period").agg(pl.sum("mw"))
    owed_mw = {(unit, period): float(tick_up(mw)) for unit, period, mw in shares.iter_rows()}
    curves: dict[tuple[str, str, int], _Curve] = defaultdict(dict)
    steps = bid.steps.sort("price").select("unit", "side", "period", "price", "mw")
    for unit, side, period, price, mw in steps.iter_rows():
        if taken_mw := min(mw, owed_mw.get((unit, period), 0.0)):
            owed_mw[unit, period] -= taken_mw
        if left_mw := round(mw - taken_mw, 6):
            curve, price = curves[offer_units[unit, side], side, period], round(price, 2)
            curve[price] = round(curve.get(price, 0.0) + left_mw, 6)
    return curves


def _blocks(bid: Bid) -> Iterator[_Row]:
    """A unit's blocks are its one exclusive group, in which each is all or nothing."""
    terms = {"side": "sell", "order_type": "block", "step": 1, "group": 1}
    for row in bid.blocks.filter(pl.col("mw") > 0).drop("mode").to_dicts():
        yield row | terms | {"min_acceptance_ratio": 1}


def _futures(bid: Bid, must_run_price: float) -> Iterator[_Row]:
    for row in bid.future_shares.filter(pl.col("mw") > 0).to_dicts():
        yield row | {"side": "sell", "order_type": "future", "step": 1, "price": must_run_price}


def _about_odd_futures(bid: Bid) -> list[str]:
    tenths = pl.col("mw") * 10
    odd = bid.future_shares.filter((tenths - tenths.round()).abs() > 1e-4)
    return [
        f"In orders.csv, the shares of [[future]] {future!r} are not in tenths of a MW, as OMIE "
        "takes them. Give its mw to a tenth."
        for future in odd["future"].unique(maintain_order=True)
    ]
