import hashlib
import json
from datetime import date

import pytest

from ingest import archives, limits
from ingest.tables import grid
from orchestration.cli import main
from orchestration.feeds.importing import import_paths
from sql import feed_writes
from tests.ingest import files
from tests.ingest.files import as_text, day_ahead_file

DAY, NEXT = date(2026, 3, 10), date(2026, 3, 11)
FIRST_PRICE = "SELECT price, version FROM day_ahead_prices WHERE zone = 'ES' AND period = 1"


def forecast(value, start="2026-03-10T12:00Z"):
    return f"start,wind_forecast_mw\n{start},{value}\n"


def test_the_bytes_are_kept_and_loading_twice_changes_nothing(load, ask):
    content = day_ahead_file(DAY)
    assert load({"marginalpdbc_20260310.1": content, "series.csv": forecast(7)}).loaded == 2
    before = ask("FROM raw_files"), ask("FROM day_ahead_rows"), ask("FROM series_rows")
    again = load({"renamed": content, "in.zip": files.zipped({"s.csv": forecast(7)})})
    assert (again.loaded, again.unchanged) == (0, 2)
    assert (ask("FROM raw_files"), ask("FROM day_ahead_rows"), ask("FROM series_rows")) == before
    assert ask("SELECT content, sha256 FROM raw_files WHERE feed = 'day_ahead'") == [
        (content, hashlib.sha256(content).hexdigest())
    ]


@pytest.mark.parametrize("batches", [[[1], [2]], [[2], [1]], [[2, 1]]])
def test_the_later_version_wins_in_any_order_and_the_earlier_stays(load, ask, batches):
    for versions in batches:
        report = load({f"marginalpdbc_20260310.{v}": day_ahead_file(DAY, 10 * v) for v in versions})
    assert report.corrected_rows == (0 if versions == [1] else 192)
    assert any("not in force: 192" in note for note in report.notes) == (versions == [1])
    assert ask(FIRST_PRICE) == [(20, 2)]
    assert ask("SELECT count(*) FROM day_ahead_rows") == [(2 * 192,)]


@pytest.mark.parametrize("order", [("omie", "ree"), ("ree", "omie")], ids="-".join)
def test_omie_outranks_ree_whichever_comes_last(load, ask, order):
    ree = files.esios_reply(600, files.stamped(DAY, [99] * 96, 15, geo=3))
    contents = {"omie": day_ahead_file(DAY, 10), "ree": ree}
    for name in order:
        assert load({name: contents[name]}).loaded == 1
    assert ask(FIRST_PRICE) == [(10, 1)]


def test_a_later_file_with_no_rows_cancels_an_auction(load, ask):
    load({"marginalpibc_2026031001.1": files.intraday_file(DAY)})
    load({"marginalpibc_2026031001.2": files.NO_AUCTION})
    assert ask("FROM intraday_prices") == ask("FROM missing_days") == []


def test_one_query_gives_what_was_known_at_a_gate(load, ask):
    """The gate of 11 March is at noon on the 10th."""
    hours = (f"2026-03-{day}T{hour}:00" for day in ("08", "09", 10, 11, 12) for hour in (11, 12))
    names = ["wind_forecast_mw", "wind_mw", "reserve_up_price", "surplus_price"]
    quotes = ([f"2026-03-{day}", "FTB YR-27", 60] for day in ("09", 10))
    load(
        {
            "series": as_text([["start", *names], *([hour, 1, 1, 1, 1] for hour in hours)]),
            "futures": as_text([files.FUTURES[0], *quotes]),
        }
        | {f"prices {day}": day_ahead_file(day) for day in (DAY, NEXT)}
        | {f"marginalpibc_{day:%Y%m%d}01.1": files.intraday_file(day) for day in (DAY, NEXT)}
    )
    assert dict(
        ask("SELECT item, day(max(day)) FROM known_at_gate('2026-03-11') GROUP BY item")
    ) == {
        "wind_forecast_mw": 11,
        "price": 10,
        "session 1": 10,
        "reserve_up_price": 10,
        "wind_mw": 10,
        "FTB YR-27": 9,
        "surplus_price": 8,
    }
    assert ask(
        "SELECT hour(max(start_utc)) FROM known_at_gate('2026-03-11') WHERE item = 'wind_mw'"
    ) == [(10,)]


def test_a_correction_is_not_seen_by_earlier_gates_unless_backdated(load, ask):
    def now_and_at_the_gate():
        return ask("SELECT value FROM series_values") + ask(
            "SELECT value FROM known_at_gate('2026-03-10')"
        )

    load({"first.csv": forecast(7)})
    assert load({"second.csv": forecast(8)}).corrected_rows == 1
    assert now_and_at_the_gate() == [(8,), (7,)]
    load({"second.csv": forecast(8)}, backdated=True)
    assert now_and_at_the_gate() == [(8,), (8,)]
    load({"first.csv": forecast(7)}, backdated=True)
    assert now_and_at_the_gate() == [(7,), (7,)]
    assert load({"second.csv": forecast(8)}).unchanged == 1
    load({"second.csv": forecast(8)}, backdated=True)
    assert now_and_at_the_gate() == [(8,), (8,)]


def test_an_hour_replaces_all_of_its_quarters(load, ask):
    quarters = ([f"2026-03-10T12:{minute:02}Z", minute] for minute in (0, 15, 30, 45))
    load({"fine.csv": as_text([["start", "wind_forecast_mw"], *quarters])})
    load({"coarse.csv": forecast(7)})
    assert ask("SELECT minutes, value FROM series_values") == [(15, 7)] * 4


def test_missing_days_lists_gaps_and_part_days_but_no_weekend_of_futures(load, ask):
    quotes = ([f"2026-03-{day}", "FTB YR-27", 60] for day in ("06", 10))
    load(
        {"futures": as_text([files.FUTURES[0], *quotes]), "series": forecast(7)}
        | {str(day): day_ahead_file(day) for day in (DAY, date(2026, 3, 12))}
    )
    assert ask("SELECT feed, item, day, partly_held FROM missing_days") == [
        ("day_ahead", "ES", NEXT, False),
        ("day_ahead", "PT", NEXT, False),
        ("futures", "ES", date(2026, 3, 9), False),
        ("series", "wind_forecast_mw", DAY, True),
    ]


def test_a_failure_half_way_stores_nothing(load, ask, monkeypatch):
    append = feed_writes.append_rows

    def append_and_fail(session, feed, rows):
        append(session, feed, rows)
        if feed == "day_ahead":
            raise KeyboardInterrupt

    monkeypatch.setattr(feed_writes, "append_rows", append_and_fail)
    with pytest.raises(KeyboardInterrupt):
        load({"series": forecast(7), "prices": day_ahead_file(DAY)})
    assert ask("FROM raw_files") == ask("FROM series_rows") == ask("FROM day_ahead_rows") == []


def test_the_command_goes_past_bad_files_and_lists_them(store, ask, tmp_path, capfd):
    folder = files.write_day_ahead(tmp_path / "it's; here", DAY, NEXT)
    (folder / "cut").write_bytes(day_ahead_file(DAY)[:500])
    (folder / "absurd").write_bytes(day_ahead_file(date(2026, 3, 12), level=50_000))
    (folder / "retail.json").write_bytes(files.esios_reply(1001, []))
    (folder / "notes.md").write_text("# Notes")
    (folder / ".DS_Store").write_bytes(b"\0")
    (folder / "loop").symlink_to(tmp_path)
    (folder / "year.zip").write_bytes(files.zipped({"a": "junk", "b": forecast(7)}))
    assert main(["import", str(tmp_path), "nowhere", "--json"]) == 2
    out, err = capfd.readouterr()
    reply = json.loads(out)
    assert (reply["loaded"], len(reply["declined"]), len(reply["refused"])) == (3, 2, 4)
    for words in (
        "cut is cut off",
        "breaks the rule 'price is within 10,000 EUR/MWh'",
        "year.zip/a is not a kind of file",
        "nowhere does not exist",
        "Importing",
    ):
        assert words in err
    assert ask("SELECT DISTINCT day FROM day_ahead_prices ORDER BY day") == [(DAY,), (NEXT,)]
    assert main(["import", str(folder / "retail.json")]) == 0
    assert main(["import", str(folder / "notes.md")]) == 2


def test_a_huge_file_is_refused_unread(store, tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(limits.MAX_FILE_BYTES + 1)
    (refusal,) = import_paths(store, [tmp_path / "huge.csv"]).refused
    assert "larger than the limit of 200 MB" in refusal


def nested(levels):
    return files.zipped({"inner.zip": nested(levels - 1)}) if levels else b"x"


@pytest.mark.parametrize(
    ("module", "limit", "content"),
    [
        (grid, "MAX_UNPACKED_BYTES", files.zipped({"a": "0" * 11})),
        (grid, "MAX_ZIP_MEMBERS", files.zipped(dict.fromkeys("abcdefghijk", "0"))),
        (archives, "MAX_FILE_BYTES", files.zipped({"a": "0" * 11})),
        (archives, "MAX_ZIP_MEMBERS", nested(4)),
        (grid, "MAX_ROWS", as_text(files.SERIES)),
        (grid, "MAX_ROWS", files.workbook(data=files.SERIES)),
        (grid, "MAX_ROWS", files.parquet(files.SERIES)),
    ],
    ids=["unpacked size", "members", "one member", "depth", "text", "excel", "parquet"],
)
def test_input_beyond_a_limit_is_refused(load, monkeypatch, module, limit, content):
    monkeypatch.setattr(module, limit, 10)
    (refusal,) = load({"large": content}).refused
    assert "the limit of" in refusal
