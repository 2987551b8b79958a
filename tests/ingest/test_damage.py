"""Damaged files give the right rows or a sentence that names them, and never a traceback."""

from datetime import date
from functools import cache

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ingest.archives import unpacked
from ingest.fan_file import parse_fan
from ingest.feeds.delivery import RawFile
from ingest.portfolio_file import parse_portfolio
from ingest.recognise import parse_file
from ingest.text import decode
from models.errors import InputError
from tests.ingest import files
from tests.ingest.files import as_text

DAY = date(2025, 3, 10)
NAME = "marginalpibc_2025031003.1"
ENTRIES = files.stamped(DAY, files.made_up_prices(DAY), 60, geo=3)
SAMPLES = {
    "day-ahead": files.day_ahead_file(DAY),
    "intraday": files.intraday_file(DAY, first_period=13),
    "report": files.day_ahead_report(DAY),
    "zip": files.zipped({"day.1": files.day_ahead_file(DAY)}),
    "esios series": files.esios_reply(1777, ENTRIES),
    "esios prices": files.esios_reply(600, ENTRIES),
    "redata": files.redata_reply(ENTRIES),
    "omip": files.omip_page(DAY, {"FTB M Apr-25": "31.50", "FTB YR-26": "60.00"}),
    "excel": files.workbook(data=files.SERIES),
    "parquet": files.parquet(files.FUTURES),
    "series": as_text(files.SERIES).encode(),
    "futures": as_text(files.FUTURES, ";").encode("utf-16"),
    "export": as_text(files.EXPORT, ";").encode(),
    "fan": as_text(files.FAN).encode(),
    "portfolio": files.PORTFOLIO.encode(),
}
# Plain tables and TOML have no closing mark, so a shorter file is a file like any other.
OPEN_ENDED = ("series", "futures", "export", "fan", "portfolio")
JUNK = [
    *(b"", b"\0", b"\xff", b"\n", b'"', b";", b",", b".", b"-", b"*", b" ", b"0", b"7", b"x"),
    *(b"{", b"]", b"<", b"nan", b"1e999", b"9" * 30, b"null", "²é٣".encode()),
]
examples = settings(max_examples=25)


def read(kind, content):
    """A set of rows, or None for a clear error."""
    try:
        if kind == "fan":
            fan = parse_fan(content, NAME)
            return {(t, price) for path in fan.day_ahead for t, price in enumerate(path)}
        if kind == "portfolio":
            units = parse_portfolio(decode(content, NAME), NAME).thermal
            return {(unit.id, unit.min_mw, unit.max_mw) for unit in units}
        rows = set()
        for member in unpacked(RawFile(NAME, NAME, content)):
            if isinstance(member, InputError):
                raise member
            rows.update(row for delivery in parse_file(member) for row in delivery.rows.rows())
        return rows
    except InputError as error:
        assert str(error).startswith(NAME)
        assert str(error).endswith((".", "?"))
        return None


@cache
def whole(kind):
    rows = read(kind, SAMPLES[kind])
    assert rows
    return rows


@pytest.mark.parametrize("kind", SAMPLES)
@examples
@given(st.randoms(use_true_random=True))
def test_a_cut_off_file_is_refused_or_right(kind, random):
    content = SAMPLES[kind]
    rows = read(kind, content[: random.randrange(len(content))])
    if rows is not None and kind in OPEN_ENDED:
        assert len(rows - whole(kind)) <= 1  # the number that was cut
    elif rows is not None:
        assert rows == whole(kind)


@pytest.mark.parametrize("kind", SAMPLES)
@examples
@given(st.randoms(use_true_random=True))
def test_a_spoilt_byte_spoils_no_other_row(kind, random):
    content, junk = SAMPLES[kind], random.choice(JUNK)
    at = random.randrange(len(content))
    rows = read(kind, content[:at] + junk + content[at + random.randint(0, 1) :])
    if rows is not None and kind in ("zip", "excel"):
        assert rows in (whole(kind), set())
    elif rows is not None and kind in ("day-ahead", "intraday", "series", "export", "fan"):
        assert len(rows - whole(kind)) <= 2
        assert rows


@pytest.mark.parametrize("kind", ["day-ahead", "intraday", "report", "series", "export", "fan"])
@examples
@given(st.randoms(use_true_random=True))
def test_lost_repeated_and_moved_lines_never_make_up_a_row(kind, random):
    lines = SAMPLES[kind].rstrip().split(b"\n")
    for _ in range(random.randint(1, 3)):
        at = random.randrange(len(lines))
        line = random.choice([lines.pop, lines.__getitem__])(at)
        if random.random() < 0.7:
            lines.insert(random.randint(1, len(lines)), line)
    rows = read(kind, b"\n".join(lines))
    if rows is not None:
        assert rows <= whole(kind) if kind in OPEN_ENDED else rows == whole(kind)
