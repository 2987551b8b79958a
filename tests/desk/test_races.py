"""The newest inputs win, whichever process finishes last."""

import json
from contextlib import contextmanager

import duckdb
import pytest

from orchestration.daily.bid import make_offers
from orchestration.daily.export import export_path
from orchestration.daily.fan import make_day_fan
from orchestration.daily.settle import score_day, settle_day
from tests.desk import victim
from tests.desk.desk import DAY, EVE, NEXT_DAY, OUTAGE, Reply, read_csv

SOLVER = "models.desk.bid_for_day"


@contextmanager
def held_up(desk, function, *words):
    """A command in a process of its own, which waits at `function` while the block runs."""
    ours, theirs = victim.FORKS.Pipe()
    process = victim.FORKS.Process(
        target=victim.run_held_up, args=(desk.home.path, words, theirs, function), daemon=True
    )
    process.start()
    theirs.close()
    assert ours.recv() == "held up"
    reply = Reply(None, "", "")
    try:
        yield reply
    finally:
        ours.send("go on")
        vars(reply).update(vars(ours.recv()[0]))
        process.join()


def most_mw(folder):
    rows = read_csv(folder / "offers.csv")
    return sum(float(row["mw"]) for row in rows if row["period"] == "9")


def test_an_older_bid_that_finishes_last_does_not_stand(desk):
    words = "bid", desk.portfolio(), "--day", DAY, "--out", desk.folder / "out", "--json"
    with held_up(desk, SOLVER, *words) as older:
        task = desk.bid(desk.portfolio(OUTAGE))
    assert (older.status, older.json["solve_id"], older.json["stands"]) == (0, 1, False)
    assert older.json["not_exported"]["solve_id"] == 2
    assert "solve 1 read newer inputs" in older.err
    assert (most_mw(export_path(task)), most_mw(desk.folder / "out")) == (80, 80)
    assert json.loads((export_path(task) / "summary.json").read_text())["solve_id"] == 1
    with duckdb.connect(desk.home.path / "mibel.duckdb", read_only=True) as analyst:
        assert analyst.sql("SELECT sum(mw) FROM offers WHERE period = 9").fetchall() == [(80,)]
    assert desk.rows("FROM alerts") == []


def test_offers_of_a_file_that_changed_meanwhile_raise_an_alert(desk):
    with held_up(desk, SOLVER, "bid", desk.portfolio(), "--day", DAY, "--json") as older:
        desk.portfolio(OUTAGE)
    assert (older.json["stands"], "file changed" in older.err) == (True, True)
    assert desk.rows("SELECT kind FROM alerts") == [("outdated",)]


def test_a_slow_fan_brings_back_neither_older_feeds_nor_an_older_file(desk):
    maker = "orchestration.daily.fan.make_fan"
    with held_up(desk, maker, "bid", desk.portfolio(), "--day", DAY, "--json") as older:
        desk.publish_prices(EVE, [20] * 8 + [130] * 16, version=2)
        desk.bid(desk.portfolio(OUTAGE))
        make_day_fan(desk.task(desk.portfolio()))
    assert older.json["stands"]
    feeds = "SELECT last_raw_file_id FROM fans JOIN standing_solves USING (fan_id)"
    assert desk.rows(feeds) == [(15,)]
    assert desk.rows("SELECT count(*) FROM portfolio_versions") == [(3,)]


def test_out_gets_the_newer_offers_even_before_their_bid_exports_them(desk):
    words = "bid", desk.portfolio(), "--day", DAY, "--out", desk.folder / "out"
    with held_up(desk, "orchestration.daily.export.copy_day", *words) as older:
        make_offers(desk.task(desk.portfolio(OUTAGE)))
    assert (older.status, most_mw(desk.folder / "out")) == (0, 80)


def test_optimised_offers_beat_a_later_fallback_for_the_same_file(desk, broken_solver):
    with held_up(desk, SOLVER, "bid", desk.portfolio(), "--day", DAY):
        desk.bid(desk.portfolio())
    assert desk.rows("SELECT status, stands FROM solves ORDER BY solve_id") == [
        ("fallback", False),
        ("optimal", True),
    ]


@pytest.mark.parametrize("step", ["settle_actual", "score_fan"])
def test_a_settlement_at_older_prices_does_not_replace_one_at_revised_prices(desk, step):
    task = desk.bid(desk.portfolio())
    desk.publish_prices(DAY)
    words = "settle", task.source.path, "--day", DAY, "--json"
    with held_up(desk, f"orchestration.daily.settle.{step}", *words) as older:
        desk.publish_prices(DAY, [20] * 8 + [106] * 16, version=2)
        settle_day(task)
        score_day(task)
    assert (older.json["realized_profit"], older.json["scores"]["mae"]) == (
        72_600,
        pytest.approx(4),
    )


def test_the_next_day_starts_from_revised_prices_that_are_not_settled_yet(desk):
    task = desk.bid(desk.portfolio(strategy='orders = "blocks"'))
    desk.publish_prices(DAY)
    assert settle_day(task)[1].end_states["U"].mode == 1
    desk.publish_prices(DAY, [20] * 24, version=2)
    assert desk.bid(task.source.path, NEXT_DAY).standing().company.states["U"].mode == 0
