"""From 10:15 the generic unit may offer only what the nominations made by then leave it."""

from dataclasses import replace

import numpy as np

from models.arrays import Floats
from models.market.calendar import gate, generic_nomination_gate
from models.market.orders import Bid
from models.portfolio.company import Company
from models.settlement.book import by_period
from models.units.generic.table import GENERIC_UNIT_ID
from orchestration import clock
from orchestration.daily.stored import StoredBid, load_stored
from orchestration.daily.task import Task
from sql.nominations import standing_at

_NOISE_MW = 1e-6
_CLOSED = "The generic unit's nominations closed at 10:15"
_NO_BID = (
    f"{_CLOSED}, and there was no bid before then. Send its offers only if you nominated what "
    "nominations.csv shows."
)


def hold_nominations(task: Task, company: Company) -> tuple[Company, list[str]]:
    """The company as the generic unit's nominations bind it now, and what to tell the trader.

    They bind from 10:15 until the gate. Offers made after the gate cannot be sent anyway.
    """
    is_bound = generic_nomination_gate(task.day) <= clock.now() < gate(task.day)
    if not is_bound:
        return company, []
    with task.store.read() as session:
        row = standing_at(session, task.source.name, task.day, generic_nomination_gate(task.day))
        earlier = load_stored(session, row) if row else None
    if earlier is None:
        has_share = company.portfolio.generic_unit and company.bilateral_mw.any()
        return company, [_NO_BID] if has_share or company.bought else []
    if company.portfolio.generic_unit:
        return _held(company, earlier)
    return company, _about_bought(company, earlier)


def missed_nominations(task: Task, company: Company, bid: Bid) -> bool:
    """Whether they closed while this bid was being made, on another share than it has."""
    if company.nominated_mw is not None or not company.portfolio.generic_unit:
        return False
    nominated_mw = hold_nominations(task, company)[0].nominated_mw
    return nominated_mw is not None and _differ(nominated_mw, _share_mw(company, bid))


def _held(company: Company, earlier: StoredBid) -> tuple[Company, list[str]]:
    nominated_mw = _share_mw(company, earlier.bid)
    held_mw = np.minimum(nominated_mw, company.bilateral_mw)
    notes = [f"{_CLOSED}, so its bilateral share is held as in solve {earlier.solve_id}."]
    if _differ(held_mw, nominated_mw):
        notes.append(
            f"The bilateral contracts are now up to {(nominated_mw - held_mw).max():g} MW below "
            "what the generic unit was nominated for, and its share is cut to them. Its offers "
            "no longer match that nomination: ask the system operator before you send them."
        )
    return replace(company, nominated_mw=held_mw), notes


def _about_bought(company: Company, earlier: StoredBid) -> list[str]:
    now, then = ({each.id: each.mw for each in c.bought} for c in (company, earlier.company))
    changed = [name for name in then | now if _differ(now.get(name, 0.0), then.get(name, 0.0))]
    if not changed:
        return []
    return [
        f'{_CLOSED}, and contracts with cover = "market" have changed since solve '
        f"{earlier.solve_id}: {', '.join(map(repr, changed))}. It may buy only what was "
        "nominated by then. Undo the change, or cover it with your own units."
    ]


def _share_mw(company: Company, bid: Bid) -> Floats:
    rows = bid.schedule.filter(unit=GENERIC_UNIT_ID)
    return by_period(rows, "bilateral_mw", company.horizon.periods).astype(float)


def _differ(one_mw: Floats | float, other_mw: Floats | float) -> bool:
    return not np.allclose(one_mw, other_mw, rtol=0, atol=_NOISE_MW)
