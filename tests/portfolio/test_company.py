"""A portfolio resolved to one day."""

from datetime import date, datetime, time

import pytest
from pydantic import ValidationError

from models.errors import InputError
from models.portfolio.plant import UnitState
from tests.bidding.cases import company_of, cycle, unit

DAY = date(2025, 6, 10)


def on(day, **tables):
    return company_of(None, day, **{"thermal": [unit()]} | tables)


def test_contracts_count_only_on_their_delivery_days():
    tables = {
        "future": [{"id": "f", "mw": 20, "price": 50, "contract": "FTB M Jun-25"}],
        "bilateral": [{"id": "b", "mw": 5, "price": 50, "from": DAY, "to": date(2025, 7, 1)}],
    }
    days = [date(2025, 5, 31), date(2025, 6, 9), DAY, date(2025, 7, 1), date(2025, 7, 2)]
    companies = [on(day, **tables) for day in days]
    assert [len(company.futures) for company in companies] == [0, 1, 1, 0, 0]
    assert [company.bilateral_mw[0] for company in companies] == [0, 0, 5, 5, 0]


def test_a_dated_contract_needs_a_day():
    with pytest.raises(InputError, match="give the delivery day"):
        company_of(24, thermal=[unit()], bilateral=[{"id": "b", "mw": 5, "price": 1, "to": DAY}])


def test_a_list_by_hour_follows_the_clock():
    bilateral = [{"id": "b", "mw": list(range(24)), "price": 10}]
    assert on(date(2024, 3, 31), bilateral=bilateral).bilateral_mw[:3].tolist() == [0, 1, 3]
    autumn = on(date(2025, 10, 26), bilateral=bilateral).bilateral_mw
    assert autumn[::4][:5].tolist() == [0, 1, 2, 2, 3]
    assert len(autumn) == 100


def test_an_outage_counts_in_every_period_that_it_touches():
    span = {"from": datetime.combine(DAY, time(1, 30)), "to": datetime.combine(DAY, time(3))}
    plant = on(DAY, outage=[{"unit": "A", "max_mw": 40} | span]).plants[0]
    assert plant.capacity_mw[:4].tolist() == [100, 40, 40, 100]


def test_a_derating_below_the_minimum_is_an_outage():
    plant = on(DAY, outage=[{"unit": "A", "max_mw": 9, "from": DAY, "to": DAY}]).plants[0]
    assert not plant.available.any()


def test_costs_come_from_the_heat_rate_and_the_prices_of_the_day():
    tables = {
        "thermal": [unit(linear_cost=3, fuel="gas", heat_rate=2, co2_t_per_mwh=0.4)],
        "fuel_price": [
            {"fuel": "gas", "from": date(2025, 1, 1), "price": 30},
            {"fuel": "gas", "from": DAY, "price": 35},
        ],
        "co2_price": [{"from": date(2025, 1, 1), "price": 70}],
    }
    assert on(date(2025, 6, 9), **tables).plants[0].modes[0].cost(1.0) == 3 + 60 + 28
    assert on(DAY, **tables).plants[0].modes[0].cost(1.0) == 3 + 70 + 28
    with pytest.raises(InputError, match="is from 2024-12-31 or earlier"):
        on(date(2024, 12, 31), **tables)


def test_a_stated_state_beats_the_carried_one_which_beats_the_first():
    carried, state = {"A": UnitState(1, 3, 20)}, [{"unit": "A", "day": DAY, "hours": -2}]
    assert on(DAY).states["A"] == UnitState(0, 24)
    assert on(DAY, states=carried).states == carried
    assert on(DAY, states=carried, state=state).states["A"] == UnitState(0, 2, 0)


@pytest.mark.parametrize("orders", ["blocks", "complex"])
def test_conditional_orders_are_refused_before_they_existed(orders):
    assert on(date(2025, 3, 19), strategy={"orders": orders}).plants[0].orders == orders
    with pytest.raises(InputError, match="did not take on 2025-03-18"):
        on(date(2025, 3, 18), strategy={"orders": orders})


def test_a_must_run_price_outside_the_days_limits_is_refused():
    with pytest.raises(InputError, match=r"must_run_price is -10.*0 to 180\.3"):
        on(date(2020, 1, 1), strategy={"must_run_price": -10})


BLOCKS = {"orders": "blocks"}


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"strategy": BLOCKS, "markets": {"reserve": True}}, r"with \[markets\]"),
        ({"strategy": {"commitment": "per_scenario"}}, r"needs \[\[wind\]\]"),
        ({"thermal": []}, "there is no unit"),
        ({"thermal": [unit(), unit()]}, "2 units have the id 'A'"),
        ({"thermal": [unit(min_mw=101)]}, "min_mw .101. is above max_mw"),
        ({"thermal": [unit(startup_cost=[2, 1])]}, "must not fall"),
        ({"thermal": [unit(initial_hours=0)]}, "initial_hours cannot be 0"),
        ({"thermal": [unit(segments=[{"up_to_mw": 90, "cost": 1}])]}, "end at max_mw"),
        ({"thermal": [unit(forbidden_zones=[[5, 20]])]}, "between min_mw and max_mw"),
        ({"thermal": [unit(heat_rate=2)]}, "fuel and heat_rate go together"),
        ({"combined_cycle": [cycle(initial_hours=2)]}, "initial_mode must be 1 or 2"),
        ({"future": [{"id": "f", "mw": 1, "price": 1, "units": ["Z"]}]}, "none of its units"),
        ({"outage": [{"unit": "Z", "from": DAY, "to": DAY}]}, "there is no unit 'Z'"),
    ],
)
def test_what_has_no_meaning_is_refused_by_name(tables, message):
    with pytest.raises(ValidationError, match=message):
        on(DAY, **tables)
