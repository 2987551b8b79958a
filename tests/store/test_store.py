import re
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from datetime import UTC, date, datetime

import numpy as np
import polars as pl
import pytest

from ingest.portfolio_file import parse_portfolio
from models.errors import InputError
from models.market.orders import Bid, LaterOffers
from models.scenarios.fan import SERIES, Fan
from orchestration.feeds.importing import import_paths
from sql import fans, portfolios, schema
from sql.frames import Owner
from sql.store import Store, StoreError

NOW = datetime(2026, 1, 1, tzinfo=UTC)


@pytest.fixture
def store(tmp_path):
    return Store(tmp_path)


def add_row(store):
    with store.write() as session:
        session.insert(
            "fan_files", {"fan_id": session.next_id("fan_files", "fan_id"), "raw_file_id": 1}
        )


def test_reads_within_a_read_share_its_session_and_later_ones_see_new_rows(store):
    with pytest.raises(KeyError), store.read() as outer, Store(store.home).read() as inner:
        assert inner is outer
        raise KeyError
    add_row(store)
    with store.read() as session:
        assert session.value("SELECT count(*) FROM fan_files") == 1


def test_migrations_are_numbered_and_applied_once(store):
    names = list(schema.scripts("migrations"))
    assert [int(name[:3]) for name in names] == list(range(1, len(names) + 1))
    add_row(store)
    assert store.query("SELECT name FROM migrations WHERE name LIKE '%.sql'")[1] == [
        (name,) for name in names
    ]


def test_an_upgrade_keeps_the_rows_and_a_downgrade_is_refused(store, monkeypatch):
    add_row(store)
    released = schema.scripts
    newer = {"999_more.sql": "ALTER TABLE fan_files ADD COLUMN note VARCHAR DEFAULT 'new'"}
    with monkeypatch.context() as upgrade:
        upgrade.setattr(
            schema, "scripts", lambda f: released(f) | (newer if f == "migrations" else {})
        )
        assert store.query("SELECT fan_id, note FROM fan_files")[1] == [(1, "new")]
    with pytest.raises(InputError, match="later version"):
        add_row(store)


def test_a_write_that_fails_stores_nothing(store):
    with pytest.raises(ZeroDivisionError), store.write() as session:
        session.insert("fan_files", {"fan_id": 1, "raw_file_id": 1})
        raise ZeroDivisionError
    assert store.query("FROM fan_files")[1] == []


def test_writers_take_turns(store):
    with ThreadPoolExecutor(4) as threads:
        list(threads.map(add_row, [store] * 12))
    assert store.query("SELECT count(DISTINCT fan_id) FROM fan_files")[1] == [(12,)]


@pytest.mark.parametrize("query", ["DELETE FROM fan_files", "DROP VIEW offers", "", "FROM nothing"])
def test_a_users_query_cannot_write(store, query):
    add_row(store)
    with pytest.raises(InputError):
        store.query(query)
    assert store.query("SELECT count(*) FROM fan_files")[1] == [(1,)]


def test_a_long_query_gives_way_to_a_bid(store, monkeypatch):
    monkeypatch.setattr("sql.store._PATIENCE_SECONDS", 1)
    add_row(store)
    with ThreadPoolExecutor(1) as thread:
        query = thread.submit(store.query, "SELECT sum(hash(n)) FROM range(100000000000) AS t(n)")
        while not query.done():
            add_row(store)
        with pytest.raises(StoreError, match="other work is waiting"):
            query.result()


@pytest.mark.parametrize(
    ("view", "columns"),
    [
        ("day_ahead_prices", "zone, day, period, start_utc, minutes, price"),
        ("intraday_prices", "zone, day, period, start_utc, minutes, price, session"),
        ("offers", "portfolio, day, unit, period, side, step, price, mw"),
        ("profits", "portfolio, day, expected_profit, realized_profit"),
    ],
)
def test_the_public_views_keep_their_columns(store, view, columns):
    assert set(store.query(f"FROM {view}")[0]) >= set(re.findall(r"\w+", columns))


def test_every_view_has_a_comment(store):
    query = "SELECT view_name FROM duckdb_views() WHERE NOT internal AND comment IS NULL"
    assert store.query(query)[1] == []


def test_a_fan_comes_back_to_the_last_bit(store):
    draws = np.random.default_rng(0)
    series = {name: draws.normal(size=(3, 5)) for name in SERIES}
    farms = {"W": draws.random((3, 5))}
    fan = Fan(np.array([0.2, 0.3, 0.5]), branch=np.array([0, 0, 1]), farm_wind=farms, **series)
    fan = replace(fan, farm_solar={"S": draws.random((3, 5))}, noise_hours=2.5)
    row = {"portfolio": "p", "day": NOW.date(), "stage": "day_ahead", "portfolio_version_id": 1}
    row |= {"method": "m", "notes": [], "simulated": True, "last_raw_file_id": 0, "made_at": NOW}
    with store.write() as session:
        loaded = fans.load_fan(session, fans.save_fan(session, row, fan, ()))
    np.testing.assert_equal(vars(loaded), vars(fan))


@pytest.mark.parametrize(("prefix", "kind"), [("bid", Bid), ("later", LaterOffers)])
def test_every_table_of_the_orders_comes_back_as_it_was(store, prefix, kind):
    def filled(empty):
        return pl.DataFrame({name: [2, 1] for name in empty.columns}).cast(empty.schema)

    tables = {name: empty for name, empty in vars(kind()).items() if name != "notes"}
    orders = kind(**{name: filled(empty) for name, empty in tables.items()})
    with store.write() as session:
        owner = Owner(session, "solve_id" if kind is Bid else "later_id", 1)
        owner.save_orders(prefix, orders)
        loaded = owner.load_orders(prefix, kind)
    for name in tables:
        assert getattr(loaded, name).to_dicts() == getattr(orders, name).to_dicts()


def test_open_futures_are_marked_to_market(store, tmp_path):
    terms = {
        "march": 'contract = "FTB M Mar-26"',
        "running": 'contract = "FTB M Feb-26"',
        "delivered": 'contract = "FTB M Jan-26"',
        "odd": "from = 2026-04-02\nto = 2026-04-03",
    }
    text = '[[thermal]]\nid = "U"\nmin_mw = 0\nmax_mw = 99\ninitial_hours = 1\n'
    text += "".join(f'[[future]]\nid = "{n}"\nmw = 10\nprice = 70\n{t}\n' for n, t in terms.items())
    (tmp_path / "futures.csv").write_text(
        "trade_date,contract,settlement_price\n2026-01-30,FTB M Feb-26,72\n"
        "2026-02-25,FTB M Mar-26,50\n2026-02-26,FTB M Mar-26,65\n"
    )
    import_paths(store, [tmp_path / "futures.csv"])
    with store.write() as session:
        portfolios.save_version(session, parse_portfolio(text, "p"), text, "p", NOW)
    marks = (
        "SELECT future, open_mwh, marked_on, mark_to_market FROM open_futures ORDER BY first_day"
    )
    assert store.query(marks)[1] == [
        ("running", 480, date(2026, 1, 30), -960),
        ("march", 7430, date(2026, 2, 26), 37_150),
        ("odd", 480, None, None),
    ]


def test_bought_shaped_and_peak_futures_are_open_for_their_own_hours(store, tmp_path):
    terms = {
        "bought": "mw = -10\ncontract = 'FTB M Mar-26'",
        "peak": "mw = 10\ncontract = 'FTK M Mar-26'",
        "shaped": f"mw = {[12] * 6 + [0] * 18}\ncontract = 'FTB M Mar-26'",
        "without end": f"mw = {[12] * 6 + [0] * 18}",
    }
    text = '[[wind]]\nid = "W"\ncapacity_mw = 9\n' + "".join(
        f'[[future]]\nid = "{name}"\nprice = 70\nsettlement = "financial"\n{more}\n'
        for name, more in terms.items()
    )
    (tmp_path / "f.csv").write_text(
        "trade_date,contract,settlement_price\n2026-02-26,FTB M Mar-26,65\n"
    )
    import_paths(store, [tmp_path / "f.csv"])
    with store.write() as session:
        portfolios.save_version(session, parse_portfolio(text, "p"), text, "p", NOW)
    query = "SELECT future, mw, open_mwh, mark_to_market FROM open_futures ORDER BY future"
    # March has 743 hours, 22 weekdays, and one night without 02:00.
    assert store.query(query)[1] == [
        ("bought", -10, -7430, -37_150),
        ("peak", 10, 10 * 12 * 22, None),
        ("shaped", 3, 12 * (6 * 31 - 1), None),
        ("without end", 3, None, None),
    ]
    peak = "SELECT future, settlement, mw_by_hour FROM future_terms WHERE is_peak_load"
    assert store.query(peak)[1] == [("peak", "financial", [0] * 8 + [10] * 12 + [0] * 4)]
