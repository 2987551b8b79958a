import shutil
from datetime import date

import pytest

from orchestration.feeds.importing import import_paths
from sql.store import Store


@pytest.fixture(scope="module")
def imported(shared, tmp_path_factory):
    store = Store(tmp_path_factory.mktemp("real"))
    folders = ("omie", "ree/replies", "ree/web_export", "omip", "series")
    yield store, import_paths(store, [shared / "data" / folder for folder in folders])
    shutil.rmtree(store.home)


@pytest.fixture
def store(imported):
    return imported[0]


def test_only_the_bad_files_are_refused_and_unused_series_are_named(imported):
    other_kind, short_day = imported[1].refused
    assert "INT_MAJ_EV_H_30_10_2022_30_10_2022.TXT is an OMIE report of another kind" in other_kind
    assert "25 periods of 60 minutes, but period 25 is missing" in short_day
    names = ("1293, 'Demanda real'", "1001, 'Término de facturación", "632, 'Secondary reserve")
    for name, sentence in zip(names, imported[1].declined, strict=True):
        assert name in sentence


def test_every_day_since_2018_is_whole(ask):
    assert ask(
        "SELECT item, count(*) FROM feed_days WHERE feed = 'day_ahead' AND complete "
        "AND day >= '2018-01-01' GROUP BY item ORDER BY item"
    ) == [("ES", 3042), ("PT", 3042)]
    assert ask("SELECT day FROM missing_days WHERE item = 'session 1'") == [(date(2026, 3, 17),)]


def price(zone, day, period):
    return f"price FROM day_ahead_prices WHERE (zone, day, period) = ('{zone}', '{day}', {period})"


def series(name, start):
    return f"value, minutes FROM series_values WHERE series = '{name}' AND start_utc = '{start}'"


def future(name, day):
    return (
        f"settlement_price FROM futures_prices WHERE (contract, trade_date) = ('{name}', '{day}')"
    )


@pytest.mark.parametrize(
    ("query", "expected"),
    [
        (price("PT", "2025-04-30", 1), (12.91,)),
        (price("ES", "2025-04-30", 1), (35,)),
        (price("ES", "2004-01-01", 1), (28.99,)),
        (price("ES", "2009-06-01", 2), (37.6,)),
        ("max(price) FROM day_ahead_prices WHERE day = '2022-03-08'", (700,)),
        ("min(price) FROM day_ahead_prices WHERE day = '2025-05-11'", (-15,)),
        ("count(*), min(minutes) FROM day_ahead_prices WHERE day = '2025-10-26'", (200, 15)),
        ("min(version) FROM day_ahead_prices WHERE day = '2025-10-30'", (3,)),
        ("count(DISTINCT version) FROM raw_files WHERE subject = '2018-07-04'", (2,)),
        ("min(period), arg_min(price, period) FROM intraday_prices WHERE session = 3", (53, -0.81)),
        ("min(price) FROM intraday_prices WHERE day = '2009-01-01' AND period = 2", (53,)),
        ("count(*) FROM cancelled_auctions WHERE day = '2026-04-16' AND session = 2", (1,)),
        (series("wind_forecast_mw", "2025-05-28 22:00Z"), (5759.8, 60)),
        (series("deficit_price", "2025-01-01 01:00Z"), (141.46, 15)),
        (future("FTB Q2-24", "2024-01-01"), (66.15,)),
        (future("FFB Wk46-26", "2026-10-26"), (197.38,)),
    ],
)
def test_spot_values(ask, query, expected):
    assert ask(f"SELECT {query}") == [expected]


def test_prices_agree_where_two_sources_cover_a_day(ask):
    assert ask(
        """
        SELECT f.source, count(DISTINCT day), max(abs(r.price - p.price))
        FROM day_ahead_rows AS r JOIN raw_files AS f USING (raw_file_id)
        JOIN day_ahead_prices AS p USING (zone, day, period)
        WHERE f.source != p.source GROUP BY ALL ORDER BY ALL
        """
    ) == [("esios", 2, 0), ("omie_report", 5, 0), ("redata", 1, 0)]
    assert ask(
        "SELECT count(*), max(settlement_price) FROM futures_rows WHERE contract = 'FFB Wk45-26'"
    ) == [(7, 240.07)]
