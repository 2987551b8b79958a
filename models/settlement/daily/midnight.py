"""Whether the next day depends on a plant ending this one as it was planned."""

import math

from models.portfolio.company import Company, days_ahead

_HOURS_AHEAD = 48


def tomorrow_relies_on(company: Company, unit: str) -> bool:
    """It does if the plant has an outage coming, or if the contracts get harder to meet."""
    if company.horizon.day is None:
        return False
    ahead = days_ahead(company, company.horizon.periods_in(_HOURS_AHEAD))
    has_outage = {plant: bool(mw.min() < math.inf) for plant, mw in ahead.capacity_mw.items()}
    due_mw = [ahead.bilateral_mw, *(mw for mw, _ in ahead.futures_mw)]
    rises = ahead.bilateral_mw.max() > company.bilateral_mw[-1]
    rises |= sum(mw.max() for mw in due_mw[1:]) > sum(future.mw for future in company.futures)
    others_must_step_in = any(has_outage.values()) and any(mw.any() for mw in due_mw)
    return bool(has_outage[unit] or rises or others_must_step_in)
