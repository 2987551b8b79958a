"""What the awarded reserve earns, and what the provider pays for the part that was not there."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np
import polars as pl

from models.arrays import Bools, Floats
from models.market.afrr import (
    AFRR_AWARDS,
    DIRECTIONS,
    QUARTER_HOURS,
    SHORTFALL_FACTOR,
    Programme,
)
from models.market.afternoon import PlayedReserve
from models.portfolio.company import Company
from models.settlement.accounts import tax_rate
from models.settlement.afrr.awards import awarded_bands, marginal_prices
from models.settlement.afrr.room import room_of_connections, room_of_units
from models.settlement.result import LINES, Settlement, summed_lines
from models.settlement.units import store_checkers

# Programmes move in tenths of a MW, so less than one of those is rounding and no shortfall.
_LEAST_SHORTFALL_MW = 0.1


def with_afrr(
    company: Company, settled: Settlement, played: PlayedReserve, inflow_mw: Mapping[str, Floats]
) -> Settlement:
    """The day's settlement with the reserve's lines. Energy that is called is not simulated.

    `inflow_mw` is by period, for the stores whose inflow follows a series.
    """
    held_mw = _held_mw(company, settled.dispatch, inflow_mw)
    awards = pl.concat([pl.DataFrame(schema=AFRR_AWARDS), *_awards(played, held_mw)])
    lines = pl.DataFrame(list(_lines(company, awards)), LINES, orient="row")
    unpriced = list(_about_missing_prices(played))
    return replace(
        settled,
        lines=summed_lines(pl.concat([settled.lines, lines])),
        afrr=awards,
        provisional=settled.provisional or bool(unpriced),
        flags=(*settled.flags, *played.doubts, *unpriced, *_about_shortfalls(played, awards)),
    )


def _held_mw(
    company: Company, dispatch: pl.DataFrame, inflow_mw: Mapping[str, Floats]
) -> dict[str, Floats]:
    """By unit, shaped (direction, period): the room that its real output left."""
    rows = {unit: own.sort("period") for (unit,), own in dispatch.group_by("unit")}
    run = {u: Programme(r["mode"].to_numpy(), r["output_mw"].to_numpy()) for u, r in rows.items()}
    levels = {}
    for store in store_checkers(company):
        mw = run[store.id].mw
        levels[store.id] = store.follow(mw, inflow_mw.get(store.id), metered_mw=mw).level_mwh[0]
    room = room_of_units(company, run, levels)
    held_mw = {unit: np.array([band.up_mw, band.down_mw]) for unit, band in room.items()}
    for _, units, spare in room_of_connections(company, run):
        spare_mw = np.array([spare.up_mw, spare.down_mw])
        for unit in (unit for unit in held_mw if unit in units):
            held_mw[unit] = np.minimum(held_mw[unit], spare_mw)
            spare_mw -= held_mw[unit]
    return held_mw


def _awards(played: PlayedReserve, held_mw: Mapping[str, Floats]) -> Iterator[pl.DataFrame]:
    """The provider answers for its award as a whole: any unit's room makes up for another's lack.

    What is still missing is shared among the units in proportion to their own lack.
    """
    bands, prices = awarded_bands(played), marginal_prices(played)
    for way, direction in enumerate(DIRECTIONS if bands else ()):
        price = QUARTER_HOURS * prices.of(direction)
        held = {unit: mw[way].repeat(len(price) // mw.shape[1]) for unit, mw in held_mw.items()}
        awarded = {unit: band.of(direction) for unit, band in bands.items()}
        lack = {unit: (mw - held[unit]).clip(0) for unit, mw in awarded.items()}
        short = np.sum([*awarded.values()], axis=0) - np.sum([*held.values()], axis=0)
        share = short * (short >= _LEAST_SHORTFALL_MW) / np.sum([*lack.values()], axis=0).clip(1e-9)
        for unit, mw in awarded.items():
            at = np.flatnonzero(mw)
            labels = [unit] * len(at), at + 1, [direction] * len(at)
            values = price[at], mw[at], (share * lack[unit])[at].round(6) + 0.0
            yield pl.DataFrame([*labels, *values], AFRR_AWARDS, orient="col")


def _lines(company: Company, awards: pl.DataFrame) -> Iterator[tuple[str, str, float]]:
    exempt = {store.id for store in company.portfolio.storage if not store.pays_tax}
    for (unit,), rows in awards.group_by("unit", maintain_order=True):
        income_eur, lost_eur = (
            float((rows["price"] * rows[mw]).sum()) for mw in ("mw", "shortfall_mw")
        )
        yield unit, "reserve", income_eur
        if lost_eur:
            yield unit, "reserve_shortfall", -SHORTFALL_FACTOR * lost_eur
        if tax_rate(company) and unit not in exempt:
            yield unit, "tax", -tax_rate(company) * income_eur


def _about_missing_prices(played: PlayedReserve) -> Iterator[str]:
    instead = "the forecast stands in" if played.in_time else "nothing is awarded"
    for direction in DIRECTIONS:
        missing = np.isnan(played.prices.of(direction))
        missing &= _among(played.offers.blocks.filter(direction=direction), len(missing))
        if missing.any():
            yield _flag(missing, f"no reserve price {direction}, so {instead}")


def _about_shortfalls(played: PlayedReserve, awards: pl.DataFrame) -> Iterator[str]:
    for direction in DIRECTIONS:
        rows = awards.filter(pl.col("shortfall_mw") > 0, direction=direction)
        if len(rows):
            most_mw = rows.select(pl.col("shortfall_mw").sum().over("period").max()).item()
            what = f"up to {most_mw:,.1f} MW of the reserve awarded {direction} was not held"
            yield _flag(_among(rows, len(played.prices.up)), what)


def _among(rows: pl.DataFrame, quarters: int) -> Bools:
    return np.isin(np.arange(quarters) + 1, rows["period"].to_numpy())


def _flag(where: Bools, what: str) -> str:
    return f"In {where.sum()} of {len(where)} quarter-hours, from {where.argmax() + 1}: {what}."
