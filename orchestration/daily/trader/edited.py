"""Offers that come back from the trader: read, completed from their bid, and audited."""

from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import polars as pl

from ingest.offers_file import OffersFile, read_offers
from models.errors import InfeasibleError, InputError, NoResultError
from models.market.orders import Bid
from models.portfolio.company import Company
from models.scenarios.fan import Fan
from models.settlement.audit import audit
from models.settlement.book import Book
from models.settlement.checks.form import check_form, unit_ids
from models.settlement.result import AuditReport
from orchestration.daily.partial import PARTIAL
from orchestration.daily.stored import StoredBid, load_standing, load_stored
from orchestration.daily.task import Task
from orchestration.daily.trader.changes import changed_periods
from orchestration.daily.trader.what_if import Inputs, dry_bid, inputs_now, is_of_this_file
from orchestration.export.folder import write_export
from sql import bids, feeds


@dataclass(frozen=True, eq=False)
class Edited:
    """`origin` is the stored bid that the offers were exported from, if there is one.

    They are judged on its company and fan; or on `inputs`, if the portfolio file has changed since.
    """

    name: str
    company: Company
    fan: Fan
    bid: Bid
    report: AuditReport
    origin: StoredBid | None
    inputs: Inputs | None
    notes: list[str]

    @property
    def is_well_formed(self) -> bool:
        return bool(np.isfinite(self.report.offer_profit_eur))

    @property
    def is_unchanged(self) -> bool:
        return self.origin is not None and _same(self.origin.bid, self.bid)


def audit_offers(task: Task, path: Path) -> Edited:
    portfolio, _ = task.source.read()
    names = [unit.id for unit in portfolio.listings] + [future.id for future in portfolio.future]
    files = read_offers(path, task.day, names)
    origin, inputs = _origin(task, files[0]), None
    if origin and is_of_this_file(task, origin):
        company, fan = origin.company, origin.fan
    else:
        inputs = inputs_now(task)
        company, fan = inputs.company, inputs.fan
    exported = origin.bid if origin else Bid()
    if inputs and not origin:
        with suppress(NoResultError):  # offers made by hand for a day that the solver cannot bid
            exported = _bid_now(task, inputs)
    elif origin and not np.array_equal(origin.fan.day_ahead, fan.day_ahead):
        exported = replace(exported, recourse=Bid().recourse)
    chosen = _edited_one(files, exported)
    notes = [*chosen.notes, *(inputs.notes if inputs else ())]
    if origin and inputs:
        notes.append(
            f"{task.source.path} has changed since solve {origin.solve_id}. The offers are judged "
            "by the file as it is now."
        )
    bid = _with_plans(chosen.bid, exported, company, fan)
    return Edited(chosen.name, company, fan, bid, audit(company, bid, fan), origin, inputs, notes)


def export_edited(task: Task, edited: Edited, folder: Path) -> None:
    """A whole export of offers that passed the audit, with the orders to send."""
    figures = bids.audit_figures(edited.report)
    summary = {
        "portfolio": task.source.name,
        "day": task.day,
        "status": "edited",
        "simulated": feeds.is_simulated(task.store),
        **{name: figures[name] for name in ("offer_profit", "collateral")},
        **({"edited_from": edited.origin.solve_id} if edited.origin else {"dry_run": True}),
    }
    write_export(folder, edited.company.horizon, summary, edited.bid, company=edited.company)


def _bid_now(task: Task, inputs: Inputs) -> Bid:
    """The offers that a bid would export now: partial ones if the contracts cannot be met."""
    from models.desk import partial_bid

    try:
        return dry_bid(task, inputs)[0].result.bid
    except InfeasibleError:
        return partial_bid(inputs.company, inputs.fan).result.bid


def _same(one: Bid, other: Bid) -> bool:
    return changed_periods(one, other).is_empty()


def _origin(task: Task, file: OffersFile) -> StoredBid | None:
    """The solve that the export's summary names, else the standing one.

    A dry run has none, nor have partial offers.
    """
    if (owner := file.summary.get("portfolio", task.source.name)) != task.source.name:
        raise InputError(
            f"The offers in {file.name} are those of {owner!r}, not of {task.source.name!r}; "
            "give that portfolio's file."
        )
    if file.summary.get("dry_run") or file.summary.get("status") == PARTIAL:
        return None
    solve_id = str(file.summary.get("solve_id") or file.summary.get("edited_from"))
    with task.store.read() as session:
        row = bids.offers_row(session, task.source.name, task.day, solve_id)
        if row:
            return load_stored(session, row)
    return load_standing(task.store, task.source.name, task.day)


def _edited_one(files: list[OffersFile], exported: Bid) -> OffersFile:
    """A folder holds its offers twice, and the trader edits one of the two."""
    first, last = files[0], files[-1]
    if _same(first.bid, last.bid):
        return first
    for edited, other in ((first, last), (last, first)):
        if _same(other.bid, exported):
            note = f"The edits are in {edited.name}. Do not send {other.name}, which lacks them."
            return replace(edited, notes=[*edited.notes, note])
    raise InputError(
        f"There are different edits in {first.name} and in {last.name}. Name the workbook itself, "
        "or move it out of the folder."
    )


def _with_plans(bid: Bid, exported: Bid, company: Company, fan: Fan) -> Bid:
    """An export lacks the plan behind its offers. It is taken over as far as it still holds."""
    if next(check_form(bid, company, fan.scenarios), None):
        return bid
    horizon, units = company.horizon, unit_ids(company)
    plants, flexible = ([unit.id for unit in of] for of in (company.plants, company.flexible))
    new, old = (Book(each, horizon.periods, horizon.period_hours) for each in (bid, exported))
    planned = [
        _cleared_range(unit, rows, new, fan)
        if unit in flexible
        else _planned_of(unit, rows, old, new)
        for unit, rows in old.planned.items()
        if unit in units
    ]
    bid = replace(bid, planned=pl.concat([bid.planned, *planned]))
    new = Book(bid, horizon.periods, horizon.period_hours)
    recourse = [
        _recourse_of(unit, rows, old, new, fan) if unit in plants else rows
        for unit, rows in old.recourse.items()
        if unit in units and not new.is_conditional(unit)
    ]
    return replace(bid, recourse=pl.concat([bid.recourse, *recourse]))


def _recourse_of(unit: str, rows: pl.DataFrame, old: Book, new: Book, fan: Fan) -> pl.DataFrame:
    """Where an edit changes what a plant sells, it runs just that, and trades no further."""
    was, now = (book.clear(unit, fan.day_ahead, as_planned=True) for book in (old, new))
    before = was.matched_mw + old.scheduled(unit, "bilateral_mw")
    program = now.matched_mw + new.scheduled(unit, "bilateral_mw")
    cell = rows["scenario"].to_numpy() - 1, rows["period"].to_numpy() - 1
    switched = (was.modes != now.modes)[cell]
    changed = ~np.isclose(before, program)[cell] | switched
    mode = np.where(switched, now.modes[cell], rows["mode"])
    return rows.with_columns(
        mode=pl.Series(np.maximum(mode, changed & (program[cell] > 0)), dtype=pl.Int64),
        output_mw=np.where(changed, program[cell], rows["output_mw"]),
        intraday_mw=rows["intraday_mw"].to_numpy() * ~changed,
        reserve_mw=rows["reserve_mw"].to_numpy() * ~changed,
    )


def _cleared_range(unit: str, rows: pl.DataFrame, new: Book, fan: Fan) -> pl.DataFrame:
    """What its steps clear over the fan."""
    mw = new.clear(unit, fan.day_ahead, rejected=True).matched_mw[:, rows["period"].to_numpy() - 1]
    return rows.with_columns(least_mw=mw.min(axis=0), most_mw=mw.max(axis=0))


def _planned_of(unit: str, rows: pl.DataFrame, old: Book, new: Book) -> pl.DataFrame:
    """The plan counts on no more than is still offered.

    Where the edit starts the unit, it counts on the first step, and can run all of them. Where it
    stops the unit, it counts on nothing.
    """
    at, steps_mw = rows["period"].to_numpy() - 1, new.sales(unit).mw
    offered_mw, first_mw = steps_mw.sum(axis=0)[at], steps_mw[:1].sum(axis=0)[at]
    was_on, is_on = (book.scheduled(unit, "mode")[at] > 0 for book in (old, new))
    least_mw = np.where(was_on == is_on, rows["least_mw"], first_mw * is_on)
    most_mw = np.where(was_on == is_on, rows["most_mw"], offered_mw * is_on)
    return rows.with_columns(
        least_mw=np.minimum(least_mw, offered_mw), most_mw=np.minimum(most_mw, offered_mw)
    )
