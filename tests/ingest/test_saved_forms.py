"""Every reader gives the same result for a file however it was saved."""

import codecs
import random
import re
from datetime import date, datetime

import pytest

from ingest.fan_file import parse_fan
from ingest.portfolio_file import read_portfolio
from tests.ingest import files
from tests.ingest.files import as_bytes, as_text, parquet, parsed, workbook

ENCODINGS = {
    "utf-8 with a mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16, big end first": lambda text: codecs.BOM_UTF16_BE + text.encode("utf-16-be"),
    "utf-16 with no mark": lambda text: text.encode("utf-16-le"),
    "windows-1252": lambda text: text.encode("cp1252"),
    "two encodings": lambda text: text.encode().replace("ó".encode(), b"\xf3"),
    "windows line ends": lambda text: text.replace("\n", "\r\n").encode(),
    "old mac line ends": lambda text: text.replace("\n", "\r").encode(),
    "no last line end": lambda text: text.rstrip().encode(),
}


def cells(rows, kind, write):
    return [[write(cell) if isinstance(cell, kind) else cell for cell in row] for row in rows]


def spanish(rows, layout="{}"):
    swap = str.maketrans(".,", ",.")
    return cells(rows, float, lambda number: layout.format(number).translate(swap))


def dated(rows, layout):
    return cells(rows, date, lambda d: f"{d:{layout}{' %H:%M' * isinstance(d, datetime)}}")


def header(rows, write):
    return [[write(name) for name in rows[0]], *rows[1:]]


def shuffled(rows):
    return [rows[0], *random.Random(1).sample(rows[1:], len(rows) - 1)]


def with_unit(name):
    return name + {"wind_mw": " (MW)", "day_ahead": " [€/MWh]"}.get(name, "")


TITLE = [["Previsión, según el día"], ["Start", "2025-01-01"], []]
FORMS = {
    "semicolons": lambda rows: as_text(spanish(rows), ";"),
    "tabs": lambda rows: as_text(spanish(rows), "\t"),
    "thousands": lambda rows: as_text(spanish(rows, "{:,.4f}"), ";"),
    "quoted decimal commas": lambda rows: as_text(cells(spanish(rows), object, '"{}"'.format)),
    "exponents": lambda rows: as_text(cells(rows, float, "{:.6E}".format), ";"),
    "whole numbers with a point": lambda rows: as_text(cells(rows, int, float)),
    "accountants' negatives": lambda rows: re.sub(r",-([\d.]+)", r",(\1)", as_text(rows)),
    "spaces": lambda rows: as_text(rows, " , "),
    "a mark after each row": lambda rows: as_text(rows, ";", ";\n"),
    "upper case": lambda rows: as_text(header(rows, str.upper)),
    "words": lambda rows: as_text(header(rows, lambda name: name.replace("_", " ").title())),
    "joined words": lambda rows: as_text(header(rows, lambda n: n.title().replace("_", ""))),
    "units in the header": lambda rows: as_text(header(rows, with_unit)),
    "a row of units": lambda rows: as_text([rows[0], ["€/MWh"] * len(rows[0]), *rows[1:]]),
    "columns reversed": lambda rows: as_text(row[::-1] for row in rows),
    "an index column": lambda rows: as_text([n or "", *row] for n, row in enumerate(rows)),
    "a column of remarks": lambda rows: as_text([*row, '"a, b\nc"'] for row in rows),
    "a title": lambda rows: as_text(TITLE + rows, ";"),
    "empty rows": lambda rows: as_text(rows, end="\n\n,,\n \n"),
    "rows shuffled": lambda rows: as_text(shuffled(rows)),
    "joined to itself": lambda rows: as_text(rows + rows),
    "day first": lambda rows: as_text(dated(rows, "%d/%m/%Y")),
    "day first, with dots": lambda rows: as_text(dated(rows, "%d.%m.%y")),
    "month names": lambda rows: as_text(dated(rows, "%d %b %Y")),
    "excel": lambda rows: workbook(notes=[["Read me"]], data=TITLE + rows),
    "excel, all text": lambda rows: workbook(data=cells(spanish(rows), object, str)),
    "parquet": parquet,
} | {name: lambda rows, save=save: save(as_text(rows)) for name, save in ENCODINGS.items()}


def fan_values(content):
    fan = parse_fan(as_bytes(content), "fan")
    return fan.probability.tolist(), fan.day_ahead.tolist(), fan.wind.tolist()


def test_a_fan_reads_the_same_in_every_form():
    prices = [[10.5, -9.5, -29.5], [41, 21, 1], [285, 265, 245]]
    for name, save in FORMS.items():
        values = fan_values(save(files.FAN))
        assert values == ([0.25, 0.125, 0.625], prices, [[0.125, 0.25, 0.375]] * 3), name


@pytest.mark.parametrize(
    ("rows", "first"),
    [
        (files.SERIES, "surplus_price 2025-10-13 2025-10-12 22:00:00+00:00 60 -2.25"),
        (files.FUTURES, "ES 2026-03-02 FTB M Apr-26 2026-04-01 2026-04-30 31.5"),
        (files.EXPORT, "wind_forecast_mw 2026-03-10 2026-03-09 23:00:00+00:00 60 7000.5"),
    ],
)
def test_a_table_reads_the_same_in_every_form(rows, first):
    expected = parsed(as_text(rows)).rows.rows()
    assert " ".join(map(str, expected[0])) == first
    for name, save in FORMS.items():
        assert parsed(save(rows)).rows.rows() == expected, name


OMIE_FORMS = ENCODINGS | {
    "decimal commas": lambda text: text.replace(".", ","),
    "tabs": lambda text: text.replace(";", "\t"),
    "commas": lambda text: text.replace(",", ".").replace(";", ","),
    "no closing marks": lambda text: text.replace(";\n", "\n"),
    "lower case": str.lower,
    "a title": lambda text: "Precios del día\n\n" + text,
    "empty rows": lambda text: text.replace("\n", "\n\n;;;\n"),
    "rows reversed": lambda text: "\n".join(text.split("\n")[::-1]),
    "excel": lambda text: workbook(prices=[line.split(";") for line in text.split("\n")]),
}


@pytest.mark.parametrize("write", [files.day_ahead_file, files.day_ahead_report])
def test_omies_prices_read_the_same_in_every_form_and_under_any_name(write):
    text = write(date(2025, 10, 26)).decode("latin-1").replace("\r", "")
    for name, save in OMIE_FORMS.items():
        rows = parsed(save(text), "download (3).csv").rows
        assert rows["price"].to_list() == [z + n / 4 for z in (50, 51) for n in range(100)], name
        assert rows["zone"][0] == "ES"


def test_a_portfolio_reads_the_same_in_every_form(tmp_path):
    path = tmp_path / "portfolio.txt"
    day_first = files.PORTFOLIO.replace("2026-03-02", '"02/03/2026"')
    path.write_text(files.PORTFOLIO, encoding="utf-8")
    expected = read_portfolio(path)
    assert (expected.name, expected.thermal[0].id) == ("Compañía", "Aragón 1")
    for name, save in ENCODINGS.items():
        path.write_bytes(save(day_first))
        assert read_portfolio(path) == expected, name
