"""The time, which MIBEL_NOW (ISO 8601) pins for tests and rehearsals."""

import os
from datetime import UTC, date, datetime, timedelta

from models.errors import InputError
from models.market.calendar import MADRID, madrid_day


def now() -> datetime:
    pinned = os.environ.get("MIBEL_NOW")
    if not pinned:
        return datetime.now(UTC)
    try:
        instant = datetime.fromisoformat(pinned)
    except ValueError:
        raise InputError(
            f"MIBEL_NOW is {pinned!r}; unset it, or give a time such as 2026-03-01T10:00."
        ) from None
    return (instant if instant.tzinfo else instant.replace(tzinfo=MADRID)).astimezone(UTC)


def today() -> date:
    return madrid_day(now())


def tomorrow() -> date:
    return today() + timedelta(days=1)
