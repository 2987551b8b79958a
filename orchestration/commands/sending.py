"""What `bid` tells the person who signs the offers: the costs, the gates and the doubts."""

from collections.abc import Sequence
from datetime import timedelta

from models.market.orders import Bid
from models.portfolio.company import Company
from models.portfolio.slips import likely_slips
from models.scenarios.indices import IndexPrice
from models.units.generic.table import GENERIC_UNIT_ID
from orchestration.commands import output, results
from orchestration.commands.costs import show_costs
from orchestration.daily.partial import partial_path, partial_summary
from orchestration.daily.stored import load_stored
from orchestration.daily.task import Task
from orchestration.export.folder import NOMINATIONS, ORDERS
from orchestration.export.nominations import nominations_of
from orchestration.export.orders import orders_of
from orchestration.export.unit_codes import about_missing_codes
from sql.feeds import load_index_prices
from sql.store import Row


def show_before_sending(task: Task, solve: Row) -> None:
    """As `show_offers`, for a stored solve."""
    with task.store.read() as session:
        stored = load_stored(session, solve)
        index_prices = load_index_prices(session, stored.solve_id)
    show_offers(stored.company, stored.bid, index_prices)


def show_offers(company: Company, bid: Bid, index_prices: Sequence[IndexPrice]) -> None:
    """The costs, the gates, and warnings that raise no alert."""
    portfolio, day, gates = company.portfolio, company.horizon.day, _gates(company, bid)
    assert day, "a bid has a delivery day"
    show_costs(company, index_prices)
    warnings = likely_slips(portfolio, day) + about_missing_codes(portfolio)
    warnings += orders_of(company, bid).notes
    output.emit(
        {"gates": gates, "warnings": warnings},
        f"Gates on {day - timedelta(days=1)}, Madrid time:",
        *(f"  {time}  {what}" for time, what in gates.items()),
    )
    results.warn_all(warnings)


def show_partial_offers(task: Task, solve: Row) -> None:
    """For an attempt that gave no offers. Its error says the same in words."""
    if (summary := partial_summary(task)).get("solve_id") == solve["solve_id"]:
        output.emit({"partial_out": partial_path(task), "shortfalls": summary["shortfalls"]})


def _gates(company: Company, bid: Bid) -> dict[str, str]:
    """What is due, by the time on Madrid's clock."""
    units = set(nominations_of(company, bid)["unit"])
    generic = units & {GENERIC_UNIT_ID} if company.portfolio.has_generic_unit else set()
    futures = "" if bid.future_shares.is_empty() else " and the physical futures"
    gates = {
        "10:15": generic and f"the generic unit's bilateral nominations ({NOMINATIONS})",
        "12:00": f"the offers{futures}, to OMIE ({ORDERS})",
        "13:00": units - generic and f"the other bilateral nominations ({NOMINATIONS})",
    }
    return {time: str(what) for time, what in gates.items() if what}
