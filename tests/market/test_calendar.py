from datetime import UTC, date, datetime

import pytest

from models.errors import InputError
from models.market.calendar import Horizon, gate
from models.market.products import resolve_product
from models.market.rules import rules_on


@pytest.mark.parametrize(
    ("day", "periods", "minutes"),
    [
        (date(2024, 3, 31), 23, 60),
        (date(2024, 10, 27), 25, 60),
        (date(2025, 9, 30), 24, 60),
        (date(2025, 10, 1), 96, 15),
        (date(2025, 10, 26), 100, 15),
        (date(2026, 3, 29), 92, 15),
    ],
)
def test_periods_of_a_day(day, periods, minutes):
    assert Horizon.of(day) == Horizon(periods, minutes, day)


def test_a_day_begins_at_madrid_midnight_and_its_gate_is_the_noon_before():
    assert Horizon.of(date(2026, 7, 1)).starts_utc[0] == datetime(2026, 6, 30, 22, tzinfo=UTC)
    assert gate(date(2026, 7, 1)) == datetime(2026, 6, 30, 10, tzinfo=UTC)
    assert gate(date(2026, 3, 29)) == datetime(2026, 3, 28, 11, tzinfo=UTC)


def test_the_clock_skips_two_in_spring_and_doubles_it_in_autumn():
    assert Horizon.of(date(2024, 3, 31)).clock_hours[:4].tolist() == [0, 1, 3, 4]
    assert Horizon.of(date(2024, 10, 27)).clock_hours[:5].tolist() == [0, 1, 2, 2, 3]


def test_intraday_had_quarter_hours_before_day_ahead_did():
    assert Horizon.of(date(2025, 3, 18)).intraday.periods == 24
    assert Horizon.of(date(2025, 3, 19)).intraday.periods == 96


def test_durations_round_up_to_whole_periods():
    assert Horizon.undated(24).periods_in(2.1) == 3
    assert Horizon.undated(96).periods_in(2.1) == 9
    assert Horizon.undated(96).periods_in(2) == 8


@pytest.mark.parametrize(
    ("day", "floor", "ceiling"),
    [
        (date(2021, 7, 6), 0, 180.30),
        (date(2021, 7, 7), -500, 3000),
        (date(2026, 5, 28), -500, 4000),
        (date(2026, 5, 29), -600, 4000),
    ],
)
def test_price_limits(day, floor, ceiling):
    assert (rules_on(day).price_floor, rules_on(day).price_ceiling) == (floor, ceiling)


@pytest.mark.parametrize(
    ("name", "first", "last"),
    [
        ("FTB D Fr13Nov-26", date(2026, 11, 13), date(2026, 11, 13)),
        ("FTB WE 07Mar-20", date(2020, 3, 7), date(2020, 3, 8)),
        ("FTB Wk53-26", date(2026, 12, 28), date(2027, 1, 3)),
        ("FTB M Feb-28", date(2028, 2, 1), date(2028, 2, 29)),
        ("ftb  q4-27", date(2027, 10, 1), date(2027, 12, 31)),
        ("FPB YR-27", date(2027, 1, 1), date(2027, 12, 31)),
    ],
)
def test_contract_names_resolve_to_delivery_days(name, first, last):
    product = resolve_product(name)
    assert (product.first_day, product.last_day) == (first, last)


@pytest.mark.parametrize("name", ["FTB D Mo13Nov-26", "FTB Wk53-27", "FTB Q5-27", "XYZ YR-27"])
def test_impossible_contract_names_are_refused(name):
    with pytest.raises(InputError, match="not an OMIP base-load contract"):
        resolve_product(name)
