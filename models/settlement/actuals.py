"""OMIE's matched programme and the meters, in place of the simulated auction and dispatch."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import polars as pl

from models.arrays import Floats
from models.market.afternoon import PlayedStep
from models.market.orders import Bid, LaterOffers
from models.market.outcome import Outcome
from models.portfolio.company import Company
from models.portfolio.plant import Plant, UnitState
from models.scenarios.fan import Fan
from models.settlement.afternoon.settle import settle_afternoon
from models.settlement.book import Book
from models.settlement.checks.form import unit_ids
from models.settlement.result import Settlement
from models.settlement.settle import settle
from models.settlement.sure_orders import BEYOND_ANY_PRICE, sure_steps, swapped
from models.settlement.tolerance import MW_NOISE

SIMULATION = "simulation"
DIFFERENCES: dict[str, Any] = {
    "unit": pl.String,
    "period": pl.Int64,
    "kind": pl.String,
    "simulated_mw": pl.Float64,
    "actual_mw": pl.Float64,
}


@dataclass(frozen=True, eq=False)
class Basis:
    """What a settlement rests on, and how it departs from the simulation.

    `simulated_eur` is the profit with neither the programme nor the meters, and `matched_eur`
    with the programme alone. In `differences`, a meter is compared with the output that the
    matched programme would have given.
    """

    name: str
    simulated_eur: float
    matched_eur: float
    differences: pl.DataFrame


def settle_actual(
    company: Company,
    bid: Bid,
    outcome: Outcome,
    fan: Fan,
    later: LaterOffers | None = None,
    played: Sequence[PlayedStep] = (),
) -> tuple[Settlement, Basis]:
    """As `settle`, on the outcome's matched programme and meters, wherever it has them.

    A day has either the paper's `later` offers, or the steps that were `played`.
    """

    def settled_on(orders: Bid, known: Outcome) -> Settlement:
        if played:
            return settle_afternoon(company, orders, known, fan, played)
        return settle(company, orders, known, fan, later)

    units = unit_ids(company)
    matched_mw = {unit: mw for unit, mw in outcome.matched_mw.items() if unit in units}
    metered_mw = {unit: mw for unit, mw in outcome.metered_mw.items() if unit in units}
    unmetered = replace(outcome, metered_mw={})
    settled = matched = simulated = settled_on(bid, unmetered)
    if (cleared := as_matched(company, bid, outcome.day_ahead, matched_mw)) is not bid:
        settled = matched = settled_on(cleared, unmetered)
    if metered_mw:
        metered = replace(_with_metered_farms(company, outcome), metered_mw=metered_mw)
        settled = settled_on(cleared, metered)
        states = {p.id: _runnable(p, settled.end_states[p.id]) for p in company.plants}
        settled = replace(settled, end_states=settled.end_states | states)
    differences = [
        _differences("matched", "matched_mw", simulated, matched, matched_mw),
        _differences("metered", "output_mw", matched, settled, metered_mw),
    ]
    name = _basis_name(company, matched_mw, metered_mw)
    profits = simulated.realized_profit_eur, matched.realized_profit_eur
    return settled, Basis(name, *profits, pl.concat(differences))


def as_matched(
    company: Company, bid: Bid, day_ahead: Floats, matched_mw: Mapping[str, Floats]
) -> Bid:
    """Orders that clear to exactly the matched programme; `bid` itself, if it does so already.

    `matched_mw` is by unit and quarter-hour. In its holes, the simulated auction stands.
    """
    book = Book(bid, company.horizon.periods, company.horizon.period_hours)
    for unit in (unit for unit in unit_ids(company) if unit in matched_mw):
        simulated = book.clear(unit, day_ahead[None, :]).matched_mw[0]
        mw = matched_mw[unit].reshape(book.periods, -1).mean(axis=1)
        mw = np.where(np.isnan(mw), simulated, mw)
        if np.abs(mw - simulated).max() <= MW_NOISE:
            continue
        if unit in book.blocks:
            bid, mw = _with_block(bid, book, unit, mw, day_ahead)
        elif unit in book.complex_orders:
            term = 0 if mw.any() else BEYOND_ANY_PRICE
            orders = book.complex_orders[unit].with_columns(min_mw=0.0, fixed_term_eur=term)
            bid = replace(bid, complex_orders=swapped(bid.complex_orders, unit, orders))
        bid = replace(bid, steps=swapped(bid.steps, unit, sure_steps(unit, mw)))
    return bid


def _with_block(
    bid: Bid, book: Book, unit: str, mw: Floats, day_ahead: Floats
) -> tuple[Bid, Floats]:
    """The programme does not name its block, so the nearest one, or none, is taken as cleared.

    Returns the bid in which only that block clears, and the MW that are left for the steps.
    """
    steps_mw = book.clear(unit, day_ahead[None, :], rejected=True).matched_mw[0]
    profiles = np.vstack([np.zeros(book.periods), book.block_table(unit, "mw")])
    block = int(np.abs(mw - steps_mw - profiles).sum(axis=1).argmin())
    block_mw = np.minimum(profiles[block], mw.clip(0))
    rows = book.blocks[unit]
    at, chosen = rows["period"].to_numpy() - 1, rows["block"].to_numpy() == block
    dropped = chosen & (profiles[block] > block_mw)[at] & (block_mw == 0)[at]
    rows = rows.with_columns(
        price=np.where(chosen, -BEYOND_ANY_PRICE, BEYOND_ANY_PRICE),
        mw=np.where(chosen, block_mw[at], rows["mw"]),
        mode=np.where(dropped, book.scheduled(unit, "mode")[at], rows["mode"]),
    )
    return replace(bid, blocks=swapped(bid.blocks, unit, rows)), mw - block_mw


def _with_metered_farms(company: Company, outcome: Outcome) -> Outcome:
    """A farm's meter also tells the plants what weather they had to answer."""
    shares = {"wind": dict(outcome.wind), "solar": dict(outcome.solar)}
    for farm in (farm for farm in company.farms if farm.id in outcome.metered_mw):
        share = (outcome.metered_mw[farm.id] / farm.rated_mw).clip(0, 1)
        known = shares[farm.kind].get(farm.id, share)
        known = known.repeat(len(share) // len(known))
        shares[farm.kind][farm.id] = np.where(np.isnan(share), known, share)
    return replace(outcome, wind=shares["wind"], solar=shares["solar"])


def _runnable(plant: Plant, state: UnitState) -> UnitState:
    """A meter may end the day outside the unit's range, from where no plan could start."""
    if not state.mode:
        return replace(state, mw=0.0)
    mode = plant.modes[state.mode - 1]
    return replace(state, mw=float(np.clip(state.mw or 0, mode.min_mw, mode.rated_mw)))


def _differences(
    kind: str, column: str, before: Settlement, after: Settlement, given: Mapping[str, Floats]
) -> pl.DataFrame:
    rows = before.dispatch.select(
        "unit", "period", kind=pl.lit(kind), simulated_mw=column, actual_mw=after.dispatch[column]
    )
    differs = (pl.col("actual_mw") - pl.col("simulated_mw")).abs() > MW_NOISE
    return rows.filter(differs & pl.col("unit").is_in(list(given))).cast(pl.Schema(DIFFERENCES))


def _basis_name(
    company: Company, matched_mw: Mapping[str, Floats], metered_mw: Mapping[str, Floats]
) -> str:
    """Such as "matched programme and meters (in part)"."""
    parts = []
    for name, given, units in (
        ("matched programme", matched_mw, unit_ids(company)),
        ("meters", metered_mw, [unit.id for unit in company.units]),
    ):
        whole = all(unit in given and not np.isnan(given[unit]).any() for unit in units)
        parts += [name if whole else f"{name} (in part)"] * bool(given)
    return " and ".join(parts) or SIMULATION
