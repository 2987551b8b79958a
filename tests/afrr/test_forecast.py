"""The forecast of the reserve prices reads only what was out at the reserve gate."""

from datetime import date, timedelta

import polars as pl
import pytest

from models.errors import NoResultError
from models.market.calendar import Horizon, madrid_time
from models.scenarios.afrr import afrr_forecast
from models.scenarios.past.history import SERIES_ROWS, History


def history_of(day, up_by_age, suffix=""):
    """Hourly prices, each day's out at 16:30 the day before. Down is the hour of the clock."""
    rows = []
    for age, up in up_by_age.items():
        hours = Horizon.of(past := day - timedelta(days=age), 60)
        known = madrid_time(past - timedelta(days=1), 16, 30)
        for start, hour in zip(hours.starts_utc, hours.clock_hours, strict=True):
            for name, value in (("reserve_up_price", up), ("reserve_down_price", hour)):
                rows.append((name + suffix, start, 60, value, known, age))
    return History(series=pl.DataFrame(rows, SERIES_ROWS, orient="row"))


@pytest.mark.parametrize(("day", "quarters"), [(date(2026, 3, 29), 92), (date(2025, 10, 26), 100)])
def test_it_is_the_mean_of_the_last_seven_days_on_the_clock(day, quarters):
    made = afrr_forecast("ES", day, history_of(day, {0: 999, 8: 999} | {n: n for n in range(1, 8)}))
    assert made.prices.up.tolist() == [4] * quarters
    assert made.prices.down[-1] == 23
    assert made.prices.down[8] == (3 if quarters == 92 else 2)
    assert 0 not in made.raw_file_ids


def test_old_prices_serve_with_a_note_and_portugals_do_not_serve_spain():
    day = date(2026, 2, 1)
    history = history_of(day, {20: 5}, ":PT")
    assert "stale: its last whole day is 2026-01-12" in afrr_forecast("PT", day, history).notes[0]
    with pytest.raises(NoResultError, match="no reserve_up_price is stored for ES"):
        afrr_forecast("ES", day, history)
