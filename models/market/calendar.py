"""Delivery days and their periods. Periods count from Madrid midnight, in Portugal too."""

import math
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime, time, timedelta
from functools import cached_property
from zoneinfo import ZoneInfo

import numpy as np

from models.arrays import Floats
from models.market.rules import UNDATED_RULES, MarketRules, rules_on

MADRID = ZoneInfo("Europe/Madrid")
ZONES = ("ES", "PT")
_MOST_HOURS = 25
_CLOCK_CHANGE_HOUR = 2


def madrid_time(day: date, hour: int = 0, minute: int = 0) -> datetime:
    """That time on Madrid's clock, in UTC."""
    return datetime.combine(day, time(hour, minute), MADRID).astimezone(UTC)


def madrid_day(instant: datetime) -> date:
    return instant.astimezone(MADRID).date()


def gate(day: date) -> datetime:
    """When day-ahead offers for this delivery day close."""
    return madrid_time(day - timedelta(days=1), 12)


def generic_nomination_gate(day: date) -> datetime:
    """When the generic unit's bilateral nominations close. It may offer only what they leave."""
    return madrid_time(day - timedelta(days=1), 10, 15)


def nomination_gate(day: date) -> datetime:
    """When the other units' bilateral nominations close."""
    return madrid_time(day - timedelta(days=1), 13)


def hours_in(day: date) -> int:
    return (madrid_time(day + timedelta(days=1)) - madrid_time(day)) // timedelta(hours=1)


def days_between(first: date, last: date) -> list[date]:
    """Every day from `first` to `last`, both included."""
    return [first + timedelta(days=n) for n in range((last - first).days + 1)]


@dataclass(frozen=True)
class Horizon:
    """The periods of one delivery day. A fan read from a file has no date.

    `price_limits` is a floor and a ceiling in place of the day's built-in ones.
    """

    periods: int
    minutes: int
    day: date | None = None
    price_limits: tuple[float, float] | None = None

    @classmethod
    def of(cls, day: date, minutes: int | None = None) -> "Horizon":
        """That day, by default at the day-ahead market's resolution."""
        minutes = minutes or rules_on(day).day_ahead_minutes
        return cls(hours_in(day) * 60 // minutes, minutes, day)

    @classmethod
    def undated(cls, periods: int) -> "Horizon":
        return cls(periods, 60 if periods <= _MOST_HOURS else 15)

    @property
    def period_hours(self) -> float:
        return self.minutes / 60

    @property
    def hours(self) -> int:
        return math.ceil(self.periods * self.period_hours)

    @property
    def rules(self) -> MarketRules:
        rules = rules_on(self.day) if self.day else UNDATED_RULES
        if self.price_limits is None:
            return rules
        return replace(rules, price_floor=self.price_limits[0], price_ceiling=self.price_limits[1])

    def with_price_limits(self, floor: float | None, ceiling: float | None) -> "Horizon":
        """The same periods under those limits. None keeps one as it is."""
        was = (self.rules.price_floor, self.rules.price_ceiling)
        limits = (was[0] if floor is None else floor, was[1] if ceiling is None else ceiling)
        return self if limits == was else replace(self, price_limits=limits)

    @property
    def intraday(self) -> "Horizon":
        """The same day at the intraday market's resolution."""
        if self.day is None:
            return self
        finer = Horizon.of(self.day, self.rules.intraday_minutes)
        return replace(finer, price_limits=self.price_limits)

    @cached_property
    def starts_utc(self) -> list[datetime]:
        if self.day is None:
            raise ValueError("an undated horizon has no start times")
        midnight = madrid_time(self.day)
        return [midnight + timedelta(minutes=self.minutes * n) for n in range(self.periods)]

    @cached_property
    def clock_hours(self) -> Floats:
        """Each period's start on Madrid's clock: 02:00 is skipped in spring, doubled in autumn."""
        elapsed = np.arange(self.periods) * self.period_hours
        if self.hours == 23:
            return elapsed + (elapsed >= _CLOCK_CHANGE_HOUR)
        if self.hours == 25:
            return elapsed - (elapsed >= _CLOCK_CHANGE_HOUR + 1)
        return elapsed

    def periods_in(self, hours: float) -> int:
        """A duration, rounded up to whole periods."""
        return max(0, math.ceil(hours / self.period_hours - 1e-9))
