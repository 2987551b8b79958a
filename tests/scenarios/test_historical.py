from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest

from models.errors import NoResultError
from models.market.calendar import days_between, gate
from tests.scenarios.markets import made, price_history


def fan_of(prices_by_day, day, **settings):
    return made(price_history(prices_by_day), day, {"method": "historical"} | settings)


def by_date(first, last):
    return {day: day.day for day in days_between(first, last)}


@pytest.mark.parametrize(
    ("day", "dates"),
    [
        (date(2025, 5, 23), [2, 5, 6, 7, 8, 9, 12, 13, 14, 15, 16, 19, 20, 21, 22]),
        (date(2025, 5, 24), [3, 10, 17]),
        (date(2025, 5, 25), [1, 4, 11, 18]),
    ],
)
def test_past_days_of_the_same_kind_with_may_day_as_a_sunday(day, dates):
    fan = fan_of(by_date(date(2025, 5, 1), date(2025, 5, 31)), day).fan
    assert fan.day_ahead[:, 0].tolist() == dates
    assert fan.probability == pytest.approx(1 / len(dates))


def test_reduction_moves_probability_to_the_kept_days():
    prices = dict(
        zip(days_between(date(2025, 5, 5), date(2025, 5, 8)), (10, 11, 12, 90), strict=True)
    )
    fan = fan_of(prices, date(2025, 5, 9), count=2).fan
    assert fan.day_ahead[:, 0].tolist() == [11, 90]
    assert fan.probability.tolist() == [0.75, 0.25]


def test_hours_carry_over_to_quarter_hours():
    fan = fan_of({date(2025, 9, 30): np.arange(24)}, date(2025, 10, 1)).fan
    assert fan.day_ahead[0].tolist() == np.arange(24).repeat(4).tolist()


@pytest.mark.parametrize(
    ("past", "prices", "day", "expected"),
    [
        (date(2025, 3, 29), range(24), date(2025, 3, 30), [0, 1, *range(3, 24)]),
        (date(2024, 10, 26), range(24), date(2024, 10, 27), [0, 1, 2, *range(2, 24)]),
        (date(2025, 3, 30), [0, 1, *range(3, 24)], date(2025, 3, 31), range(24)),
        (date(2024, 10, 27), [0, 1, 1, 3, *range(3, 24)], date(2024, 10, 28), range(24)),
        (date(2026, 3, 28), range(96), date(2026, 3, 29), [*range(8), *range(12, 96)]),
        (date(2025, 10, 25), range(96), date(2025, 10, 26), [*range(12), *range(8, 96)]),
    ],
)
def test_prices_follow_the_clock_across_its_changes(past, prices, day, expected):
    assert fan_of({past: np.array(prices)}, day).fan.day_ahead[0].tolist() == list(expected)


def test_a_revision_counts_only_if_it_came_before_the_gate():
    day = date(2025, 5, 9)
    history = price_history({day - timedelta(1): 50})
    for minutes, price in ((-1, 70), (1, 50)):
        known_at = gate(day) + timedelta(minutes=minutes)
        revised = history.day_ahead.with_columns(price=70.0, known_at=known_at)
        both = replace(history, day_ahead=pl.concat([history.day_ahead, revised]))
        assert made(both, day, {"method": "historical"}).fan.day_ahead[0, 0] == price


def test_the_fan_names_its_files_and_a_stale_history():
    result = fan_of(by_date(date(2025, 5, 1), date(2025, 5, 9)), date(2025, 5, 13), history_days=7)
    assert result.raw_file_ids == tuple(date(2025, 5, n).toordinal() for n in (6, 7, 8, 9))
    assert "ends on 2025-05-09, 4 days before delivery" in result.notes[0]


def test_no_history_says_how_to_load_it():
    with pytest.raises(NoResultError, match="mibel fetch --from 2024-05-09 --to 2025-05-08"):
        fan_of({date(2025, 5, 9): 1}, date(2025, 5, 9))
