"""A day's decisions in order, for the daily job and the backtest alike.

Before the gate: the bid, fallback offers if the solver gives none, and the audit. After the
auction: the reserve and intraday offers, and their audit.
"""

from dataclasses import dataclass, replace

from models import desk
from models.arrays import Floats
from models.bidding.result import BidResult
from models.errors import InfeasibleError, InputError, MibelError, SolverError
from models.market.orders import Bid, LaterOffers
from models.portfolio.company import Company
from models.scenarios.fan import Fan
from models.settlement.audit import audit, audit_later
from models.settlement.result import AuditReport

# The solver leaves this share of the time limit, up to these seconds, for the fallback and audit.
_KEPT_BACK_SHARE = 0.05
_MOST_KEPT_BACK_SECONDS = 5.0


@dataclass(frozen=True, eq=False)
class AuditedBid:
    """The offers may be sent only if `report.passed`. `fallback_reason` is why the solver gave
    none, and None if these are its own."""

    result: BidResult
    report: AuditReport
    fallback_reason: str | None


@dataclass(frozen=True, eq=False)
class AuditedLater:
    """The offers may be sent only if there are no `violations`."""

    offers: LaterOffers
    violations: list[str]


def audited_bid(company: Company, fan: Fan) -> AuditedBid:
    """The day-ahead offers with their audit, all within [strategy] time_limit_seconds.

    Raises InputError or InfeasibleError if the portfolio is at fault, and SolverError if neither
    the solver nor the fallback gives offers.
    """
    try:
        result, reason = _optimised_bid(company, fan), None
    except (InputError, InfeasibleError):
        raise
    except Exception as error:  # whatever went wrong, the gate still needs offers
        reason = _reason(error)
        result = _fallback_bid(company, fan, reason)
    report = audit(company, result.bid, fan, result.expected_profit_eur)
    return AuditedBid(result, report, reason)


def audited_later_offers(company: Company, bid: Bid, day_ahead: Floats, fan: Fan) -> AuditedLater:
    """Reserve and intraday offers at the real day-ahead prices, with their audit.

    Raises a NoResultError if there are none, whatever the cause: the day is settled without them.
    """
    try:
        offers = desk.later_offers(company, bid, day_ahead, fan)
    except MibelError:
        raise
    except Exception as error:
        raise SolverError(_reason(error)) from error
    violations = audit_later(company, bid, day_ahead, offers)
    return AuditedLater(offers, [str(violation) for violation in violations])


def _optimised_bid(company: Company, fan: Fan) -> BidResult:
    limit_seconds = company.portfolio.strategy.time_limit_seconds
    seconds = limit_seconds - min(_KEPT_BACK_SHARE * limit_seconds, _MOST_KEPT_BACK_SECONDS)
    result = desk.bid_for_day(company.with_settings("strategy", time_limit_seconds=seconds), fan)
    return replace(result, settings=result.settings | {"time_limit_seconds": limit_seconds})


def _fallback_bid(company: Company, fan: Fan, reason: str) -> BidResult:
    try:
        return desk.fallback_bid(company, fan)
    except Exception as error:
        cause = error if isinstance(error, MibelError) else f"Making them failed: {error!r}."
        raise SolverError(f"{reason} There are no fallback offers either. {cause}") from error


def _reason(error: Exception) -> str:
    return str(error) if isinstance(error, MibelError) else f"The solver failed: {error!r}."
