"""The portfolio's dates and hourly lists, read period by period."""

from collections.abc import Sequence
from datetime import timedelta

import numpy as np

from models.arrays import Floats
from models.portfolio.company import Company


def capacity_mw(company: Company, unit: str, rated_mw: float) -> Floats:
    """By period: the rated power, or the lowest `max_mw` of the outages that touch the period."""
    horizon = company.horizon
    capacity = np.full(horizon.periods, float(rated_mw))
    length = timedelta(minutes=horizon.minutes)
    for outage in company.portfolio.outage:
        if outage.unit == unit:
            begins, ends = (instant - horizon.starts_utc[0] for instant in outage.span_utc)
            touched = slice(max(0, begins // length), max(0, -(-ends // length)))
            capacity[touched] = capacity[touched].clip(max=outage.max_mw)
    return capacity


def by_hour(company: Company, hourly: float | Sequence[float]) -> Floats:
    """By period. A list of 24 follows the clock, and any other the hours elapsed."""
    horizon = company.horizon
    if not isinstance(hourly, Sequence):
        return np.full(horizon.periods, float(hourly))
    hours = np.arange(horizon.periods) * horizon.period_hours
    if len(hourly) == 24 and horizon.clock_hours[-1] < 24:
        hours = horizon.clock_hours
    return np.asarray(hourly)[hours.astype(int)]


def previous(values: Floats, first: float) -> Floats:
    """Each period's predecessor, with `first` before the day."""
    return np.concatenate([np.full((*values.shape[:-1], 1), first), values[..., :-1]], axis=-1)
