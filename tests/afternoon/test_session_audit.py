"""Valid offers, damaged in one way each."""

from dataclasses import replace

import polars as pl
import pytest

from models.settlement.afternoon.audit import session_collateral_eur
from orchestration.export.session_orders import faults_in_session_orders, session_orders
from tests.afternoon.days import BATTERY, Day, company_for, hourly
from tests.bidding.cases import unit

UNIT = unit(min_mw=50, linear_cost=60, quadratic_cost=0.1, min_up_hours=3, so2_kg_per_mwh=1)
PRICES = hourly(20, h3_4=10, h8_24=100, h20_21=120)
OF_A, OF_B, PERIOD = pl.col("unit") == "A", pl.col("unit") == "B", pl.col("period")


@pytest.fixture(scope="module")
def day():
    codes = {"omie_code": "BV", "omie_purchase_code": "BC"}
    company = company_for(thermal=[UNIT | {"omie_code": "A1"}], storage=[BATTERY | codes])
    day = Day.bid_on(company, hourly(20, h3_4=25, h20_21=5))
    return day, day.offers(expected=PRICES)


def changed(rows, where, **values):
    return rows.with_columns(
        pl.when(where).then(value).otherwise(name).alias(name) for name, value in values.items()
    )


def test_a_long_curve_is_split_into_offers_of_five_steps(day):
    rows = day[1].steps.filter(OF_A, period=9)
    assert rows.select("offer", "step").rows() == [(n // 5 + 1, n % 5 + 1) for n in range(9)]
    joined = day[1].steps.with_columns(step=pl.col("step") + 5 * (pl.col("offer") - 1), offer=1)
    assert day[0].broken_rules(replace(day[1], steps=joined)) == {"step_count"}


FIRST = OF_A & (PERIOD == 9) & (pl.col("step") == 1) & (pl.col("offer") == 1)


@pytest.mark.parametrize(
    ("table", "where", "values", "rule"),
    [
        ("steps", FIRST, {"price": -10_000.0}, "price_limits"),
        ("steps", FIRST, {"mw": 50.05}, "mw_tick"),
        ("steps", FIRST, {"price": 500.0}, "step_prices"),
        ("steps", FIRST, {"mw": 51.0}, "capacity"),
        ("steps", OF_A & (PERIOD == 9), {"price": pl.col("price") + 200}, "program"),
        ("steps", OF_A & (PERIOD == 9), {"period": 2}, "program"),
        ("plan", OF_A & (PERIOD == 9), {"least_mw": 40.0}, "min_mw"),
        ("plan", OF_A & (PERIOD == 10), {"mode": 0, "least_mw": 0.0, "most_mw": 0.0}, "min_up"),
        ("plan", OF_A & (PERIOD == 9), {"mode": 2}, "mode"),
        ("plan", OF_B & (PERIOD == 4), {"least_mw": 0.0, "most_mw": 0.0}, "level"),
    ],
)
def test_damaged_offers_fail(day, table, where, values, rule):
    day, offers = day
    damaged = replace(offers, **{table: changed(getattr(offers, table), where, **values)})
    assert rule in day.broken_rules(damaged)


@pytest.mark.parametrize(
    ("tables", "rule"),
    [
        ({"thermal": [UNIT | {"ramp_down_mw": 20}]}, "ramp_down"),
        ({"thermal": [UNIT | {"startup_hours": 20}]}, "startup_time"),
        ({"thermal": [UNIT | {"intraday_limit_mw": 60}]}, "capacity"),
        (
            {"thermal": [UNIT | {"forbidden_zones": [{"from_mw": 60, "to_mw": 80}]}]},
            "forbidden_zone",
        ),
        ({"emissions": {"so2_limit_kg": 1500}}, "emission_limit"),
        (
            {"connection": [{"id": "c", "units": ["B"], "export_mw": 5, "import_mw": 10}]},
            "connection",
        ),
    ],
)
def test_offers_fail_under_a_limit_that_they_did_not_know(day, tables, rule):
    stricter = replace(day[0])
    stricter.learn(**tables)
    assert rule in stricter.broken_rules(day[1])


def test_the_third_auction_takes_no_morning_offers(day):
    assert "period" in day[0].broken_rules(day[1], session=3)


def test_offers_may_not_take_the_room_of_awarded_reserve(day):
    day, offers = day
    now = day.standing.units
    running = replace(
        now["A"], modes=hourly(1).astype(int), output_mw=hourly(60), up_mw=hourly(0, h9_10=20)
    )
    for units in ({"A": running}, {"B": replace(now["B"], down_mw=hourly(0, h6_7=5))}):
        assert "reserve" in day.broken_rules(
            offers, standing=replace(day.standing, units=now | units)
        )


def test_a_store_undoes_a_trade_through_the_offer_unit_that_made_it(day):
    day, offers = day
    orders = session_orders(day.company, offers)
    # In period 21 it had bought 10 MW, and now sells 10 more.
    assert orders.filter(OF_B, period=21).select("code", "side", "mw").rows() == [
        ("BC", "sell", 10),
        ("BV", "sell", 10),
    ]
    assert faults_in_session_orders(day.company, offers, orders) == []
    assert faults_in_session_orders(day.company, offers, orders.slice(1))


def test_collateral_counts_each_numbered_offer(day):
    rows = [("A", 1, "buy", 1, 200.0, 10.0, 1), ("A", 1, "buy", 1, 50.0, 20.0, 2)]
    steps = pl.DataFrame(rows, day[1].steps.schema, orient="row")
    assert session_collateral_eur(day[0].company, steps) == pytest.approx((2000 + 1000) * 1.21)
