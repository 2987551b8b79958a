"""`mibel reserve`."""

from typing import TYPE_CHECKING, Any

from models.errors import InputError
from orchestration.commands.daily import source_of
from orchestration.commands.shared import output
from orchestration.commands.shared.arguments import Day, PortfolioFile

if TYPE_CHECKING:
    from models.market.afrr import AfrrOffers


def reserve(portfolio: PortfolioFile, day: Day) -> None:
    """Make a day's secondary reserve offers, up and down, for the gate at 16:00."""
    from models.market.afternoon import RESERVE
    from orchestration.home import current_home

    home = current_home()
    source = source_of(home, portfolio, day)
    if RESERVE not in source.steps:
        raise InputError(
            f"Portfolio {source.name!r} does not take part in the {RESERVE.title}. Write "
            f"afrr = true under [markets] in {portfolio}, and give its units reserve_mw."
        )
    from models.market.afrr import AfrrOffers
    from orchestration.commands.shared.steps import after_running, show_handover, valid_offers

    with after_running(home, source, day, RESERVE.name) as task:
        row, offers = valid_offers(task, RESERVE)
        assert isinstance(offers, AfrrOffers)
        units = _volumes(offers)
        heads = ["unit", "direction", "offered", "expected", "income, EUR"]
        output.emit(
            {"units": units},
            f"{source.name}, {day}: secondary reserve in MW, as a mean over the day.",
            *[output.table(heads, (tuple(unit.values()) for unit in units))] * bool(units),
        )
        show_handover(task, RESERVE, row)


def _volumes(offers: "AfrrOffers") -> list[dict[str, Any]]:
    """What each unit offers, and what it would be awarded and paid at the forecast prices."""
    import polars as pl

    blocks = offers.blocks.drop("mw").join(offers.forecast, on="period")
    parts = offers.backing.join(blocks, on=["period", "direction", "block"])
    paid = pl.when(direction="up").then("up_price").otherwise("down_price")
    awarded_mw, quarters = pl.col("mw") * (pl.col("price") <= paid), len(offers.forecast)
    by_unit = parts.group_by("unit", "direction").agg(
        offered_mw=(pl.col("mw").sum() / quarters).round(1),
        expected_mw=(awarded_mw.sum() / quarters).round(1),
        expected_income_eur=(awarded_mw * paid).sum().round(2),
    )
    return by_unit.sort("unit", "direction", descending=[False, True]).to_dicts()
