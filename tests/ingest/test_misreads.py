"""Made-up files that are easy to misread, each with its right result."""

import os
import subprocess
import sys
from datetime import date
from pathlib import Path

import pytest

from ingest.portfolio_file import read_portfolio
from orchestration.feeds.fetching import fetch_days
from orchestration.feeds.importing import import_paths
from tests.ingest.servers import TOKEN, WEB_PAGE, Answer

FOLDER = Path(__file__).with_name("faults")
DAY = date(2026, 3, 10)
SERIES = """
    SELECT strftime(start_utc AT TIME ZONE 'UTC', '%d %H:%M'), value FROM series_values ORDER BY ALL
"""


@pytest.fixture
def read(store, at):
    return lambda name, **options: import_paths(store, [FOLDER / name], **options)


@pytest.mark.parametrize(
    ("name", "options", "expected"),
    [
        (
            "esios-autumn-hour-a.json",
            {},
            {"25 22": 5000, "25 23": 5100, "26 00": 5200, "26 01": 5300, "26 02": 5400},
        ),
        ("rename-advice-a.csv", {"farm": "Loma"}, {"13 09": 12.5, "13 10": 9.8}),
        ("time-range-a.csv", {}, {"10 07": 11.5, "10 08": 12.5, "10 09": 13.5}),
        ("stated-zone-a.csv", {}, {"10 10": 11.5, "10 11": 12.5}),
        (
            "stated-zone-b.csv",
            {"timezone": "Europe/Lisbon"},
            {"25 23": 1.5, "26 00": 2.5, "26 01": 3.5, "26 02": 4.5, "26 03": 5.5},
        ),
        ("empty-spring-row-a.csv", {}, {"28 23": 24100, "29 00": 23200, "29 01": 22300}),
        ("date-and-hour-a.csv", {}, {"12 23": 11.5, "13 00": 12.5, "13 01": 13.5}),
    ],
)
def test_a_series_is_stored_at_its_own_time_and_size(read, ask, name, options, expected):
    assert read(name, **options).refused == []
    assert ask(SERIES) == [(f"{hour}:00", value) for hour, value in expected.items()]


def test_reserve_prices_at_their_own_step_are_stored_by_the_hour(read, ask):
    read("esios-grouped-a-control.csv")
    assert [value for _, value in ask(SERIES)[::4]] == [22, 25, 19, 21]


@pytest.mark.parametrize(("name", "days"), [("price-table-a.csv", 1), ("joined-days.txt", 2)])
def test_prices_in_a_plain_table_or_in_joined_files_are_read(read, ask, name, days):
    read(name)
    query = "SELECT zone, arg_min(price, period), arg_max(price, period), count(*)"
    assert ask(f"{query} FROM day_ahead_prices GROUP BY zone ORDER BY zone") == [
        ("ES", 41.25, 64.25, 24 * days),
        ("PT", 41.5, 64.5, 24 * days),
    ]


def test_a_contract_of_another_kind_only_gets_a_note(read, ask):
    assert "'FTB PPA 27/31'" in read("other-contract-a.csv").notes[0]
    assert ask("SELECT contract, settlement_price FROM futures_prices") == [("FTB M Jul-26", 80.5)]


@pytest.mark.parametrize(
    ("name", "verdict", "words"),
    [
        ("esios-summed-a.json", "refused", "these are sums or means"),
        ("esios-grouped-a.csv", "refused", "these are sums or means"),
        ("stated-zone-b.csv", "refused", "--timezone Europe/Lisbon"),
        ("wrong-cause-a.xml", "refused", "ENTSO-E's XML, but lacks <type> and <timeInterval>"),
        ("wrong-cause-b.txt", "declined", "report of another kind, 'Energía por tecnologías"),
        ("wrong-cause-c.json", "declined", "JSON of another kind, about 'PVPC'"),
    ],
)
@pytest.mark.filterwarnings("error")
def test_a_file_that_is_not_stored_is_told_its_real_cause(read, name, verdict, words):
    report = read(name)
    assert report.loaded == 0
    assert words in getattr(report, verdict)[0]


def test_a_last_segment_may_end_at_a_rounded_capacity():
    assert read_portfolio(FOLDER / "segment-rounding.toml").thermal[0].max_mw == 30.3


def test_a_terminal_without_accents_gets_them_escaped():
    command = [sys.executable, "-m", "orchestration", "check", FOLDER / "ascii-terminal.toml"]
    done = subprocess.run(
        command, env=os.environ | {"PYTHONIOENCODING": "ascii"}, capture_output=True, text=True
    )
    assert done.returncode == 0
    assert r"Ca\xf1\xf3n" in done.stdout


@pytest.mark.parametrize("feed", ["day_ahead", "series", "futures", "gas", "co2"])
def test_a_web_filters_page_is_told_as_one(store, publishers, feed):
    publishers.fault("/", Answer(200, WEB_PAGE))
    (failure,) = fetch_days(store, DAY, DAY, feeds=[feed]).failures
    assert "A web page" in failure.message
    assert "web filter" in failure.message


def test_a_fetch_keeps_the_month_in_which_utc_times_repeat(store, publishers, ask):
    publishers.fault("/1777", Answer(body=(FOLDER / "esios-autumn-hour-a.json").read_bytes()))
    assert (
        fetch_days(store, date(2025, 10, 26), date(2025, 10, 26), feeds=["series"]).failures == []
    )
    assert ask(SERIES)[2:4] == [("26 00:00", 5200), ("26 01:00", 5300)]


@pytest.mark.parametrize("quote", ['"', "'"])
def test_quotes_around_the_token_are_named(store, publishers, monkeypatch, quote):
    monkeypatch.setenv("ESIOS_TOKEN", quote + TOKEN + quote)
    (failure,) = fetch_days(store, DAY, DAY, feeds=["series"]).failures
    assert "ESIOS_TOKEN has quotes around it" in failure.message
    assert publishers.requests == []
