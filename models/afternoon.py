"""The steps after the day-ahead auction, for the daily job and the backtest alike.

Each makes its offers from where the earlier auctions have left the company, and has them audited.
"""

from dataclasses import dataclass

from models.bidding.intraday.session import session_offers
from models.errors import MibelError, SolverError
from models.market.afternoon import SessionOffers, Standing, Step
from models.market.orders import Bid
from models.portfolio.company import Company
from models.scenarios.fan import Fan
from models.settlement.afternoon.audit import audit_session, session_collateral_eur


@dataclass(frozen=True, eq=False)
class AuditedStep:
    """The offers may be sent only if there are no `violations`."""

    offers: SessionOffers
    violations: list[str]
    collateral_eur: float


def audited_step(
    step: Step, company: Company, standing: Standing, bid: Bid, fan: Fan
) -> AuditedStep:
    """`fan` is the step's own. Any failure to make offers raises a NoResultError."""
    try:
        offers = session_offers(company, step, standing, bid, fan)
    except MibelError:
        raise
    except Exception as error:  # the day must still be settled
        raise SolverError(f"Planning failed: {error!r}.") from error
    violations = [str(found) for found in audit_session(company, step, standing, bid, fan, offers)]
    collateral_eur = 0.0 if violations else session_collateral_eur(company, offers.steps)
    return AuditedStep(offers, violations, collateral_eur)
