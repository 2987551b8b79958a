"""Which gas and CO2 prices a bid, a settlement and the forecast use."""

from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest

from models.errors import InputError, NoResultError
from models.market.calendar import Horizon, madrid_time
from models.portfolio.company import company_on
from models.scenarios.past.history import INDICES, History
from models.scenarios.past.indices import by_index, indices_followed, prices_at_gate, prices_of_day
from tests.scenarios.markets import DAY, GAS, made, market, portfolio, with_fuel

SINCE = {"from": date(2026, 1, 1)}
FOLLOWER = portfolio(
    thermal=[GAS | {"fuel": "gas", "heat_rate": 2, "linear_cost": 4, "co2_t_per_mwh": 0.5}],
    fuel_price=[SINCE | {"fuel": "gas", "index": "mibgas", "price": 1}],
    co2_price=[SINCE | {"index": "eua"}, {"from": date(2026, 6, 1), "price": 50}],
)


def march(day):
    return date(2026, 3, day)


def history(gas, eua):
    """On those days of March, gas is the day's number, the EUA 60 more. The 14th is Saturday."""
    rows = [("mibgas", march(d), d, madrid_time(march(d - 1), 19), 1) for d in gas]
    rows += [("eua", march(d), d + 60, madrid_time(march(d), 20), 2) for d in eua]
    return History(indices=pl.DataFrame(rows, INDICES, orient="row"))


def test_an_index_adds_to_the_files_price_and_is_never_taken_as_zero():
    company = company_on(FOLLOWER, Horizon.of(march(13)), None, {"mibgas": 30, "eua": 70})
    assert company.co2_price == 70
    assert company.plants[0].modes[0].cost.linear == 4 + 2 * 31 + 35
    with pytest.raises(InputError, match='follows index = "mibgas", whose price is not given'):
        company_on(FOLLOWER, Horizon.of(march(13)))
    assert indices_followed(FOLLOWER, date(2026, 6, 1)) == ["mibgas"]


def test_an_entry_needs_a_price_or_an_index():
    with pytest.raises(ValueError, match="price is missing"):
        portfolio(co2_price=[SINCE])
    with pytest.raises(ValueError, match="must be 0 or more"):
        portfolio(co2_price=[SINCE | {"price": -1}])


def test_a_bid_has_the_last_prices_known_at_its_gate():
    prices = prices_at_gate(FOLLOWER, march(13), history(range(10, 15), range(10, 14)))
    assert by_index(prices) == {"mibgas": 12, "eua": 71}
    assert [[p.staleness(march(day)) is not None for p in prices] for day in (15, 16, 18)] == [
        [False, False],
        [True, False],
        [True, True],
    ]
    with pytest.raises(NoResultError, match="mibel fetch --feed co2"):
        prices_at_gate(FOLLOWER, march(13), history([12], [12]))


@pytest.mark.parametrize(
    ("day", "gas", "eua", "expected", "standing_in"),
    [
        (13, [12, 13, 14], [12, 13], (13, 73), []),
        (15, [15], [13], (15, 73), []),
        (16, [16], [13], (16, 73), ["eua"]),
        (16, [16], [13, 17], (16, 73), []),
        (13, [12, 14], [13], (12, 73), ["mibgas"]),
        (20, [20], [2, 23], (20, 62), ["eua"]),
    ],
    ids=["own", "weekend", "not out yet", "holiday", "a hole in gas", "a long hole"],
)
def test_a_settlement_has_the_days_own_or_says_what_stands_in(day, gas, eua, expected, standing_in):
    prices, flags = prices_of_day(FOLLOWER, march(day), history(gas, eua))
    assert tuple(price.price for price in prices) == expected
    assert [flag.split()[1] for flag in flags] == standing_in


def test_the_forecast_reads_fuel_prices_only_while_both_are_recent():
    plain, informed = made(), made(with_fuel(market()))
    assert set(informed.raw_file_ids) - set(plain.raw_file_ids) == {8, 9}
    assert not np.array_equal(informed.fan.day_ahead, plain.fan.day_ahead)
    fuel = with_fuel(market())
    for unusable in (
        with_fuel(market(), last=DAY - timedelta(4)),
        with_fuel(market(), first=DAY - timedelta(20)),
        replace(fuel, indices=fuel.indices.filter(index="mibgas")),
    ):
        assert np.array_equal(made(unusable).fan.day_ahead, plain.fan.day_ahead)
