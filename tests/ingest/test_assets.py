"""The feeds as the daily job and the command run them."""

import json
import logging
from datetime import date

import dagster as dg
import pytest

from orchestration.cli import main
from orchestration.feeds import fetching
from orchestration.feeds.assets import FEED_ASSETS
from orchestration.runtime.partitions import DELIVERY_DAYS
from orchestration.runtime.resources import HomeResource
from tests.ingest import files
from tests.ingest.servers import TOKEN, Answer

DAY = date(2026, 3, 10)


@dg.asset(deps=FEED_ASSETS, partitions_def=DELIVERY_DAYS)
def offers():
    """Stands for whatever draws on the feeds."""


@pytest.fixture
def market(publishers, monkeypatch):
    monkeypatch.setattr(fetching, "HISTORY_DAYS", dict.fromkeys(fetching.HISTORY_DAYS, 0))
    publishers.publish_day_ahead(DAY)
    publishers.omie["marginalpibc_2026031001.1"] = files.intraday_file(DAY)
    publishers.esios[1777] = files.stamped(DAY, [7000] * 24, 60)
    return publishers


def materialize(store, offline=False):
    """The run's result, and all that the UI could show of it."""
    with dg.DagsterInstance.ephemeral() as instance:
        result = dg.materialize(
            [*FEED_ASSETS, offers],
            partition_key=str(DAY),
            resources={"home": HomeResource(path=str(store.home), offline=offline)},
            instance=instance,
            raise_on_error=False,
        )
        return result, str([instance.all_logs(result.run_id), instance.get_runs()])


def red_checks(result):
    failed = [check for check in result.get_asset_check_evaluations() if not check.passed]
    assert all(check.severity == dg.AssetCheckSeverity.ERROR for check in failed)
    return {(check.asset_key.path[0], check.check_name) for check in failed}


def test_a_reply_against_the_schema_shows_red_and_stops_nothing(store, market):
    market.omie["marginalpibc_2026031001.1"] = files.intraday_file(DAY, level=20_000).replace(
        b"2000", b"1000"
    )
    result, shown = materialize(store)
    assert red_checks(result) == {("intraday_prices", "schema"), ("intraday_prices", "freshness")}
    assert "price is within 10,000 EUR/MWh" in shown
    assert result.success
    assert result.asset_materializations_for_node("offers")


def test_a_feed_whose_server_failed_is_not_fresh_until_its_days_are_in(
    store, market, load, monkeypatch
):
    monkeypatch.setitem(fetching.HISTORY_DAYS, "futures", 2)
    market.fault("/omip", Answer(503))
    for offline in (False, True):
        result, _ = materialize(store, offline)
        assert red_checks(result) == {("futures_prices", "freshness")}
        assert result.asset_materializations_for_node("offers")
    quotes = [["2026-03-06", contract, 60] for contract in ("FTB YR-27", "FPB YR-27")]
    load({"futures.csv": files.as_text([files.FUTURES[0], *quotes])})
    result, _ = materialize(store, offline=True)
    assert red_checks(result) == set()


def test_the_assets_fetch_and_the_token_shows_nowhere(store, market, ask, capfd, caplog):
    caplog.set_level(logging.DEBUG)
    market.fault("/1775", Answer(302, headers={"Location": "/esios/indicators/moved"}))
    market.fault("/1779", Answer(400, f"no such key: {TOKEN}".encode()))
    market.fault(
        "/551", Answer(200, files.esios_reply(551, []).replace(b"Made up", TOKEN.encode()))
    )
    result, shown = materialize(store)
    assert result.success
    assert red_checks(result) == {("ree_series", "schema"), ("ree_series", "freshness")}
    assert ask("SELECT DISTINCT feed FROM raw_files ORDER BY feed") == [
        ("day_ahead",),
        ("intraday",),
        ("series",),
    ]
    assert "the token is never sent on" in shown
    assert TOKEN not in shown + caplog.text + "".join(capfd.readouterr())
    assert not any(TOKEN.encode() in f.read_bytes() for f in store.home.rglob("*") if f.is_file())
    assert TOKEN not in str(ask("FROM raw_files") + ask("FROM fetch_log"))
    for path, headers in market.requests:
        assert TOKEN not in path
        assert ("x-api-key" in headers) == (path.startswith("/esios") and "moved" not in path)


def test_without_a_token_the_job_runs_on_omie_and_says_so(store, market, monkeypatch):
    monkeypatch.delenv("ESIOS_TOKEN")
    result, shown = materialize(store)
    assert result.success
    assert "fans rest on OMIE's prices alone" in shown
    assert market.asked("/esios") == []


def test_a_row_that_breaks_its_schema_blocks_what_follows(store, market, load):
    quote = files.as_text([files.FUTURES[0], ["2026-03-08", "FTB YR-27", 60]])
    series = files.esios_reply(1777, market.esios[1777])
    load(
        market.omie
        | {"series": series, "futures": quote, "fuel": "date,gas,eua\n2026-03-10,30,70\n"}
    )
    with store.write() as session:
        session.connection.execute(
            """
            UPDATE day_ahead_rows SET price = 'nan' WHERE period = 7;
            UPDATE intraday_rows SET minutes = 60;
            UPDATE series_rows SET value = -5000;
            UPDATE futures_rows SET last_day = '2020-01-01';
            UPDATE gas_rows SET price = 0;
            UPDATE co2_rows SET price = 9999;
            """
        )
    result, shown = materialize(store, offline=True)
    feeds = [asset.key.path[0] for asset in FEED_ASSETS]
    assert red_checks(result) == {(f, check) for f in feeds for check in ("schema", "stored_rows")}
    assert "price is within 10,000 EUR/MWh" in shown
    assert result.asset_materializations_for_node("offers") == []
    assert market.requests == []


def test_the_command_tells_a_failure_from_data_that_is_not_there(store, market, capfd, monkeypatch):
    def fetch():
        status = main(["fetch", "--from", str(DAY), "--to", str(DAY), "--json"])
        reply = json.loads(capfd.readouterr().out)
        return status, {(p["feed"], p["outcome"]) for p in reply.get("problems", [])}

    monkeypatch.delenv("ESIOS_TOKEN")
    status, problems = fetch()
    assert status == 0
    assert problems == {("intraday", "no_data"), ("series", "no_token"), ("futures", "no_data")}
    monkeypatch.setenv("ESIOS_TOKEN", "wrong-token")
    status, problems = fetch()
    assert status == 1
    assert ("series", "bad_token") in problems
    monkeypatch.setenv("MIBEL_OFFLINE", "1")
    assert fetch() == (2, set())
