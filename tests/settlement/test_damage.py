"""Valid offers, damaged in every way that the audit's page names."""

import re
from dataclasses import replace
from datetime import date, datetime
from pathlib import Path

import numpy as np
import polars as pl
import pytest

from models.settlement.audit import audit, audit_later
from tests.bidding.cases import company_of, cycle, fan_of, unit
from tests.settlement.bids import (
    bid_with,
    buying,
    complex_order,
    daily,
    group_of,
    joined,
    later_with,
    recourse_of,
    running,
)
from tests.stores.test_offers import DAMAGED_STORES

DAY = date(2025, 6, 10)
FAN = fan_of([40] * 24, [60] * 24, wind=[[0.5] * 24] * 2, solar=[[0.4] * 24] * 2)
# A, BLOCKS, COMPLEX, the cycle and the generic unit. LATER earns nothing on average.
PROFIT_EUR = 6000 + 900 + 4800 + 13_700 + 18_000
HOURS = {"from": datetime.fromisoformat("2025-06-10 12:00"), "to": DAY}
SLOW = {"ramp_up_mw": 30, "ramp_down_mw": 30, "startup_mw": 50, "shutdown_mw": 50}
TABLES = {
    "thermal": [
        unit(forbidden_zones=[[70, 80]], so2_kg_per_mwh=1, reserve_mw=5, commitment=[1] * 24),
        unit("BLOCKS", min_up_hours=3, min_down_hours=3, **SLOW),
        unit("COMPLEX"),
        unit("LATER", reserve_mw=5, intraday_limit_mw=10),
    ],
    "combined_cycle": [cycle()],
    "generic_unit": {
        **{"vpp_mw": 30, "vpp_price": 25, "sale_price": 20, "sale_limit_mw": 10},
        **{"purchase_price": 70, "purchase_limit_mw": 5},
    },
    "bilateral": [{"id": "b", "mw": 20, "price": 55}],
    "future": [{"id": "f", "mw": 10, "price": 50, "units": ["A"]}],
    "outage": [{"unit": "BLOCKS"} | HOURS],
    "markets": {"reserve": True, "intraday": True},
    "emissions": {"so2_limit_kg": 1500, "exceed_probability": 0.5, "exceed_fraction": 0.1},
    "risk": {"confidence": 0.5, "min_cvar": -5000},
}
COMPANY = company_of(24, DAY, **TABLES)
WINDY = company_of(24, DAY, wind=[{"id": "W", "capacity_mw": 100}])
SUNNY = company_of(24, DAY, solar=[{"id": "W", "capacity_mw": 100}])


def blocks(*profiles):
    whole_days = [(50, [*mw, *[0] * (24 - len(mw))]) for mw in profiles]
    return group_of(*whole_days).with_columns(unit=pl.lit("BLOCKS"))


ORDER = complex_order(900, [10] * 24).with_columns(unit=pl.lit("COMPLEX"))
PLANS = recourse_of([50] * 24, [50] * 24, unit="LATER", reserve=5)
VALID = joined(
    bid_with([1] * 24, [[(-500, 10), (50, 30)]] * 24, bilateral=20, future=10),
    bid_with([0] * 24, unit="BLOCKS", blocks=blocks([50, 80, 50])),
    bid_with([0] * 24, [[(50, 40)]] * 24, unit="COMPLEX", complex_orders=ORDER),
    replace(running(*[50] * 24, unit="LATER"), recourse=PLANS),
    running(10, *[60] * 23, unit="CC", modes=[1] + [2] * 23),
    bid_with([1] * 24, [[(20, 30)]] * 24, unit="generic", vpp=30),
)
FARM = replace(running(*[50] * 24, unit="W"), recourse=recourse_of(*[[50] * 24] * 2, unit="W"))

DAILY_TABLES = {
    "thermal": [unit(startup_hours=12, max_starts_per_day=1)],
    "wind": [{"id": "W", "capacity_mw": 100}],
    "bilateral": [{"id": "b", "mw": 20, "price": 55, "cover": "market"}],
    "strategy": {"max_collateral_eur": 400_000},
}
TRADER = company_of(24, DAY, **DAILY_TABLES)
NOMINATED = replace(TRADER, nominated_mw=np.full(24, 20.0))


def daily_bid(*modes):
    """A runs in those modes, and then stays off. It offers the rest of its capacity dear."""
    modes = [*modes, *[0] * (24 - len(modes))]
    curves = [[(-500, 10), (50, 60), (90, 30)] if mode else [(200, 100)] for mode in modes]
    return joined(
        daily(bid_with(modes, curves), *((10 * mode, 70 * mode) for mode in modes)),
        daily(bid_with([1] * 24, [[(0, 50)]] * 24, unit="W"), *[(0, 50)] * 24, unit="W"),
        buying(24, 20, (500, 20)),
    )


DAILY = daily_bid(0, 0, 1, 1, 1, 1)


def changed(frame, where, bid=VALID, **values):
    """The bid with new values in the rows of one frame that match."""
    rows = getattr(bid, frame)
    matches = pl.all_horizontal(pl.col(name) == value for name, value in where.items())
    assert len(rows.filter(matches))
    columns = {
        name: pl.when(matches).then(pl.lit(value)).otherwise(name).cast(rows.schema[name])
        for name, value in values.items()
    }
    return replace(bid, **{frame: rows.with_columns(**columns)})


A, TOP = {"unit": "A", "period": 5}, {"unit": "A", "period": 5, "step": 2}
LONG_CURVE = bid_with([1], [[(price, 0.1) for price in range(26)]], unit="W")
DAMAGED = [
    ("complete", changed("steps", TOP, mw=np.nan)),
    ("complete", replace(VALID, schedule=VALID.schedule[1:])),
    ("duplicate", changed("steps", TOP, step=1)),
    ("unit", changed("steps", TOP, unit="Z")),
    ("unit", replace(VALID, recourse=PLANS.with_columns(unit=pl.lit("BLOCKS")))),
    ("period", changed("steps", TOP, period=25)),
    ("mode", changed("schedule", A, mode=2)),
    ("mode", changed("schedule", A, on=0)),
    ("mode", changed("recourse", {"period": 5}, mode=3)),
    ("scenario", changed("recourse", {"scenario": 2}, scenario=3)),
    ("step_count", replace(FARM, steps=LONG_CURVE.steps), WINDY),
    ("step_order", changed("steps", TOP, step=3)),
    ("step_size", changed("steps", TOP, mw=0)),
    ("step_prices", changed("steps", TOP, price=-500)),
    ("side", changed("steps", TOP, side="buy", step=1)),
    ("price_tick", changed("steps", TOP, price=50.001)),
    ("mw_tick", changed("steps", TOP, mw=29.95)),
    ("price_limits", changed("steps", TOP, price=9999)),
    ("order_type", VALID, company_of(24, date(2025, 3, 18), **TABLES)),
    ("block_count", replace(VALID, blocks=blocks(*[[50, 50, 50]] * 6))),
    ("block_price", changed("blocks", {"period": 2}, price=51)),
    ("block_size", changed("blocks", {"block": 1}, mw=0)),
    ("fixed_term", changed("complex_orders", {"period": 2}, fixed_term_eur=1)),
    ("min_volume", changed("complex_orders", {"period": 2}, min_mw=40.1)),
    ("bilateral", changed("schedule", A, bilateral_mw=19.9)),
    ("future", changed("future_shares", A, mw=9.9)),
    ("future", changed("future_shares", A, future="unknown")),
    ("future", changed("future_shares", A, unit="LATER")),
    ("share", changed("schedule", A, bilateral_mw=-1)),
    ("share", changed("schedule", {"period": 5}, FARM, bilateral_mw=1), WINDY),
    ("must_run", changed("steps", A | {"step": 1}, price=0)),
    ("capacity", changed("steps", TOP, price=999, mw=70.1)),
    ("capacity", changed("steps", {"period": 5}, FARM, mw=100.1), WINDY),
    ("capacity", changed("steps", {"unit": "generic"}, mw=30.1)),
    ("outage", replace(VALID, blocks=blocks([0] * 10 + [50, 50, 50]))),
    ("min_up", replace(VALID, blocks=blocks([50, 50]))),
    ("min_down", replace(VALID, blocks=blocks([50, 50, 50, 0, 50, 50, 50]))),
    ("transition", changed("schedule", {"unit": "CC", "period": 1}, mode=2)),
    ("commitment", changed("schedule", A, mode=0, on=0)),
    ("commitment", changed("recourse", {"period": 5}, mode=0)),
    ("min_mw", changed("complex_orders", {"period": 2}, min_mw=9.9)),
    ("max_mw", changed("steps", {"unit": "CC", "period": 1}, mw=50.1)),
    ("forbidden_zone", changed("steps", TOP, mw=45)),
    ("ramp_up", replace(VALID, blocks=blocks([49.9, 80, 50]))),
    ("ramp_down", replace(VALID, blocks=blocks([50, 80, 49.9]))),
    ("startup_mw", replace(VALID, blocks=blocks([50.1, 80, 50]))),
    ("shutdown_mw", replace(VALID, blocks=blocks([50, 80, 50.1]))),
    ("vpp", changed("schedule", {"unit": "generic"}, vpp_mw=31)),
    ("after_market", changed("steps", {"unit": "generic"}, price=50)),
    ("program", changed("recourse", {"period": 5}, output_mw=51)),
    ("intraday_limit", changed("recourse", {"period": 5}, output_mw=61, intraday_mw=11)),
    ("reserve", changed("recourse", {"period": 5}, reserve_mw=6)),
    ("wind", changed("recourse", {"period": 5}, FARM, output_mw=50.1), WINDY),
    ("solar", changed("recourse", {"period": 5}, FARM, output_mw=40.1), SUNNY),
    ("emission_limit", changed("steps", {"unit": "A", "step": 2}, price=0, mw=35)),
    ("exceed_mean", changed("steps", {"unit": "A", "step": 2}, mw=40)),
    ("min_cvar", changed("steps", {"unit": "COMPLEX"}, price=-100)),
    ("profit", changed("steps", {"unit": "COMPLEX"}, price=100)),
    ("complete", replace(DAILY, planned=DAILY.planned[1:]), TRADER),
    ("complete", replace(DAILY, planned=DAILY.planned.filter(unit="A")), TRADER),
    ("unit", changed("planned", {"unit": "W"}, DAILY, unit="generic"), TRADER),
    ("planned", changed("planned", A, DAILY, least_mw=70.1), TRADER),
    ("planned", changed("planned", A, DAILY, least_mw=-1), TRADER),
    ("planned", changed("planned", A, DAILY, most_mw=100.1), TRADER),
    ("planned", changed("planned", A | {"period": 9}, DAILY, most_mw=10), TRADER),
    ("offered_in_full", changed("steps", TOP, DAILY, mw=59.9), TRADER),
    ("offered_in_full", changed("steps", {"unit": "W", "period": 5}, DAILY, mw=49.8), TRADER),
    ("capacity", changed("steps", A | {"step": 3}, DAILY, mw=30.1), TRADER),
    ("below_cost", changed("steps", A | {"period": 9}, DAILY, price=49.99), TRADER),
    ("floor_price", changed("steps", TOP, DAILY, price=-100.01), TRADER),
    ("collateral", daily_bid(0, 0, *[1] * 22), TRADER),
    ("bought", changed("steps", {"unit": "generic"}, DAILY, price=499), TRADER),
    ("bought", changed("schedule", {"unit": "generic"}, DAILY, bilateral_mw=19), TRADER),
    ("nomination", DAILY, replace(TRADER, nominated_mw=np.full(24, 19.0))),
    ("startup_time", daily_bid(0, 1), TRADER),
    ("max_starts", daily_bid(0, 0, 1, *[0] * 12, 1), TRADER),
]
LATER = later_with(VALID, sell=[(70, 5)], band=5)
LATER_DAMAGED = [
    ("schedule", replace(LATER, schedule=changed("schedule", A, bilateral_mw=19).schedule)),
    ("reserve", later_with(VALID, buy=[(40, 46)], band=5)),
    ("min_mw", later_with(VALID, buy=[(40, 51)])),
    ("intraday_limit", later_with(VALID, sell=[(70, 41)])),
]


def rules_broken(bid, company=COMPANY):
    planned_eur = PROFIT_EUR if company is COMPANY else None
    return {violation.rule for violation in audit(company, bid, FAN, planned_eur).violations}


def later_rules_broken(later):
    return {violation.rule for violation in audit_later(COMPANY, VALID, FAN.day_ahead[1], later)}


def test_the_undamaged_offers_pass():
    assert audit(COMPANY, VALID, FAN).offer_profit_eur == PROFIT_EUR
    assert rules_broken(VALID) == rules_broken(FARM, WINDY) == later_rules_broken(LATER) == set()
    assert rules_broken(DAILY, TRADER) == rules_broken(DAILY, NOMINATED) == set()


@pytest.mark.parametrize("case", DAMAGED, ids=lambda case: case[0])
def test_each_damage_is_caught_by_its_rule(case):
    assert case[0] in rules_broken(*case[1:])


@pytest.mark.parametrize("case", LATER_DAMAGED, ids=lambda case: case[0])
def test_each_damage_to_the_later_offers_is_caught_by_its_rule(case):
    assert case[0] in later_rules_broken(case[1])


def test_the_page_names_exactly_these_rules():
    page = (Path(__file__).parents[2] / "docs" / "orders.md").read_text(encoding="utf-8")
    table = page.split("| what is checked | rules |")[1].split("\n\n")[0]
    tested = {case[0] for case in DAMAGED + LATER_DAMAGED + DAMAGED_STORES} - {None}
    assert set(re.findall(r"`(\w+)`", table)) == tested
