"""The market's rules, by delivery day."""

from dataclasses import dataclass, replace
from datetime import date
from typing import Any

MAX_STEPS = 25
MAX_BLOCKS = 5
MW_TICK = 0.1
PRICE_TICK = 0.01
# Collateral covers what an offer could cost, with VAT.
VAT = 0.21
# From the day-ahead results, at about 14:00, to the day's first period.
NOTICE_HOURS = 10
# The first delivery day with today's three intraday auctions, in place of six.
THREE_SESSIONS_FROM = date(2024, 6, 14)


@dataclass(frozen=True)
class MarketRules:
    day_ahead_minutes: int = 60
    intraday_minutes: int = 60
    imbalance_minutes: int = 60
    price_floor: float = 0.0
    price_ceiling: float = 180.30
    intraday_price_limits: tuple[float, float] = (0.0, 180.30)
    conditional_orders: bool = False
    # Spain's tax on a generator's income (IVPEE), as a share.
    generation_tax: float = 0.0


# The first delivery day of each change. The ceiling rose during May 2022; the end of that
# month is the safe side for an offer.
_CHANGES: tuple[tuple[date, dict[str, Any]], ...] = (
    (date(2013, 1, 1), {"generation_tax": 0.07}),
    (date(2018, 10, 1), {"generation_tax": 0.0}),
    (date(2019, 4, 1), {"generation_tax": 0.07}),
    (date(2021, 7, 1), {"generation_tax": 0.0}),
    (date(2021, 7, 7), {"price_floor": -500.0, "price_ceiling": 3000.0}),
    (date(2021, 7, 7), {"intraday_price_limits": (-9999.0, 9999.0)}),
    (date(2022, 6, 1), {"price_ceiling": 4000.0}),
    (date(2024, 1, 1), {"generation_tax": 0.035}),
    (date(2024, 4, 1), {"generation_tax": 0.0525}),
    (date(2024, 7, 1), {"generation_tax": 0.07}),
    (date(2024, 12, 1), {"imbalance_minutes": 15}),
    (date(2025, 3, 19), {"intraday_minutes": 15, "conditional_orders": True}),
    (date(2025, 10, 1), {"day_ahead_minutes": 15}),
    (date(2026, 1, 1), {"generation_tax": 0.063}),
    (date(2026, 4, 1), {"generation_tax": 0.0}),
    (date(2026, 5, 29), {"price_floor": -600.0}),
    (date(2026, 7, 1), {"generation_tax": 0.049}),
    (date(2026, 10, 1), {"generation_tax": 0.042}),
    (date(2027, 1, 1), {"generation_tax": 0.035}),
    (date(2028, 1, 1), {"generation_tax": 0.0}),
)

UNDATED_RULES = MarketRules(
    price_floor=-500.0,
    price_ceiling=4000.0,
    intraday_price_limits=(-9999.0, 9999.0),
    conditional_orders=True,
)


def rules_on(day: date) -> MarketRules:
    rules = MarketRules()
    for first_day, change in _CHANGES:
        if day >= first_day:
            rules = replace(rules, **change)
    return rules
