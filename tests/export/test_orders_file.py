"""orders.csv and nominations.csv, from bids written by hand."""

import csv
from dataclasses import replace

import polars as pl
import pytest

from models.errors import NoResultError
from models.market.calendar import Horizon
from models.portfolio.company import company_on
from models.portfolio.portfolio import Portfolio
from orchestration.export import orders
from orchestration.export.folder import about_orders_in, write_export
from orchestration.export.orders_check import faults_in_orders
from orchestration.export.unit_codes import about_missing_codes
from tests.desk.desk import DAY, HOSTILE
from tests.settlement.bids import bid_with, complex_order, group_of, joined

UNIT = {"id": "A", "min_mw": 50, "max_mw": 100, "initial_hours": 5, "omie_code": "GAS1"}
FARMS = [{"id": name, "capacity_mw": 50, "omie_code": "WIND"} for name in ("W1", "W2")]
GENERIC = {"sale_price": 70, "sale_limit_mw": 9, "purchase_price": 90, "purchase_limit_mw": 9}
SUMMARY = {"portfolio": "p", "day": DAY, "status": "optimal", "simulated": False}
COLUMNS = "omie_code order_type fixed_term_eur period block step group price mw min_mw"


@pytest.fixture
def export(tmp_path):
    """Writes the files, and returns some columns of one of them as lines of text."""

    def written(bid, columns=COLUMNS, file="orders.csv", **tables):
        company = company_on(Portfolio(name="p", **tables), Horizon.of(DAY))
        write_export(tmp_path, company.horizon, SUMMARY, bid, company=company)
        rows = csv.DictReader((tmp_path / file).read_text().splitlines())
        return [" ".join(row[name] or "-" for name in columns.split()) for row in rows]

    return written


def buying(bid):
    return replace(bid, steps=bid.steps.with_columns(side=pl.lit("buy")))


def test_a_physical_future_stands_apart_and_is_not_sold_twice(export):
    bid = bid_with([1, 1], [[(-500, 50), (60, 50)], [(-500, 20), (60, 80)]], future=20.0)
    assert export(bid, "order_type future period step price mw", thermal=[UNIT]) == [
        "future f 1 1 -500.0 20.0",
        "future f 2 1 -500.0 20.0",
        "simple - 1 1 -500.0 30.0",
        "simple - 1 2 60.0 50.0",
        "simple - 2 1 60.0 80.0",
    ]


def test_beside_a_future_that_is_not_in_tenths_the_offer_is_rounded_down(export):
    bid = bid_with([1], [[(-500, 50)]], future=20.04)
    assert export(bid, "order_type mw", thermal=[UNIT]) == ["future 20.04", "simple 29.9"]


def test_blocks_are_one_group_and_all_or_nothing(export):
    bid = bid_with([0, 0], [[(200, 10)]], blocks=group_of((70, [90, 90]), (80, [0, 50])))
    assert export(bid, f"{COLUMNS} min_acceptance_ratio", thermal=[UNIT]) == [
        "GAS1 block 0 1 1 1 1 70.0 90.0 0.0 1.0",
        "GAS1 block 0 2 1 1 1 70.0 90.0 0.0 1.0",
        "GAS1 block 0 2 2 1 1 80.0 50.0 0.0 1.0",
        "GAS1 simple 0 1 0 1 0 200.0 10.0 0.0 0.0",
    ]


def test_a_complex_order_has_its_fixed_term_and_each_minimum_once(export):
    steps = [[(60, 50), (65, 50)], [(60, 100)]]
    bid = bid_with([0, 0], steps, complex_orders=complex_order(1000, [50, 0]))
    assert export(bid, thermal=[UNIT]) == [
        "GAS1 complex 1000 1 0 1 0 60.0 50.0 50.0",
        "GAS1 complex 1000 1 0 2 0 65.0 50.0 0.0",
        "GAS1 complex 1000 2 0 1 0 60.0 100.0 0.0",
    ]


def test_farms_that_share_a_code_make_one_offer(export):
    one, other = [[(0, 10), (5, 1)]], [[(-1, 2), (0, 20)]]
    bid = joined(bid_with([1], one, unit="W1"), bid_with([1], other, unit="W2"))
    assert export(bid, "omie_code unit step price mw", wind=FARMS) == [
        "WIND W1+W2 1 -1.0 2.0",
        "WIND W1+W2 2 0.0 30.0",
        "WIND W1+W2 3 5.0 1.0",
    ]


def test_a_26th_step_joins_the_nearest_dearer_one(export):
    one, other = [[(price, 1) for price in range(25)]], [[(7.25, 1)]]
    bid = joined(bid_with([1], one, unit="W1"), bid_with([1], other, unit="W2"))
    lines = export(bid, "price mw", wind=FARMS)
    assert (len(lines), lines[6:9]) == (25, ["6.0 1.0", "7.25 2.0", "8.0 1.0"])
    company = company_on(Portfolio(name="p", wind=FARMS), Horizon.of(DAY))
    assert "over 25 steps" in orders.orders_of(company, bid).notes[0]


def test_the_generic_unit_has_two_codes_and_a_missing_one_shows(export):
    sale, purchase = (bid_with([1, 1], s, "generic") for s in ([[(70, 5)]], [[], [(90, 8)]]))
    tables = {"generic_unit": GENERIC | {"omie_purchase_code": "BUY"}}
    tables["thermal"] = [UNIT | {"id": HOSTILE, "omie_code": None}]
    bid = joined(sale, buying(purchase), bid_with([1], [[(60, 50)]], HOSTILE))
    assert export(bid, "omie_code unit side mw", **tables) == [
        f"(missing) '{HOSTILE} sell 50.0",
        "BUY generic buy 8.0",
        "(missing) generic sell 5.0",
    ]
    (warning,) = about_missing_codes(Portfolio(name="p", **tables))
    assert warning.endswith(f"Add omie_code to {HOSTILE}, [generic_unit].")


def test_two_offer_units_cannot_share_a_code():
    with pytest.raises(ValueError, match="omie_code 'GAS1'"):
        Portfolio(name="p", thermal=[UNIT], generic_unit=GENERIC | {"omie_code": "GAS1"})


@pytest.mark.parametrize(
    ("right", "wrong", "fault"),
    [
        ("-500.0,30.0", "-500.0,50.0", "70 MW are priced up to -500, and 50 were audited"),
        ("60.0,10.0", "61.0,10.0", "50 MW are priced up to 60, and 60 were audited"),
        ("60.0,10.0", "-500.0,10.0", "must rise"),
        ("GAS1,A,sell,simple", "GAS2,A,sell,simple", "GAS1, sell, period 1"),
        ("70.0,40.0", "70.0,40.1", "block 1, 40.0000 MW at 70.00, is left out"),
        ("40.0,0.0,1.0", "40.0,0.0,0.5", "acceptance ratio"),
        ("simple,,0", "simple,,9", "fixed term of 9"),
    ],
)
def test_the_check_finds_a_file_that_differs_from_the_bid(export, tmp_path, right, wrong, fault):
    bid = bid_with([1], [[(-500, 50), (60, 10)]], future=20.0, blocks=group_of((70, [40])))
    export(bid, thermal=[UNIT])
    text = (tmp_path / "orders.csv").read_text().replace(right, wrong)
    assert fault in faults_in_orders(text, Portfolio(name="p", thermal=[UNIT]), bid)[0]


def test_orders_are_out_of_date_once_the_offers_are_edited(export, tmp_path):
    bid, edited = (bid_with([1], [[(price, 50)]]) for price in (60, 61))
    export(bid, thermal=[UNIT])
    company = company_on(Portfolio(name="p", thermal=[UNIT]), Horizon.of(DAY))
    assert about_orders_in(tmp_path, company, bid) == []
    assert "do not send it" in about_orders_in(tmp_path / "offers.xlsx", company, edited)[0]
    (tmp_path / "orders.csv").write_text("omie_code;unit\nGAS1;A")
    assert "do not send it" in about_orders_in(tmp_path, company, bid)[0]


def test_orders_that_fail_the_check_are_not_written(export, tmp_path, monkeypatch):
    bid = bid_with([1], [[(-500, 50)]], future=20.0)
    export(bid, thermal=[UNIT])
    monkeypatch.setattr(orders, "tick_up", lambda mw: 0.0)
    with pytest.raises(NoResultError, match="70 MW are priced up to -500"):
        export(bid, thermal=[UNIT])
    assert (tmp_path / "offers.csv").exists()
    assert not (tmp_path / "orders.csv").exists()


def test_nominations_name_the_contract_where_it_can_be_told(export):
    contracts = [
        {"id": "flat", "mw": 30, "price": 70},
        {"id": "night", "mw": [0, 10, 10] + [0] * 21, "price": 70},
        {"id": "shop", "mw": 5, "price": 70, "cover": "market", "omie_code": "BUY"},
    ]
    bid = joined(*(bid_with([1, 1, 1], unit=unit) for unit in ("A", "B", "generic")))
    shares_mw = pl.Series([20.0, 40, 25, 10, 0, 15, 5, 5, 5])
    bid = replace(bid, schedule=bid.schedule.with_columns(bilateral_mw=shares_mw))
    tables = {"thermal": [UNIT, UNIT | {"id": "B", "omie_code": "GAS2"}], "bilateral": contracts}
    assert export(bid, "omie_code period mw contract gate", "nominations.csv", **tables) == [
        *(f"BUY {period} 5.0 shop 2025-06-11T10:15:00+02:00" for period in (1, 2, 3)),
        "GAS1 3 25.0 - 2025-06-11T13:00:00+02:00",
        "GAS1 1 20.0 flat 2025-06-11T13:00:00+02:00",
        "GAS1 2 30.0 flat 2025-06-11T13:00:00+02:00",
        "GAS1 2 10.0 night 2025-06-11T13:00:00+02:00",
        "GAS2 3 15.0 - 2025-06-11T13:00:00+02:00",
        "GAS2 1 10.0 flat 2025-06-11T13:00:00+02:00",
    ]
