"""The audit refuses reserve offers that break the market's rules, or that cannot be held."""

from dataclasses import replace

import polars as pl
import pytest

from models.settlement.afrr.audit import audit_afrr
from tests.afrr.cases import battery, offered, plant, programmes_of, provider

PROGRAMMES = programmes_of(A=[100, 100], B=[0, 0], W=[40, 40])
LINK = {"id": "grid", "units": ["W", "B"], "export_mw": 50, "import_mw": 0}


def company(thermal=(), store=(), link=(), **tables):
    return provider(
        2,
        thermal=[plant(**dict(thermal))],
        storage=[battery(**dict(store))],
        wind=[{"id": "W", "capacity_mw": 50}],
        connection=[LINK | dict(link)],
        **tables,
    )


@pytest.fixture(scope="module")
def offers():
    return offered(company(), PROGRAMMES)


def rules(offers, of=None, may_trade=True):
    return {found.rule for found in audit_afrr(of or company(), PROGRAMMES, offers, may_trade)}


@pytest.mark.parametrize(
    ("frame", "change", "rule"),
    [
        ("blocks", {"mw": pl.col("mw") + 0.5}, "mw_tick"),
        ("blocks", {"mw": pl.col("mw") + 1}, "backing"),
        ("blocks", {"price": pl.col("price") + 0.001}, "price_tick"),
        ("blocks", {"price": pl.col("price") - 1}, "price_limits"),
        ("blocks", {"price": 1.0}, "block_prices"),
        ("blocks", {"price": float("nan")}, "complete"),
        ("blocks", {"block": pl.col("block") + 1}, "block_order"),
        ("blocks", {"block": pl.col("block") + 25}, "block_count"),
        ("blocks", {"period": pl.col("period") + 1}, "period"),
        ("blocks", {"direction": pl.col("direction") + "ward"}, "direction"),
        ("backing", {"unit": pl.col("unit").replace("A", "W")}, "unit"),
        ("plan", {"output_mw": pl.col("output_mw").replace(97, 97.1)}, "reserve"),
        ("plan", {"output_mw": pl.col("output_mw").replace(97, 5)}, "min_mw"),
        ("plan", {"output_mw": pl.col("output_mw").replace(0, 11)}, "level"),
    ],
)
def test_damaged_offers_are_refused(offers, frame, change, rule):
    assert rule in rules(replace(offers, **{frame: getattr(offers, frame).with_columns(**change)}))


@pytest.mark.parametrize(
    ("tighter", "rule"),
    [
        ({"thermal": {"reserve_mw": 2}}, "reserve"),
        ({"thermal": {"initial_mw": 100, "ramp_down_mw": 8}}, "ramp_down"),
        ({"thermal": {"intraday_limit_mw": 2}}, "intraday_limit"),
        ({"thermal": {"forbidden_zones": [[80, 95]]}}, "reserve"),
        ({"store": {"initial_mwh": 9}}, "reserve"),
        ({"store": {"energy_mwh": 19}}, "reserve"),
        ({"store": {"min_discharge_mw": 1}}, "reserve"),
        ({"markets": {"afrr_hours": 1.5}}, "reserve"),
        ({"link": {"export_mw": 49}}, "connection"),
    ],
)
def test_the_same_offers_fail_for_units_that_can_do_less(offers, tighter, rule):
    assert rules(offers, company(**tighter)) == {rule}


def test_room_that_needs_a_trade_needs_an_auction(offers):
    assert rules(offers, may_trade=False) == {"plan"}


def test_a_unit_with_a_part_needs_a_plan(offers):
    assert rules(replace(offers, plan=offers.plan.filter(unit="B"))) == {"complete"}
