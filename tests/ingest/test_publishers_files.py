"""OMIE's, REE's and OMIP's own formats."""

from datetime import UTC, date, datetime

import pytest

from ingest.feeds.delivery import NotUsedError
from models.errors import InputError
from tests.ingest import files
from tests.ingest.files import esios_reply, parsed, stamped

DAY = date(2026, 3, 10)


@pytest.mark.parametrize(
    ("day", "periods", "minutes", "last_start"),
    [
        (date(2025, 3, 30), 23, 60, "2025-03-30T21:00Z"),
        (date(2024, 10, 27), 25, 60, "2024-10-27T22:00Z"),
        (date(2025, 9, 30), 24, 60, "2025-09-30T21:00Z"),
        (date(2025, 10, 1), 96, 15, "2025-10-01T21:45Z"),
        (date(2026, 3, 29), 92, 15, "2026-03-29T21:45Z"),
        (date(2025, 10, 26), 100, 15, "2025-10-26T22:45Z"),
    ],
)
def test_a_day_has_its_own_periods_in_utc(day, periods, minutes, last_start):
    rows = parsed(files.day_ahead_file(day)).rows
    start = datetime.fromisoformat(last_start)
    assert rows.height == 2 * periods
    assert rows.row(-1) == ("PT", day, periods, start, minutes, 51 + (periods - 1) / 4)


def test_portugal_comes_first_in_a_price_file():
    content = files.day_ahead_file(DAY).replace(b";1;51.00;50.00;", b";1;-.81;.00;")
    assert parsed(content).rows.filter(period=1)["zone", "price"].rows() == [
        ("ES", 0),
        ("PT", -0.81),
    ]


LINES = files.day_ahead_file(DAY).decode().split("\r\n")


@pytest.mark.parametrize(
    ("lines", "reason"),
    [
        (LINES[:25], "is cut off"),
        ([*LINES[:25], "*"], "96 periods of 15 minutes, but period 25 and 71 more are missing"),
        (LINES[:7] + LINES[8:], "period 7 is missing"),
        ([*LINES, "2026;03;10;97;1;1;"], "has a period 97"),
        ([*LINES, "2026;03;10;5;1;1;"], "row 100: period 5 is given twice"),
        ([*LINES, "2026;03;11;5;1;1;"], "2026-03-11 has 96 periods of 15 minutes, but period 1"),
        ([LINES[0], "2026;03;10;1;NaN;1;", *LINES[2:]], "row 2: 'NaN' is not a price"),
        ([LINES[0], "2026;03;10;1;1.234;1;", *LINES[2:]], "row 2: price '1.234' is ambiguous"),
        (LINES + LINES[:-2], "is cut off"),
        ([LINES[0], "*"], "has no prices"),
    ],
)
def test_a_bad_day_is_refused_with_its_reason(lines, reason):
    with pytest.raises(InputError, match=reason):
        parsed("\n".join(lines))


@pytest.mark.parametrize(
    ("name", "version"),
    [
        ("marginalpdbc_20260310.2", 2),
        ("marginalpdbc_20260310 (1).3", 3),
        ("marginalpdbc_20260310.2.txt", 2),
        ("marginalpdbc_20260311.2", 1),
        ("prices.csv", 1),
    ],
)
def test_the_name_gives_the_version_but_never_the_day(name, version):
    delivery = parsed(files.day_ahead_file(DAY), name)
    assert (delivery.day, delivery.version) == (DAY, version)


def test_an_intraday_session_is_told_by_the_name_the_user_or_a_start_at_noon():
    whole, from_noon = files.intraday_file(DAY), files.intraday_file(DAY, first_period=49)
    assert parsed(whole, "marginalpibc_2026031002.1").session == 2
    assert parsed(whole, session=1).session == 1
    assert parsed(from_noon).session == 3
    with pytest.raises(InputError, match="give --session"):
        parsed(whole)
    with pytest.raises(InputError, match="period 49 is missing"):
        parsed(files.intraday_file(DAY, first_period=50), session=3)


def test_an_old_report_is_in_cents_and_has_one_row_for_both_zones():
    report = files.report_file(date(2004, 1, 1), {"Precio marginal (Cent/kWh)": ["2,345"] * 24})
    rows = parsed(report).rows
    assert rows["zone", "price"].unique().sort("zone").rows() == [("ES", 23.45), ("PT", 23.45)]


def test_a_report_may_label_quarter_hours():
    labels = [f"H{hour}Q{quarter}" for hour in range(1, 25) for quarter in range(1, 5)]
    cells = [f"{n},5" for n in range(96)]
    report = files.report_file(DAY, {"Precio marginal (EUR/MWh)": cells}, labels=labels)
    assert parsed(report).rows.filter(period=6)["price"][0] == 5.5


def test_an_old_intraday_report_begins_in_the_day_before():
    report = files.report_file(
        date(2009, 1, 2),
        {"Precio marginal (Cent/kWh)": ["", "1,000", "2,000", *["3,000"] * 24]},
        "Precio del mercado intradiario (cent/kWh) - Sesión - Nº 2",
        [22, 23, 24, *range(1, 25)],
    )
    delivery = parsed(report)
    assert delivery.session == 2
    assert delivery.rows["period", "price"].rows()[:3] == [(-1, 10), (0, 20), (1, 30)]
    assert delivery.rows["start_utc"][0] == datetime(2009, 1, 1, 21, tzinfo=UTC)


def test_a_report_of_another_kind_or_unit_is_refused():
    with pytest.raises(InputError, match="another kind, 'Precio de ajuste'"):
        parsed(files.report_file(DAY, {"Precio (EUR/MWh)": ["1"] * 96}, "Precio de ajuste"))
    with pytest.raises(InputError, match="neither EUR/MWh nor cent/kWh"):
        parsed(files.report_file(DAY, {"Precio marginal (PTA/kWh)": ["1"] * 96}))


def test_wind_is_averaged_to_whole_quarter_hours_for_the_peninsula_alone():
    entries = stamped(DAY, [10, 20, 60, 1, None, 1, 5, 5, 5], 5) + stamped(DAY, [7] * 9, 5, geo=1)
    delivery = parsed(esios_reply(551, entries))
    assert delivery.rows["minutes", "value"].rows() == [(15, 30), (15, 5)]
    assert delivery.notes == ("wind_mw has 1 gap, 0.25 h in all, the first at 2026-03-09T23:15Z",)


def test_reserve_had_one_price_an_hour_and_now_has_two_a_quarter_hour():
    before = parsed(esios_reply(634, stamped(date(2018, 1, 10), [20] * 4, 60))).rows
    assert set(before["series", "value"].rows()) == {
        ("reserve_up_price", 20),
        ("reserve_down_price", 20),
    }
    after = parsed(esios_reply(634, stamped(DAY, [5] * 4, 15))).rows
    assert set(after["series", "value"].rows()) == {("reserve_down_price", 20)}


def test_regridded_prices_return_to_the_markets_step_and_sums_are_refused():
    hourly = parsed(esios_reply(600, stamped(date(2025, 5, 1), [40] * 96, 15, geo=3))).rows
    assert (hourly.height, hourly["minutes"][0], hourly["price"][0]) == (24, 60, 40)
    with pytest.raises(InputError, match="they may be sums"):
        parsed(esios_reply(600, stamped(DAY, [160] * 24, 60, geo=3)))


@pytest.mark.parametrize(("indicator", "words"), [(541, "leak into backtests"), (1001, "not use")])
def test_other_indicators_are_declined_by_name(indicator, words):
    with pytest.raises(NotUsedError, match=f"{indicator}, 'Made up'.*{words}"):
        parsed(esios_reply(indicator, stamped(DAY, [1] * 24, 60)))


def test_each_kind_of_contract_has_its_delivery_days():
    days = {
        "FTB D Fr13Nov-26": ("2026-11-13", "2026-11-13"),
        "FTB WE 14Nov-26": ("2026-11-14", "2026-11-15"),
        "FTB Wk53-26": ("2026-12-28", "2027-01-03"),
        "FTB M Feb-28": ("2028-02-01", "2028-02-29"),
        "FTB Q4-27": ("2027-10-01", "2027-12-31"),
        "FTB YR-27": ("2027-01-01", "2027-12-31"),
    }
    delivery = parsed(files.omip_page(DAY, dict.fromkeys([*days, "FTK Q1-27"], "60.50")))
    rows = delivery.rows["contract", "first_day", "last_day"].rows()
    assert {name: (str(first), str(last)) for name, first, last in rows} == days
    assert set(delivery.rows["trade_date", "settlement_price"].rows()) == {(DAY, 60.5)}
    assert "FTK Q1-27" in delivery.notes[0]
