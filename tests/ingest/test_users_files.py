"""What is ambiguous or wrong in a user's own file is refused by its row."""

import gzip
from datetime import date

import pytest

from ingest import fan_file
from ingest.fan_file import parse_fan
from ingest.portfolio_file import parse_portfolio
from models.errors import InputError
from tests.ingest import files
from tests.ingest.files import as_text, parsed


def wind(*cells, delimiter=";"):
    rows = ([f"2026-01-01T{hour:02}:00Z", cell] for hour, cell in enumerate(cells))
    return as_text([["start", "wind_mw"], *rows], delimiter)


def timed(*stamps):
    return as_text([["start", "wind_mw"], *([stamp, n] for n, stamp in enumerate(stamps))])


@pytest.mark.parametrize(
    ("content", "values"),
    [
        (wind("1.234", "1.234,5"), [1234, 1234.5]),
        (wind("1.234", "12.5"), [1.234, 12.5]),
        (wind("1,234", "0,500"), [1.234, 0.5]),
        (wind("1 234,5", "7"), [1234.5, 7]),
        (wind("1.234", "7", delimiter=","), [1.234, 7]),
        ("start;wind_mw;surplus_price\n2026-01-01T00:00Z;1.234;7,5\n", [7.5, 1234]),
        (files.workbook(data=[["start", "wind_mw"], ["2026-01-01T00:00Z", 1.234]]), [1.234]),
    ],
)
def test_the_rest_of_the_file_tells_thousands_from_decimals(content, values):
    assert parsed(content).rows["value"].to_list() == values


@pytest.mark.parametrize(
    ("content", "reason"),
    [
        (wind("7", "1.234"), "row 3: wind_mw '1.234' is ambiguous"),
        (wind("7,5", "1.234"), "row 3: wind_mw '1.234' is ambiguous"),
        (wind("7", '"1,234"', delimiter=","), "row 3: wind_mw '1,234' is ambiguous"),
        (wind("7", "7,5", delimiter=","), "row 3: 3 cells under a header of 2"),
        (wind("7", "#DIV/0!"), "row 3: wind_mw '#DIV/0!' is not a number"),
        (wind("7", "-999"), "row 3: wind_mw '-999' is negative"),
        (wind("7", "7000000"), "row 3: wind_mw '7000000' is too large; check its unit"),
        (wind("7") + "2026-01-01T01:00+01:00;8\n", "rows 2 and 3: .* given twice"),
        (wind(*"12345678").replace("04:00", "04:30"), "row 6: .* is out of step"),
        (wind("7").replace("wind_mw", "wnid_mw"), "did you mean 'wind_mw'"),
        (wind("7").replace("start", "when"), "has no column 'start'"),
        ('start,wind_mw,note\n2026-01-01,1,"a\n2026-01-02,2,b\n', "row 2: a cell has no end"),
        (timed("2025-10-26 01:00", "2025-10-26 02:00"), "row 3: .* shows that hour twice"),
        (timed(*(f"2025-10-26 0{h}:00" for h in (2, 3, 2, 1))), "row 2: .* shows that hour twice"),
        (timed("2026-03-29 02:00"), "row 2: .* does not exist on Madrid's clock"),
        (timed("01/02/2026", "01/03/2026", "01/04/2026"), "row 2: .* look month first"),
        (timed("31/02/2026"), "row 2: start '31/02/2026' is not a date"),
        (as_text([files.FUTURES[0], ["2026-03-02", "April", 1]]), "row 2: 'April' is not an OMIP"),
        (as_text([*files.FUTURES, ["2026-03-02", "ftb q3-26", 1]]), "rows 3 and 6: .* twice"),
        (gzip.compress(b"start"), "unpack it"),
        (files.zipped({"mimetype": "a spreadsheet"}), "save it as .xlsx"),
    ],
    ids=lambda value: value[:40] if isinstance(value, str) else "binary",
)
def test_a_bad_table_is_refused_by_its_row(content, reason):
    with pytest.raises(InputError, match=reason):
        parsed(content)


def test_each_iso_spelling_gives_the_same_instant():
    hours = ("20260201T0000Z", "2026-02-01T02+01", "2026-02-01T03:00:00.000+01:00[Europe/Madrid]")
    starts = parsed(timed(*hours, "2026-02-01 02:00-0100", "20260201T050000")).rows["start_utc"]
    assert starts.dt.to_string("%d %H%M").to_list() == [f"01 0{hour}00" for hour in range(5)]


def test_the_repeated_hour_is_told_by_the_rows_order_or_does_not_matter():
    stamps = [f"2025-10-26 0{hour}:00" for hour in (1, 2, 2, 3)]
    down, up = (parsed(timed(*order)).rows for order in (stamps, stamps[::-1]))
    assert down["start_utc"].dt.hour().to_list() == [23, 0, 1, 2]
    assert (down["value"].to_list(), up["value"].to_list()) == ([0, 1, 2, 3], [3, 2, 1, 0])
    alike = as_text([["start", "wind_mw"], *([stamps[n], 5] for n in (1, 3, 0, 2))])
    assert parsed(alike).rows["start_utc"].equals(down["start_utc"])


def test_what_was_assumed_or_left_out_is_said():
    delivery = parsed(
        "start,wind_mw,deficit_price,who\n01/02/2026 0:00,1,,me\n01/02/2026 3:00,2,9,7"
    )
    assert delivery.rows.height == 3
    assert delivery.notes == (
        "the last row has no line end: check that it is not cut off",
        "dates are read day first, so '01/02/2026 0:00' in row 2 is 01 February 2026",
        "times without an offset are read on Madrid's clock",
        "column 'who' is not used",
        "deficit_price lacks values at the file's start or end",
        "wind_mw has 1 gap, 2 h in all, the first at 2026-02-01T00:00Z",
    )


def test_a_farms_own_output_keeps_its_id():
    assert parsed(wind(1), farm="La Muela").rows["series"][0] == "wind_mw:La Muela"
    assert parsed(wind(1).replace("wind_mw", "WIND_MW: Sur")).rows["series"][0] == "wind_mw:Sur"


def test_a_trading_day_kept_in_utc_is_madrids():
    rows = parsed(as_text([files.FUTURES[0], ["2026-03-01T23:00Z", "FTB YR-27", 60]])).rows
    assert rows["trade_date"][0] == date(2026, 3, 2)


def fan(*rows, header="scenario,probability,period,day_ahead"):
    return parse_fan("\n".join([header, *rows]).encode(), "fan.csv")


def test_rounded_probabilities_are_scaled_and_per_cents_are_read():
    assert fan("a,0.333,1,5", "b,0.333,1,6", "c,0.333,1,7").probability == pytest.approx(
        [1 / 3] * 3
    )
    assert fan("a,25%,1,5", "b,75 %,1,6").probability.tolist() == [0.25, 0.75]


@pytest.mark.parametrize(
    ("rows", "reason"),
    [
        (["1,0.5,1,5", "2,0.49,1,5"], "sum to 0.99"),
        (["1,0.5,1,5", "1,0.5,2,5", "2,0.5,2,5"], "scenario 2 has no row for period 1"),
        (["1,1,1,NaN"], "row 2: day_ahead 'NaN' is not a number"),
        (["1,1,1,5", "1,1,1,6"], "rows 2 and 3: scenario 1, period 1 is given twice"),
        (["1,1,1,5", "1,0.5,2,5"], "rows 2 and 3: scenario 1 has two values of probability"),
        (["1,1.5,1,5", "2,-0.5,1,5"], "row 2: probability '1.5' is a share"),
        (["1,1,0,5"], "row 2: period '0' must be a whole number from 1"),
        ([], "has a header but no rows"),
    ],
)
def test_a_bad_fan_is_refused(rows, reason):
    with pytest.raises(InputError, match=f"^fan.csv.*{reason}"):
        fan(*rows)


def test_a_branch_shares_its_day_ahead_prices():
    header = "scenario,branch,probability,period,day_ahead"
    assert fan("1,b,0.5,1,5", "2,a,0.5,1,6", header=header).branch.tolist() == [1, 0]
    with pytest.raises(InputError, match="branch 'a', period 1 has two values of day_ahead"):
        fan("1,a,0.5,1,5", "2,a,0.5,1,6", header=header)


def test_a_fans_unused_column_is_told():
    told = []
    parse_fan(b"scenario,probability,period,day_ahead,node\n1,1,1,5,a\n", "fan.csv", told.append)
    assert told == ["fan.csv: column 'node' is not used."]


def test_scenarios_are_limited(monkeypatch):
    monkeypatch.setattr(fan_file, "MAX_SCENARIOS", 1)
    with pytest.raises(InputError, match="2 scenarios; the limit is 1"):
        fan("1,0.5,1,5", "2,0.5,1,6")


UNIT = files.PORTFOLIO.split("\n\n")[1] + "\n"


@pytest.mark.parametrize(
    ("old", "new", "reason"),
    [
        (
            "max_mw",
            "max_wm",
            r"\[\[thermal\]\] 'Aragón 1': unknown key 'max_wm'; did you mean 'max_mw'",
        ),
        ("400.5", "400,5", "line 6: .* Write numbers with a decimal point"),
        ("400.5", '"400 MW"', "max_mw must be a number, with no quotes and no unit"),
        ("400.5", "nan", "max_mw must be a finite number"),
        ("2026-12-31", "31/12/2026", "line 15: .* Write dates as 2026-12-31"),
        ('"Aragón 1"', "\u201cA\u201d", "line 4: .* Use straight quotes"),
        ("[[thermal]]", "[thermal]", "open each with double brackets"),
        (UNIT, UNIT * 1001, "thermal has 1001 entries; the limit is 1000"),
    ],
    ids=lambda text: text[:12],
)
def test_a_bad_portfolio_is_refused_by_its_line_or_key(old, new, reason):
    with pytest.raises(InputError, match=f"^mine.toml.*{reason}"):
        parse_portfolio(files.PORTFOLIO.replace(old, new), "mine.toml")
