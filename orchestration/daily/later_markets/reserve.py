"""What the daily steps need to know of the secondary reserve, and what they tell the trader."""

from collections.abc import Iterator, Sequence
from datetime import date, timedelta

import numpy as np

from models.market.afrr import LEAST_PROVIDER_MW, AfrrOffers
from models.market.afternoon import RESERVE, PlayedReserve, PlayedStep, Step, StepOffers
from models.portfolio.portfolio import Portfolio
from models.scenarios.afrr import HISTORY_DAYS
from sql import steps
from sql.store import Session


def newest_price_file(session: Session, zone: str, day: date, step: Step) -> int:
    """Of the reserve prices that the step plans on: earlier days', or the day's own."""
    days = (day - timedelta(HISTORY_DAYS), day - timedelta(1)) if step == RESERVE else (day, day)
    return max(steps.reserve_price_files(session, zone, *days))


def reserve_warnings(
    portfolio: Portfolio, earlier: Sequence[PlayedStep], offers: StepOffers, notes: Sequence[str]
) -> Iterator[str]:
    """`notes` are those of the step's forecast."""
    sent = [each.prices for each in earlier if isinstance(each, PlayedReserve) and each.in_time]
    if any(np.isnan([prices.up, prices.down]).any() for prices in sent):
        yield (
            "The reserve prices are not all stored, so the award is taken from their forecast. "
            "Check that plan.csv leaves room for the real one."
        )
    if not isinstance(offers, AfrrOffers):
        return
    yield from notes
    if offers.blocks.is_empty():
        yield "No unit has room for a whole MW, so there is nothing to send."
    elif (total_mw := 2 * sum(portfolio.reserve_units.values())) < LEAST_PROVIDER_MW:
        yield (
            f"A provider needs {LEAST_PROVIDER_MW} MW up and down together, and these units have "
            f"{total_mw:g}: offer through a larger one."
        )
