"""Gas and CO2 prices: their files, their downloads, and when they count as known."""

from datetime import date

import pytest

from models.errors import InputError
from orchestration.feeds.fetching import fetch_days
from orchestration.feeds.importing import import_paths
from tests.ingest.files import as_text, parsed
from tests.ingest.servers import Answer
from tests.ingest.test_saved_forms import FORMS

MIBGAS = [
    [
        *("Trading day", "Product", "Place of delivery", "Area"),
        *("First Day Delivery", "Last Day Delivery", "MIBGAS Daily Price [EUR/MWh]"),
    ],
    [date(2026, 3, 13), "GDAES_D+1", "PVB", "ES", date(2026, 3, 14), date(2026, 3, 14), 31.5],
    [date(2026, 3, 13), "GMAES", "PVB", "ES", date(2026, 4, 1), date(2026, 4, 30), 99.0],
    [date(2026, 3, 12), "GDAES_D+1", "PVB", "ES", date(2026, 3, 13), date(2026, 3, 13), 30.25],
]
SENDECO2 = [
    ["Fecha", "EUA", "CER", "SPREAD (EUA - CER)"],
    [date(2026, 3, 12), 70.5, 0.0, 70.5],
    [date(2026, 3, 13), 71.25, 0.0, 71.25],
]
OWN = [["date", "gas"], [date(2026, 3, 13), 30.25], [date(2026, 3, 14), 31.5]]
GAS_ROWS = [(date(2026, 3, 13), 30.25), (date(2026, 3, 14), 31.5)]
CO2_ROWS = [(date(2026, 3, 12), 70.5), (date(2026, 3, 13), 71.25)]
GAS, CO2 = (f"SELECT day, price FROM {feed}_prices ORDER BY day" for feed in ("gas", "co2"))


@pytest.mark.parametrize(
    ("rows", "feed", "expected"),
    [(MIBGAS, "gas", GAS_ROWS), (OWN, "gas", GAS_ROWS), (SENDECO2, "co2", CO2_ROWS)],
)
def test_a_daily_table_reads_the_same_in_every_form(rows, feed, expected):
    for name, save in FORMS.items():
        delivery = parsed(save(rows))
        assert (delivery.feed, delivery.rows.rows()) == (feed, expected), name


@pytest.mark.parametrize(
    ("content", "hints"),
    [
        ("trade_date,MIBGAS (€/MWh)\n2026-03-12,30.25\n2026-03-13,31.5\n", {}),
        ("Fecha;Gas (c€/kWh)\n13/03/2026;3,025\n14/03/2026;3,15\n15/03/2026;\n", {}),
        ("Date,Close\n2026-03-13,30.25\n2026-03-14,31.5\n", {"index": "mibgas"}),
    ],
)
def test_a_users_gas_prices_are_kept_by_delivery_day_in_euros_per_mwh(content, hints):
    assert parsed(content, **hints).rows.rows() == GAS_ROWS


@pytest.mark.parametrize(
    ("content", "reason"),
    [
        ("date,gas\n2026-03-13,0.03\n", "row 2: gas '0.03' is not from 1 to 900 EUR/MWh"),
        ("date,eua\n2026-03-13,9999\n", "row 2: eua '9999' is not from 1 to 900 EUR/t"),
        ("date,gas (USD/MMBtu)\n2026-03-13,9\n", "stated in 'USD/MMBtu'"),
        ("date,co2 (EUR/MWh)\n2026-03-13,26\n", "cannot be turned into EUR/t"),
        ("date,eua\n2026-03-13,70\n2026-03-13,71\n", "rows 2 and 3: day 2026-03-13 is given twice"),
        ("date,price\n2026-03-13,70\n2026-03-14,71\n", "give --index mibgas or eua"),
        ("date,price\n2026-03-13,70\n", "give --index mibgas or eua"),
        (as_text(MIBGAS).replace("2026-03-12", "2026-03-11"), "not the day after its trading day"),
    ],
)
def test_a_doubtful_daily_table_is_refused(content, reason):
    with pytest.raises(InputError, match=reason):
        parsed(content)


def test_a_day_that_sendeco2_gives_twice_is_left_out_by_name():
    delivery = parsed(as_text([*SENDECO2, [date(2026, 3, 13), 72, 0, 72]]))
    assert delivery.rows.rows() == CO2_ROWS[:1]
    assert "2026-03-13 has two prices" in delivery.notes[-1]


def test_the_gate_sees_gas_for_the_day_before_and_co2_of_two_days_before(load, ask):
    days = "".join(f"2026-03-{day},{day},{day + 60}\n" for day in range(10, 14))
    assert load({"fuel.csv": "date,gas,eua\n" + days}).files == {"gas": 1, "co2": 1}
    assert ask(
        "SELECT feed, max(value) FROM known_at_gate('2026-03-13') GROUP BY 1 ORDER BY 1"
    ) == [
        ("co2", 71),
        ("gas", 12),
    ]
    assert load({"fuel.csv": "date,gas,eua\n" + days}).unchanged == 2


def test_a_correction_is_not_known_at_an_earlier_gate(load, ask):
    load({"first.csv": as_text(OWN)})
    assert load({"second.csv": "date,gas\n2026-03-13,40\n"}).corrected_rows == 1
    assert ask("SELECT value FROM known_at_gate('2026-03-14')") == [(30.25,)]
    assert ask(GAS)[0] == (date(2026, 3, 13), 40)


def fetch(store, first=date(2026, 3, 13), last=date(2026, 3, 14)):
    return fetch_days(store, first, last, feeds=["gas", "co2"])


def test_a_years_file_is_fetched_once_and_spares_the_users_own_days(store, publishers, load, ask):
    publishers.yearly["mibgas", 2026] = as_text(MIBGAS, ";").encode()
    publishers.yearly["sendeco2", 2026] = as_text(SENDECO2, ";").encode()
    load({"own.csv": "date,eua\n2026-03-12,69\n"})
    for _ in range(2):
        assert fetch(store).problems == []
    assert (ask(GAS), ask(CO2)) == (GAS_ROWS, [(date(2026, 3, 12), 69), CO2_ROWS[1]])
    assert publishers.asked("/") == [
        "/mibgas/en/file-access/MIBGAS_Data_2026.csv?path=AGNO_2026/XLS",
        "/sendeco2/site_sendeco/service/download-csv.php?year=2026",
    ]


def test_new_years_gas_is_in_the_old_years_file_and_an_empty_year_is_no_failure(store, publishers):
    publishers.yearly["sendeco2", 2026] = as_text(SENDECO2[:1], ";").encode()
    report = fetch(store, date(2026, 1, 1), date(2026, 1, 1))
    assert len(publishers.asked("MIBGAS_Data_2025")) == 1
    assert [(p.feed, p.outcome) for p in report.problems] == [
        ("gas", "no_data"),
        ("co2", "no_data"),
    ]


def test_a_reply_of_another_kind_is_a_failure(store, publishers, ask):
    publishers.fault("/mibgas", Answer(body=as_text(SENDECO2).encode()))
    assert [(p.feed, p.outcome) for p in fetch(store).failures] == [("gas", "bad_reply")]
    assert ask("FROM raw_files") == []


def test_the_publishers_real_files_are_read(store, shared, ask):
    report = import_paths(store, [shared / "data" / "fuel"])
    assert (report.loaded, report.refused) == (4, [])
    assert any("2025-05-22 has two prices" in note for note in report.notes)
    assert ask("SELECT min(day), max(day), count(*) FROM gas_prices") == [
        (date(2025, 1, 1), date(2026, 7, 15), 561)
    ]
    assert ask("SELECT count(*) FROM co2_prices") == [(393,)]
