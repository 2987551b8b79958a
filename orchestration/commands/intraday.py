"""`mibel intraday`."""

from typing import TYPE_CHECKING, Annotated, Any

import typer

from models.errors import InputError, NoResultError
from orchestration.commands.daily import source_of
from orchestration.commands.shared import output, results
from orchestration.commands.shared.arguments import Day, PortfolioFile

if TYPE_CHECKING:
    import polars as pl

    from models.market.afternoon import Step
    from orchestration.daily.task import Task

_Session = Annotated[
    int,
    typer.Option(min=1, max=3, help="The auction: 1 closes at 15:00, 2 at 22:00 and 3 at 10:00."),
]


def intraday(portfolio: PortfolioFile, day: Day, session: _Session = 1) -> None:
    """Plan the rest of a day again, and make an intraday auction's offers."""
    from models.market.afternoon import SESSIONS
    from orchestration.home import current_home

    home, step = current_home(), SESSIONS[session]
    source = source_of(home, portfolio, day)
    if step not in source.gates:
        chosen = sorted({session, *(each.session for each in source.gates if each.session)})
        raise InputError(
            f"Portfolio {source.name!r} does not take part in the {step.title}. "
            f"Write sessions = {chosen} under [markets] in {portfolio}."
        )
    from orchestration.commands.shared.steps import after_running

    asset = "later_offers" if source.decides_after_auction else step.name
    with after_running(home, source, day, asset) as task:
        if source.decides_after_auction:
            _show_second_step(task)
        else:
            _show_session(task, step)


def _show_session(task: "Task", step: "Step") -> None:
    from models.market.afternoon import SessionOffers
    from orchestration.commands.shared.steps import show_handover, valid_offers
    from orchestration.export.unit_codes import about_missing_codes

    output.emit({"session": step.session})
    row, offers = valid_offers(task, step)
    assert isinstance(offers, SessionOffers)
    units = _volumes(task, offers.steps, offers.prices)
    heads = ["unit", "to sell", "to buy", "sold", "bought"]
    output.emit(
        {"units": units},
        f"{task.source.name}, {task.day}, {step.title}: MWh offered, and expected to clear.",
        output.table(heads, (tuple(unit.values()) for unit in units))
        if units
        else "There is nothing to trade.",
    )
    show_handover(task, step, row, f"They need {row['collateral']:,.0f} EUR of collateral.")
    if not row["replay"]:
        for missing in about_missing_codes(task.standing().portfolio):
            output.warn(f"{missing} A day keeps the codes of its bid, so fill these in by hand.")


def _volumes(task: "Task", steps: "pl.DataFrame", prices: "pl.DataFrame") -> list[dict[str, Any]]:
    import polars as pl

    from models.market.calendar import Horizon

    horizon = Horizon.of(task.day).intraday
    expected = prices["price"].gather((steps["period"] - 1) // (horizon.periods // len(prices)))
    sells, mwh = pl.col("side") == "sell", pl.col("mw") * horizon.period_hours
    clears = sells == (pl.col("price") <= pl.col("expected"))
    kinds = {
        "offered_mwh": sells,
        "bid_for_mwh": ~sells,
        "expected_sold_mwh": sells & clears,
        "expected_bought_mwh": ~sells & clears,
    }
    by_unit = steps.with_columns(expected=expected).group_by("unit", maintain_order=True)
    return by_unit.agg(
        **{k: mwh.filter(which).sum().round(3) for k, which in kinds.items()}
    ).to_dicts()


def _show_second_step(task: "Task") -> None:
    """The paper's, whose offers join the day-ahead export."""
    from orchestration.daily.export import export_path
    from orchestration.daily.later_markets.later import later_offers_for
    from orchestration.daily.outcome import results_of

    stored = task.standing()
    later = later_offers_for(task, stored, results_of(task, stored.portfolio).outcome.day_ahead)
    if later.offers is None:
        raise NoResultError(later.problem or "That day was bid without a second step.")
    fields = {"portfolio": task.source.name, "day": task.day, "session": 1, "audit_passed": True}
    output.emit(
        fields | {"replay": later.is_replay, "out": export_path(task)},
        f"The reserve and intraday offers of the paper's second step are in {export_path(task)}.",
        *results.labels(stored.row["simulated"]),
    )
    results.warn_all(later.flags)
