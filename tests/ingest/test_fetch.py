from dataclasses import replace
from datetime import date, timedelta

import pytest

from models.errors import InputError
from models.market.calendar import days_between, gate, madrid_time
from orchestration.feeds.fetching import fetch_days
from sql.feeds import load_history
from tests.ingest import files
from tests.ingest.servers import TOKEN, WEB_PAGE, Answer

DAY = date(2026, 3, 10)
NEXT = DAY + timedelta(1)
FIRST_PRICES = (
    "SELECT day, price, source FROM day_ahead_prices WHERE period = 1 AND zone = 'ES' ORDER BY day"
)


def outcomes(report):
    return sorted({problem.outcome.value for problem in report.problems})


def prices(store, first=DAY, last=None, **options):
    return fetch_days(store, first, last or first, feeds=["day_ahead"], **options)


def test_a_backfill_finds_later_versions_and_asks_only_for_what_it_lacks(store, publishers, ask):
    publishers.publish_day_ahead(DAY, level=40, version=3)
    report = prices(store, DAY, NEXT)
    assert [(p.outcome, p.days) for p in report.problems] == [("no_data", (NEXT,))]
    assert ask("SELECT item, day, last_outcome FROM missing_days") == [("ES", NEXT, "no_data")]

    publishers.publish_day_ahead(NEXT, level=41)
    publishers.requests.clear()
    assert prices(store, DAY, NEXT).problems == []
    assert [path[-23:] for path in publishers.asked("")] == ["marginalpdbc_20260311.1"]
    assert ask(FIRST_PRICES) == [(DAY, 40, "omie"), (NEXT, 41, "omie")]
    assert ask("FROM missing_days") == []


@pytest.mark.parametrize("lacks", [Answer(404, WEB_PAGE), Answer(200, b""), Answer(200, WEB_PAGE)])
def test_a_result_that_is_not_out_is_told_by_the_body(store, publishers, ask, at, lacks):
    at("2026-03-09T13:30")
    publishers.omie_lacks = lacks
    report = prices(store)
    assert outcomes(report) == ["not_published"]
    assert report.failures == []
    assert ask("FROM raw_files") == []


def test_nothing_is_asked_before_the_gate(store, publishers, at):
    at("2026-03-09T11:00")
    assert outcomes(prices(store)) == ["not_published"]
    assert publishers.requests == []


def test_old_days_come_from_the_years_zip_and_older_ones_from_reports(store, publishers, ask):
    old, first, last = date(2017, 12, 31), date(2018, 1, 1), date(2018, 1, 2)
    publishers.omie["INT_PBC_EV_H_1_31_12_2017_31_12_2017.TXT"] = files.day_ahead_report(old, 30)
    publishers.omie["marginalpdbc_2018.zip"] = files.zipped(
        {f"marginalpdbc_{d:%Y%m%d}.1": files.day_ahead_file(d, d.day) for d in (first, last)}
    )
    assert prices(store, old, last).problems == []
    assert ask(FIRST_PRICES) == [(old, 30, "omie_report"), (first, 1, "omie"), (last, 2, "omie")]
    assert len(publishers.asked(".zip")) == 1
    assert publishers.asked("20180101") == []


def test_a_broken_zip_is_asked_for_once_a_run(store, publishers, ask, monkeypatch):
    monkeypatch.setenv("MIBEL_HTTP_RETRIES", "0")
    days = days_between(date(2019, 5, 1), date(2019, 5, 3))
    year = files.zipped({f"{day}.1": files.day_ahead_file(day) for day in days})
    publishers.omie["marginalpdbc_2019.zip"] = year[:-40]
    (problem,) = prices(store, days[0], days[-1]).problems
    assert (problem.outcome, len(problem.days)) == ("bad_reply", 3)
    assert len(publishers.asked(".zip")) == 1
    publishers.omie["marginalpdbc_2019.zip"] = year
    assert prices(store, days[0], days[-1]).problems == []
    assert len(ask(FIRST_PRICES)) == 3


def test_an_interrupted_backfill_keeps_what_came_and_resumes(store, publishers, ask):
    def interrupt_after_one_day(steps=1, total=None):
        if steps:
            raise KeyboardInterrupt

    publishers.publish_day_ahead(DAY)
    publishers.publish_day_ahead(NEXT)
    with pytest.raises(KeyboardInterrupt):
        prices(store, DAY, NEXT, progress=interrupt_after_one_day)
    assert ask(FIRST_PRICES) == [(NEXT, 50, "omie")]
    calls = []
    prices(store, DAY, NEXT, progress=lambda steps=1, total=None: calls.append((steps, total)))
    assert calls == [(0, 1), (1, None)]
    assert len(publishers.requests) == len(ask(FIRST_PRICES)) == 2


def test_a_server_that_only_sends_nonsense_is_given_up(store, publishers, monkeypatch):
    monkeypatch.setenv("MIBEL_HTTP_RETRIES", "0")
    publishers.fault("/omie", Answer(body=b"a new format"))
    assert outcomes(prices(store, DAY, DAY + timedelta(30))) == ["bad_reply"]
    assert len(publishers.asked("/omie")) == 10


def test_corrections_are_picked_up_and_never_leak_backwards(store, publishers, at):
    for now, level, version in [
        ("2026-03-09T13:10", 50, 1),
        ("2026-03-10T15:00", 60, 1),  # changed under its name
        ("2026-03-11T15:00", 50, 1),  # and back
        ("2026-03-20T09:00", 70, 2),
    ]:
        at(now)
        publishers.publish_day_ahead(DAY, level, version)
        prices(store)
    history = load_history(store, "ES")
    assert history.day_ahead["known_at"][0] == madrid_time(date(2026, 3, 9), 13, 10)
    seen = [history.as_of(gate(DAY + timedelta(n))).day_ahead["price"][0] for n in (1, 2, 3, 4)]
    assert seen == [50, 60, 50, 70]
    publishers.requests.clear()
    prices(store)
    assert publishers.requests == []


def test_redata_stands_in_until_omie_is_back(store, publishers, ask, monkeypatch):
    monkeypatch.delenv("ESIOS_TOKEN")
    publishers.redata = files.stamped(DAY, files.made_up_prices(DAY, level=49), 15)
    publishers.publish_day_ahead(DAY)
    publishers.fault("/omie", Answer(500), times=4)
    report = prices(store)
    assert outcomes(report) == ["unreachable"]
    assert "REData, for Spain only, stands in" in report.notes[0]
    assert ask(FIRST_PRICES) == [(DAY, 49, "redata")]
    assert prices(store).problems == []
    assert ask(FIRST_PRICES) == [(DAY, 50, "omie")]


def test_esios_stands_in_for_both_zones_but_not_with_part_of_a_day(store, publishers, ask):
    for geo, level in ((3, 49), (1, 48), (2, 99)):
        entries = files.stamped(DAY, [level] * (96 + 93), 15, geo)
        publishers.esios.setdefault(600, []).extend(entries)
    publishers.fault("/600", Answer(404, WEB_PAGE), times=1)  # it passes
    (problem,) = prices(store, DAY, NEXT).problems
    assert (problem.outcome, problem.days) == ("no_data", (NEXT,))
    history = [load_history(store, zone).day_ahead for zone in ("ES", "PT")]
    assert [(rows.height, rows["price"][0]) for rows in history] == [(96, 49), (96, 48)]
    assert ask("SELECT day, partly_held FROM missing_days WHERE item = 'ES'") == [(NEXT, True)]
    assert (
        "vnd.esios-api-v1+json" in next(h for p, h in publishers.requests if "/600" in p)["accept"]
    )


def test_redatas_400_is_not_retried(store, publishers):
    assert outcomes(prices(store)) == ["no_data"]
    assert len(publishers.asked("/redata")) == 1


def test_intraday_sessions_and_an_auction_that_did_not_take_place(store, publishers, ask):
    publishers.omie = {
        "marginalpibc_2026031001.1": files.NO_AUCTION,
        "marginalpibc_2026031002.1": files.intraday_file(DAY),
        "marginalpibc_2026031003.1": files.intraday_file(DAY, first_period=49),
    }
    assert fetch_days(store, DAY, DAY, feeds=["intraday"]).problems == []
    assert ask(
        "SELECT session, min(period), count(*) FROM intraday_prices GROUP BY ALL ORDER BY 1"
    ) == [(2, 1, 192), (3, 49, 96)]
    assert ask("SELECT day, session FROM cancelled_auctions") == [(DAY, 1)]
    assert ask("FROM missing_days") == []


def test_esios_is_asked_by_month_at_its_own_step_and_never_twice(store, publishers, ask):
    first, last = date(2026, 1, 30), date(2026, 3, 2)
    publishers.esios[1775] = files.stamped(first, [25_000] * 24 * 40, 60)
    publishers.esios[1485] = [
        entry
        for month in (1, 2, 3)
        for geo, region in ((4, "Galicia"), (5, "Aragón"), (6, "Islas Canarias"))
        for entry in files.stamped(date(2026, month, 1), [1000 * geo], 60, geo, region)
    ]
    report = fetch_days(store, first, last, feeds=["series"])
    assert outcomes(report) == ["no_data"]
    assert not {"demand_forecast_mw", "wind_capacity_mw"} & set(report.problems[0].items)
    assert ask(
        "SELECT series, count(*), max(value) FROM series_values GROUP BY ALL ORDER BY 1"
    ) == [
        ("demand_forecast_mw", 24 * len(days_between(first, last)), 25_000),
        ("wind_capacity_mw", 3, 9000),
    ]
    fetch_days(store, first, last, feeds=["series"])
    assert len(publishers.asked("/1775")) == len(publishers.asked("/1485")) == 3


@pytest.mark.parametrize(
    ("times_asked", "known_at_the_gate"),
    [
        (["2026-03-09T11:20"], True),
        (["2026-03-09T12:20"], False),
        (["2026-04-01T09:00"], True),
        (["2026-03-09T10:00", "2026-04-01T09:00"], True),
        (["2026-03-09T11:20", "2026-04-01T09:00"], False),
    ],
)
def test_a_late_forecast_never_looks_early(store, publishers, at, times_asked, known_at_the_gate):
    for now in times_asked:
        at(now)
        if now == times_asked[-1]:
            publishers.esios[1777] = files.stamped(DAY, [7000] * 24, 60)
        fetch_days(store, DAY, DAY, feeds=["series"])
    history = load_history(store, "ES")
    assert history.series.height == 24
    assert history.as_of(gate(DAY)).series.height == 24 * known_at_the_gate


def test_solar_output_is_fetched_and_known_as_each_period_ends(store, publishers, ask):
    publishers.esios[1295] = files.stamped(DAY, [9000, 9300, 9600] * 96, 5)
    fetch_days(store, DAY, DAY, feeds=["series"])
    query = "SELECT DISTINCT series, minutes, value, epoch(known_at - start_utc) FROM series_rows"
    assert ask(query) == [("solar_mw", 15, 9300, 900)]


def test_imbalance_prices_are_asked_once_more_for_their_revision(store, publishers, ask, at):
    for now, price in [
        ("2026-03-11T14:00", 10),
        ("2026-03-12T14:00", 20),
        ("2026-03-19T14:00", 30),
    ]:
        at(now)
        publishers.esios[686] = files.stamped(DAY, [price] * 96, 15)
        fetch_days(store, DAY, DAY, feeds=["series"])
    assert ask("SELECT DISTINCT value FROM series_rows ORDER BY 1") == [(10,), (30,)]
    assert ask("SELECT DISTINCT value FROM series_values") == [(30,)]


@pytest.mark.parametrize(
    ("token", "answer", "outcome", "words", "requests"),
    [
        ("", None, "no_token", "Set ESIOS_TOKEN", 0),
        ("wrong-token", None, "bad_token", "refused the token", 1),
        ("two\nlines", None, "bad_token", "stray characters", 0),
        (TOKEN, Answer(403, WEB_PAGE), "blocked", "firewall", 1),
        (TOKEN, Answer(200, WEB_PAGE), "blocked", "firewall", 1),
        (TOKEN, Answer(504, WEB_PAGE), "unreachable", "HTTP 504", 8),
        (TOKEN, Answer(200, TOKEN.encode()), "bad_reply", "repeats the token", 10),
    ],
)
def test_esios_refusals_differ_and_keep_the_token_secret(
    store, publishers, ask, monkeypatch, token, answer, outcome, words, requests
):
    monkeypatch.setenv("ESIOS_TOKEN", token)
    if answer:
        publishers.fault("/esios", answer)
    (problem,) = fetch_days(store, DAY, DAY, feeds=["series"]).problems
    assert (problem.outcome, len(publishers.requests)) == (outcome, requests)
    assert words in problem.message
    assert not token or token not in problem.message + str(ask("FROM fetch_log"))
    assert ask("FROM raw_files") == []


def test_omip_takes_todays_column_and_skips_weekends_and_holidays(store, publishers, ask):
    friday, monday, tuesday = date(2026, 4, 3), date(2026, 4, 6), date(2026, 4, 7)
    publishers.omip[monday, "ES"] = {"FTB M May-26": "n.a."}
    publishers.omip[tuesday, "ES"] = {"FTB M May-26": "33.50", "FTB Q3-26": "n.a."}
    publishers.omip[tuesday, "PT"] = {"FPB M May-26": "34.50"}
    (problem,) = fetch_days(store, friday, tuesday, feeds=["futures"]).problems
    assert (problem.outcome, problem.days) == ("no_data", (friday, monday))
    assert ask(
        "SELECT zone, trade_date, last_day, settlement_price FROM futures_prices ORDER BY 1"
    ) == [
        ("ES", tuesday, date(2026, 5, 31), 33.5),
        ("PT", tuesday, date(2026, 5, 31), 34.5),
    ]
    assert len(publishers.requests) == 6


def test_omips_empty_table_is_a_holiday(store, publishers):
    page = b"<table><thead><tr><th>Reference prices</th></tr></thead><tbody></tbody></table>"
    publishers.fault("/omip", Answer(200, page))
    assert outcomes(fetch_days(store, DAY, DAY, feeds=["futures"])) == ["no_data"]


def test_omip_without_a_table_means_too_fast(store, publishers):
    publishers.fault("/omip", Answer(200, WEB_PAGE))
    assert outcomes(fetch_days(store, DAY, NEXT, feeds=["futures"])) == ["blocked"]
    assert len(publishers.requests) == 4


FAULTS = {
    "cut off": (lambda good: replace(good, manner="cut"), "unreachable"),
    "cut off, with a matching length": (
        lambda good: replace(good, body=good.body[: len(good.body) * 2 // 3]),
        "bad_reply",
    ),
    "hang": (Answer(manner="hang"), "unreachable"),
    "429": (Answer(429, headers={"Retry-After": "0"}), "blocked"),
    "500": (Answer(500, WEB_PAGE), "unreachable"),
}
SERVERS = {
    "omie": ("day_ahead", "20260310.1", "day_ahead_rows", 192),
    "redata": ("day_ahead", "/redata", "day_ahead_rows", 96),
    "esios": ("series", "/1775", "series_rows", 24),
    "omip": ("futures", "zone=ES", "futures_rows", 1),
}


@pytest.mark.parametrize("server", SERVERS)
def test_a_fault_stores_nothing_and_a_rerun_completes(store, publishers, ask, monkeypatch, server):
    feed, path, table, rows = SERVERS[server]
    if server == "redata":
        publishers.redata = files.stamped(DAY, files.made_up_prices(DAY), 15)
    else:
        publishers.publish_day_ahead(DAY)
    publishers.esios[1775] = files.stamped(DAY, [25_000] * 24, 60)
    publishers.omip[DAY, "ES"] = {"FTB YR-27": "60.00"}
    monkeypatch.setenv("MIBEL_HTTP_RETRIES", "1")
    for name, (spoil, outcome) in FAULTS.items():
        monkeypatch.setenv("MIBEL_HTTP_TIMEOUT", "0.3" if name == "hang" else "20")
        publishers.requests.clear()
        publishers.fault(path, spoil, times=2)
        report = fetch_days(store, DAY, DAY, feeds=[feed])
        if server == "redata":
            assert "REData" in report.notes[-1], name
        else:
            assert outcome in outcomes(report), name
        assert len(publishers.asked(path)) == 2, name
        assert ask("FROM raw_files") == [], name
    publishers.fault(path, Answer(503), times=1)
    assert fetch_days(store, DAY, DAY, feeds=[feed]).failures == []
    assert ask(f"SELECT count(*) FROM {table}") == [(rows,)]


def test_a_reply_for_another_day_or_with_absurd_prices_is_refused(store, publishers, ask):
    publishers.omie["marginalpdbc_20260310.1"] = files.day_ahead_file(NEXT)
    publishers.publish_day_ahead(NEXT, level=50_000)
    first, second = prices(store, DAY, NEXT).problems
    assert "price is within 10,000 EUR/MWh" in first.message
    assert "another auction's prices" in second.message
    assert ask("FROM raw_files") == []


def test_a_routine_fetch_leaves_old_gaps_for_a_week_and_keeps_to_its_time(store, publishers, at):
    prices(store, routine=True)
    publishers.requests.clear()
    at("2026-06-05T10:00")
    prices(store, routine=True)
    at("2026-06-09T10:00")
    assert outcomes(prices(store, NEXT, routine=True, seconds=0)) == ["out_of_time"]
    assert publishers.asked("/omie") == []
    prices(store, routine=True)
    assert publishers.asked("20260310.1")


def test_a_simulated_home_and_days_in_the_wrong_order_are_refused(store, publishers, load):
    with pytest.raises(InputError, match="earlier day first"):
        prices(store, NEXT, DAY)
    load({"day.1": files.day_ahead_file(DAY)}, simulated=True)
    with pytest.raises(InputError, match="holds simulated market data"):
        prices(store)
    assert publishers.requests == []
