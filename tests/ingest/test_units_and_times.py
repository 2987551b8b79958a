"""Units, clocks and periods, in the many ways in which a user's table states them."""

from datetime import date

import pytest

from ingest.fan_file import parse_fan
from ingest.feeds.delivery import NotUsedError
from models.errors import InputError
from tests.ingest import files
from tests.ingest.files import as_text, esios_reply, parsed, stamped

DAY = date(2026, 3, 10)
FIVE_MINUTES = b'"tiempo": [{"name": "Cinco minutos"}], "name"'


def lines(*rows):
    return "\n".join(rows) + "\n"


def quarters(header, title=""):
    return lines(title, f"start;{header}", "2026-03-10 10:00;500", "2026-03-10 10:15;250")


def read(content, **hints):
    rows = parsed(content, **hints).rows
    return list(zip(rows["start_utc"].dt.to_string("%d %H:%M"), rows["minutes"], strict=True))


@pytest.mark.parametrize(
    ("header", "title", "series", "value"),
    [
        ("wind_mw:Loma (MW)", "", "wind_mw:Loma", 500),
        ("wind_mw:Loma [kW]", "", "wind_mw:Loma", 0.5),
        ("wind_mw:Loma kW", "", "wind_mw:Loma", 0.5),
        ("Wind (kWh): La Loma", "", "wind_mw:La Loma", 2),
        ("wind_kw:Loma (north)", "", "wind_mw:Loma (north)", 0.5),
        ("wind_mw:Loma 50 MW", "", "wind_mw:Loma 50 MW", 500),
        ("wind_mw:Loma \uff08kW\uff09", "", "wind_mw:Loma", 0.5),
        ("wind_mw", "Unit: K W", "wind_mw", 0.5),
        ("wind_mw", "Unit;W", "wind_mw", 0.0005),
        ("wind_mw", "In kilowatt-hours", "wind_mw", 2),
        ("wind_mw:Loma (mean kW)", "", "wind_mw:Loma", 0.5),
        ("wind_mw:Loma (MWh/15min)", "", "wind_mw:Loma", 2000),
        ("wind_mw (MWh per period)", "", "wind_mw", 2000),
        ("wind_mw", "In MWh/h", "wind_mw", 500),
        ("wind_mw", "Meter;12;kW", "wind_mw", 0.5),
        ("wind_mwh", "", "wind_mw", 2000),
        ("Wind in kW", "", "wind_mw", 0.5),
        ("wind_mw", "Meter export;Unit: kW", "wind_mw", 0.5),
        ("wind_mw", "Energía por periodo (kWh)", "wind_mw", 2),
        ("wind_mw", "March 2026 kWh", "wind_mw", 2),
        ("wind_mw", "Loma, 50 MW;values in MWh;prices in €/MWh", "wind_mw", 2000),
        ("wind_mw", "Turbines of 2000 kW;price per MWh", "wind_mw", 500),
        ("Wind (MW)", "Unit: kW", "wind_mw", 500),
        ("surplus_price (ct/kWh)", "", "surplus_price", 5000),
        ("surplus_price", "Output in kW, prices in c€/kWh", "surplus_price", 5000),
        ("reserve_up_price (EUR/MW per 15 min)", "", "reserve_up_price", 2000),
        ("reserve_up_price [€/MW/h]", "", "reserve_up_price", 500),
    ],
)
def test_a_stated_unit_is_converted(header, title, series, value):
    assert parsed(quarters(header, title)).rows["series", "value"].row(0) == (series, value)


def test_a_unit_counts_in_a_row_a_column_a_remark_or_a_sheets_name():
    under = lines("start;wind_mw", ";kWh", "2026-03-10 10:00;500", "2026-03-10 11:00;250")
    beside = lines("start;wind_mw;unit", "2026-03-10 10:00;500;kW", "2026-03-10 11:00;250;kW")
    remark = lines("start;wind_mw", "2026-03-10 10:00;500", "2026-03-10 11:00;250", "# in kW")
    sheet = files.workbook(kW=[row.split(";") for row in remark.splitlines()[:3]])
    for content in (under, beside, remark, sheet):
        delivery = parsed(content)
        assert delivery.rows["value"].to_list() == [0.5, 0.25]
        assert any("and stored in MW" in note for note in delivery.notes)


def test_a_fans_and_a_futures_prices_are_converted_too():
    fan = parse_fan(b"scenario,probability,period,day_ahead (EUR/kWh)\n1,1,1,0.05\n", "fan.csv")
    assert fan.day_ahead.tolist() == [[50]]
    quotes = lines("In ct/kWh", "trade_date,contract,settlement_price", "2026-03-02,FTB YR-27,6")
    assert parsed(quotes).rows["settlement_price"][0] == 60


@pytest.mark.parametrize(
    ("title", "header", "clock", "start"),
    [
        ("", "start", None, "10 08:00"),
        ("", "start", "Europe/Lisbon", "10 09:00"),
        ("", "Start (UTC)", "Europe/Lisbon", "10 10:00"),
        ("", "StartUtc", None, "10 10:00"),
        ("", "Start [WET/WEST]", None, "10 09:00"),
        ("", "start (UTC+01:00)", None, "10 09:00"),
        ("", "Timestamp (hora de Lisboa)", None, "10 09:00"),
        ("All times in GMT", "start", None, "10 10:00"),
        ("Spain, times in UTC", "start", None, "10 10:00"),
        ("Time zone;Europe/Lisbon", "start", None, "10 09:00"),
        ("Time zone: Lisbon", "start", None, "10 09:00"),
        ("Hora de Portugal", "start", None, "10 09:00"),
        ("Portuguese local time", "start (local time)", None, "10 09:00"),
        ("Real time data for Portugal", "start", None, "10 08:00"),
        ("Hora canaria", "start", None, "10 09:00"),
        ("(UTC+01:00) Brussels, Copenhagen, Madrid, Paris", "start", None, "10 08:00"),
        ("CET (UTC+1) / CEST (UTC+2)", "start", None, "10 08:00"),
        ("Exported on 2026-07-11 09:30 UTC", "start", None, "10 08:00"),
        ("West farm, Lisboa", "start", None, "10 08:00"),
        ("Time zone: the plant's", "start", "UTC", "10 10:00"),
    ],
)
def test_a_stated_clock_is_used(title, header, clock, start):
    content = lines(title, f"{header};wind_mw", "2026-07-10 10:00;1")
    assert read(content, clock=clock) == [(start, 60)]


@pytest.mark.parametrize(
    "rows",
    [
        ["start", "2026-03-10 00:00-00:15", "2026-03-10 00:15-00:30"],
        ["start", "10/03/2026 00:00 \u2013 00:15", "10/03/2026 00:15 \u2013 00:30"],
        ["start", "2026-03-10T00:00-00:14", "2026-03-10T00:15-00:29"],
        ["start", "10.03.2026 00:00 - 10.03.2026 00:15", "10.03.2026 00:15 - 10.03.2026 00:30"],
        ["start", "2026-03-09T23:00Z/2026-03-09T23:15Z", "2026-03-09T23:15Z/2026-03-09T23:30Z"],
        ["start", "2026-03-09 22:00-01:00", "2026-03-09 22:15-01:00"],
        ["start;end", "2026-03-10 00:00;2026-03-10 00:15", "2026-03-10 00:15;2026-03-10 00:30"],
        ["start;end", "10/3/2026 0:00;10/3/2026 0:15", "10/3/2026 0:15;10/3/2026 00:30"],
        ["end", "2026-03-10 00:15", "2026-03-10 00:30"],
        ["end (UTC)", "2026-03-09 23:15", "2026-03-09 23:30"],
        ["start;UTC offset", "2026-03-09 23:00;0", "2026-03-09 23:15;+00:00"],
        ["date;time", "2026-03-10;00:00", "2026-03-10;00:15"],
        ["date;time (UTC)", "2026-03-09;23:00", "2026-03-09;23:15"],
        ["date;end", "2026-03-10;00:15", "2026-03-10;00:30"],
        ["date;from;to", "2026-03-10;00:00;00:15", "2026-03-10;00:15;00:30"],
        ["Fecha;Periodo", "10/03/2026;00:00-00:15", "10/03/2026;00:15-00:30"],
        ["Fecha;Periodo", "10/03/2026;H1Q1", "10/03/2026;H1Q2"],
        ["date;hour;quarter", "2026-03-10;1;1", "2026-03-10;1;2"],
        ["date;hour;minute", "2026-03-10;0;0", "2026-03-10;0;15"],
        ["year;month;day;hour;quarter", "2026;3;10;1;1", "2026;3;10;1;2"],
    ],
    ids=lambda rows: " ".join(rows[:2]),
)
def test_each_way_to_place_a_period_gives_the_same_two(rows):
    content = lines(f"{rows[0]};wind_mw", *(f"{row};1" for row in rows[1:]))
    assert read(content) == [("09 23:00", 15), ("09 23:15", 15)]


def numbered(day, numbers, column="hour"):
    return as_text([["date", column, "wind_mw"], *([day, n, n] for n in numbers)])


@pytest.mark.parametrize(
    ("content", "first", "last"),
    [
        (numbered("2026-03-10", range(1, 25)), ("09 23:00", 60), ("10 22:00", 60)),
        (numbered("2026-03-10", range(24)), ("09 23:00", 60), ("10 22:00", 60)),
        (numbered("2026-03-10", range(1, 49), "period"), ("09 23:00", 15), ("10 22:45", 15)),
        (numbered("2026-03-29", range(1, 24)), ("28 23:00", 60), ("29 21:00", 60)),
        (numbered("2026-03-29", range(1, 93), "period"), ("28 23:00", 15), ("29 21:45", 15)),
        (numbered("2025-10-26", range(1, 26)), ("25 22:00", 60), ("26 22:00", 60)),
        (numbered("2025-10-26", [0, 1, 2, *range(2, 24)]), ("25 22:00", 60), ("26 22:00", 60)),
        (numbered("2025-10-26", range(1, 101), "hora"), ("25 22:00", 15), ("26 22:45", 15)),
    ],
    ids=range(8),
)
def test_numbered_periods_span_their_day(content, first, last):
    periods = read(content)
    assert (periods[0], periods[-1]) == (first, last)
    assert not any("gap" in note for note in parsed(content).notes)


def test_an_end_may_follow_noon_or_a_change_of_clocks():
    assert read(lines("start;end;wind_mw", "3/13/2026 12:45 PM;3/13/2026 1:00 PM;1")) == [
        ("13 11:45", 15)
    ]
    spring = lines("start;end;wind_mw", "2026-03-29T01:00+01:00;2026-03-29T03:00+02:00;1")
    assert read(spring) == [("29 00:00", 60)]


def test_energy_takes_its_length_from_a_range():
    content = lines("start;wind (MWh)", "2026-03-10 23:45-24:00;3")
    assert parsed(content).rows["minutes", "value"].rows() == [(15, 12)]


@pytest.mark.parametrize(
    ("content", "reason"),
    [
        (quarters("wind_mw (%)"), "stated in '%', which cannot be turned into MW"),
        (quarters("wind_mw", "Unit: %"), "stated in '%'"),
        (quarters("wind_mw:Loma (m/s)"), "stated in 'm/s'"),
        (quarters("surplus_price (USD/MWh)"), "stated in 'USD/MWh'"),
        (quarters("wind_mw", "Power in MW, energy in kWh"), "the title names MW and kWh"),
        (quarters("wind_mw", "Time zone: the plant's"), "leaves the time zone unclear"),
        (quarters("demand_forecast_mw:Loma:2"), "is not a series"),
        (lines("start;wind_kwh", "2026-03-10 10:00;5"), "do not tell how long a period is"),
        (lines("start;wind_mw", "2026-03-10 08:00-10:00;5"), "is not a period of 5, 10"),
        (lines("start;end;wind_mw", "2026-03-10 08:00;2026-03-10 10:00;5"), "not a period of 5"),
        (lines("start;wind_mw", "2026-03-10;5", "2026-03-11;6"), "has one row a day"),
        (lines("timestamp;wind_mw", "2026-03-10 01:00;5", "2026-03-11 00:00;6"), "may end each"),
        (lines("End of period", "timestamp;wind_mw", "2026-03-10 10:00;5"), "may end each"),
        (lines("fecha;hora;wind_mw", "2026-03-10;23:00;5", "2026-03-10;24:00;5"), "may end each"),
        (numbered("2026-03-10", [10, 11]), "hour '10' may count from 0 or from 1"),
        (numbered("2026-03-10", range(25)), "hour '24' cannot go with a 0"),
        (numbered("2026-03-10", [1, 2], "period"), "may be an hour or a quarter-hour"),
        (numbered("2026-03-29", range(1, 25)), "hour '24' does not fit its day"),
        (numbered("2025-10-26", range(1, 25)), "does not fit its day"),
        (numbered("2026-03-10", range(1, 26)), "hour '25' does not fit its day"),
        (
            lines("start;turbine;wind_mw", "2026-03-10 10:00;A;2", "2026-03-10 10:00;B;2"),
            "the column 'turbine' tells them apart",
        ),
    ],
    ids=lambda value: value[:45],
)
def test_what_cannot_be_told_is_refused_for_its_cause(content, reason):
    with pytest.raises(InputError, match=reason):
        parsed(content)


def export(indicator, minutes, values, day=DAY):
    entries = stamped(day, values, minutes)
    rows = ([indicator, "Made up", e["value"], e["datetime"]] for e in entries)
    return as_text([["id", "name", "value", "datetime"], *rows], ";")


@pytest.mark.parametrize(
    "content",
    [
        export(2130, 1440, [5, 6]),
        export(1777, 1440, [5000]),
        export(686, 60, [50] * 24),
        export(634, 60, [5] * 24, date(2024, 1, 10)),
        export(551, 60, [60_000] * 24),
        esios_reply(551, stamped(DAY, [9000] * 24, 60)).replace(b'"name"', FIVE_MINUTES, 1),
        esios_reply(551, stamped(DAY, [9000] * 96, 15)).replace(b'"name"', FIVE_MINUTES, 1),
    ],
    ids=range(7),
)
def test_a_grouped_series_of_esios_is_refused(content):
    with pytest.raises(InputError, match="these are sums"):
        parsed(content)


def test_a_quarter_hours_reserve_price_is_stored_by_the_hour_before_the_split_too():
    rows = parsed(export(634, 15, [5] * 4, date(2024, 1, 10))).rows
    assert set(rows["series", "value"].rows()) == {
        ("reserve_up_price", 20),
        ("reserve_down_price", 20),
    }


HOURS = range(1, 25)


@pytest.mark.parametrize(
    ("rows", "hints", "zones"),
    [
        ([["Fecha", "Hora", "España"], *(["12/03/2024", h, h] for h in HOURS)], {}, ["ES"]),
        ([["date", "period", "day_ahead"], *(["2024-03-12", h, h] for h in HOURS)], {}, ["ES"]),
        (
            [["start", "Price (ct/kWh)"], *([f"2024-03-12 {h - 1}:00", h / 10] for h in HOURS)],
            {"zone": "PT"},
            ["PT"],
        ),
        (
            [["Prices of Portugal"], ["date", "hour", "price"]]
            + [["2024-03-12", h, h] for h in HOURS],
            {},
            ["PT"],
        ),
        (
            [["zone", "date", "hour", "price"]]
            + [[zone, "2024-03-12", h, h] for h in HOURS for zone in ("PT", "Spain")],
            {},
            ["ES", "PT"],
        ),
        (
            [["date", "hour", "Precio Portugal", "price_es"]]
            + [["2024-03-12", h, h, h] for h in HOURS],
            {},
            ["ES", "PT"],
        ),
    ],
    ids=range(6),
)
def test_a_plain_table_of_prices_is_read(rows, hints, zones):
    delivery = parsed(as_text(rows, ";"), **hints)
    assert delivery.feed == "day_ahead"
    expected = [(zone, hour, hour) for zone in zones for hour in HOURS]
    assert delivery.rows["zone", "period", "price"].rows() == expected


def prices(title="", header="Spain", day="2024-03-12", value=50):
    return as_text([[title], ["date", "hour", header], *([day, h, value] for h in HOURS)], ";")


@pytest.mark.parametrize(
    ("content", "reason"),
    [
        (prices("Demand in MW"), "these are not prices"),
        (prices(header="Spain (MW)"), "cannot be turned into EUR/MWh"),
        (prices("Intraday auction"), "may not be day-ahead prices"),
        (prices(day="2026-03-10"), "they may be sums or means"),
        (prices(value=9999), "is too large"),
    ],
    ids=range(5),
)
def test_a_table_that_may_hold_other_prices_is_refused(content, reason):
    with pytest.raises(InputError, match=reason):
        parsed(content)


def test_omies_own_file_outranks_a_users_table(load, ask):
    load({"omie": files.day_ahead_file(date(2024, 3, 12), level=70)})
    assert load({"own.csv": prices()}).loaded == 1
    assert ask("SELECT min(price) FROM day_ahead_prices") == [(70,)]
    assert parsed(prices("Intraday auction"), session=2).rows["session"][0] == 2


@pytest.mark.parametrize("write", [files.day_ahead_file, files.day_ahead_report])
def test_joined_days_keep_their_own_lengths(write):
    days = (date(2025, 9, 30), date(2025, 10, 26), date(2025, 9, 30))
    rows = parsed(b"\n".join(map(write, days))).rows
    assert rows.group_by("day").len().sort("day").rows() == [(days[0], 48), (days[1], 200)]
    with pytest.raises(InputError, match=r"twice .*with different prices"):
        parsed(write(DAY) + b"\n" + write(DAY, level=60))


def test_joined_sessions_need_their_number_and_are_not_mixed_with_the_day_ahead():
    both = files.intraday_file(DAY).rstrip() + files.intraday_file(date(2026, 3, 11))
    assert parsed(both, session=2).rows["day", "session"].n_unique() == 2
    with pytest.raises(InputError, match="give --session"):
        parsed(both, "marginalpibc_2026031001.1")
    with pytest.raises(InputError, match="keep one kind a file"):
        parsed(both + files.day_ahead_file(DAY))


def test_portugals_national_series_never_replace_spains():
    with pytest.raises(NotUsedError, match="Portugal's wind_mw is not used"):
        parsed(quarters("wind_mw"), zone="PT")
    for content, hints in (
        (quarters("deficit_price"), {"zone": "PT"}),
        (quarters("deficit_price:pt"), {}),
        (quarters("deficit_price", "Zone;PT"), {}),
    ):
        assert parsed(content, **hints).rows["series"][0] == "deficit_price:PT"
