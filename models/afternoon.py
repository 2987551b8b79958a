"""The steps after the day-ahead auction, for the daily job and the backtest alike.

Each makes its offers from where the earlier auctions have left the company, and has them audited.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from models.bidding.afrr.next_auction import next_auction
from models.bidding.afrr.offers import afrr_offers
from models.bidding.intraday.session import session_offers
from models.errors import MibelError, SolverError
from models.market.afrr import AfrrPrices
from models.market.afternoon import Standing, Step, StepOffers
from models.market.orders import Bid
from models.portfolio.company import Company
from models.scenarios.fan import Fan
from models.settlement.afrr.audit import audit_afrr
from models.settlement.afrr.programmes import programmes_of
from models.settlement.afternoon.audit import audit_session, session_collateral_eur


@dataclass(frozen=True, eq=False)
class AuditedStep:
    """The offers may be sent only if there are no `violations`."""

    offers: StepOffers
    violations: list[str]
    collateral_eur: float | None


def audited_step(
    step: Step,
    company: Company,
    standing: Standing,
    bid: Bid,
    fan: Fan,
    afrr: AfrrPrices | None = None,
) -> AuditedStep:
    """`fan` is the step's own, and `afrr` the reserve step's forecast.

    Any failure to make offers raises a NoResultError.
    """
    if step.session is None:
        assert afrr, "the reserve step needs a forecast"
        return _audited_reserve(company, standing, fan, afrr)
    with _planning():
        offers = session_offers(company, step, standing, bid, fan)
    violations = [str(found) for found in audit_session(company, step, standing, bid, fan, offers)]
    collateral_eur = 0.0 if violations else session_collateral_eur(company, offers.steps)
    return AuditedStep(offers, violations, collateral_eur)


def _audited_reserve(
    company: Company, standing: Standing, fan: Fan, forecast: AfrrPrices
) -> AuditedStep:
    # The third auction comes too late to make room in the morning.
    may_trade = 2 in company.portfolio.sessions
    programmes = programmes_of(company, standing, fan.inflow_mw)
    with _planning():
        auction = next_auction(company, standing, fan) if may_trade else None
        offers = afrr_offers(company, programmes, forecast, auction, fan.inflow_mw)
    found = audit_afrr(company, programmes, offers, may_trade, fan.inflow_mw)
    return AuditedStep(offers, [str(violation) for violation in found], None)


@contextmanager
def _planning() -> Iterator[None]:
    try:
        yield
    except MibelError:
        raise
    except Exception as error:  # the day must still be settled
        raise SolverError(f"Planning failed: {error!r}.") from error
