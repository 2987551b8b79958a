"""Small market files of our own making, in the publishers' formats."""

import io
import json
import zipfile
from datetime import UTC, date, datetime, timedelta

import openpyxl
import polars as pl

from ingest.feeds.delivery import RawFile
from ingest.omie.prices import price_file_text
from ingest.recognise import Hints, parse_file
from models.market.calendar import MADRID, Horizon, days_between, madrid_time
from models.market.rules import rules_on


def made_up_prices(day, minutes=None, level=50.0):
    """Spain's prices: `level` in period 1, then a quarter of a euro more each period."""
    return [level + n / 4 for n in range(Horizon.of(day, minutes).periods)]


def day_ahead_file(day, level=50.0):
    """Portugal is 1 EUR dearer than Spain."""
    spain = made_up_prices(day, level=level)
    return price_file_text(day, spain, [price + 1 for price in spain]).encode()


def intraday_file(day, level=60.0, first_period=1):
    prices = made_up_prices(day, rules_on(day).intraday_minutes, level)
    header, *rows = price_file_text(day, prices, intraday=True).split("\r\n")
    return "\r\n".join([header, *rows[first_period - 1 :]]).encode()


NO_AUCTION = b"MARGINALPIBC;\r\n*\r\n"


def write_day_ahead(folder, first, last, level=50.0):
    folder.mkdir(parents=True, exist_ok=True)
    for day in days_between(first, last):
        (folder / f"marginalpdbc_{day:%Y%m%d}.1").write_bytes(day_ahead_file(day, level))
    return folder


def report_file(day, rows, kind="Precio del mercado diario", labels=None):
    """`rows` maps each row's label to its cells."""
    labels = labels or range(1, len(next(iter(rows.values()))) + 1)
    lines = [
        f"OMIE - Mercado de electricidad;Fecha Emisión :01/01/2000 - 10:00;;{day:%d/%m/%Y};{kind};",
        "",
        ";" + "".join(f"{label};" for label in labels),
        *(";".join([label, *cells, ""]) for label, cells in rows.items()),
        "Energía (MWh);" + "1.000;" * len(labels),
        ";" * len(labels),
    ]
    return "\r\n".join(lines).encode("latin-1")


def day_ahead_report(day, level=50.0):
    def cells(extra):
        return [f"{p + extra:8.2f}".replace(".", ",") for p in made_up_prices(day, level=level)]

    label = "Precio marginal en el sistema {} (EUR/MWh)"
    return report_file(
        day, {label.format("español"): cells(0), label.format("portugués"): cells(1)}
    )


def zipped(members):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return packed.getvalue()


def stamped(day, values, minutes, geo=8741, region="Península"):
    """ESIOS entries from that day's midnight on."""
    starts = (madrid_time(day) + timedelta(minutes=minutes * n) for n in range(len(values)))
    return [
        {
            "value": value,
            "datetime": start.astimezone(MADRID).isoformat(timespec="milliseconds"),
            "datetime_utc": f"{start.astimezone(UTC):%Y-%m-%dT%H:%M:%SZ}",
            "geo_id": geo,
            "geo_name": region,
        }
        for start, value in zip(starts, values, strict=True)
    ]


def esios_reply(indicator, entries):
    return json.dumps(
        {"indicator": {"id": indicator, "name": "Made up", "values": entries}}
    ).encode()


def redata_reply(entries):
    values = [{"value": entry["value"], "datetime": entry["datetime"]} for entry in entries]
    retail = [value | {"value": 999} for value in values]
    series = {"1001": retail, "600": values}
    included = [{"id": key, "attributes": {"values": rows}} for key, rows in series.items()]
    return json.dumps({"data": {}, "included": included}).encode()


def omip_page(day, prices):
    """`prices` maps each contract to its settlement price; yesterday's is always 11.11."""
    header = ["Contract name", " ", "Price (€/MWh)", "D (€/MWh)", "D-1 (€/MWh)", "Info"]
    popup = '<span class="chart-popup"><div>Trading last day: 2030-01-01</div></span>'
    link = f'<a href="/transparency?date={day}&amp;product=EL"></a>'
    rows = [header, *([popup + c, " ", "22.22", p, "11.11", link] for c, p in prices.items())]
    body = "".join(
        "<tr>" + "".join(f"<td>{cell}</td>" for cell in row) + '</tr><tr><td colspan="6"></td></tr>'
        for row in rows
    )
    head = '<thead><tr><th colspan="6">Reference prices</th></tr></thead>'
    return f"<html><body><table>{head}<tbody>{body}</tbody></table></body></html>".encode()


def as_text(rows, delimiter=",", end="\n"):
    return "".join(delimiter.join(map(str, row)) + end for row in rows)


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(packed := io.BytesIO())
    return packed.getvalue()


def parquet(rows):
    pl.DataFrame(rows[1:], rows[0], orient="row").write_parquet(packed := io.BytesIO())
    return packed.getvalue()


def as_bytes(content):
    return content.encode() if isinstance(content, str) else content


def parsed(content, name="file", **hints):
    (delivery,) = parse_file(RawFile(name, name, as_bytes(content)), Hints(**hints))
    return delivery


# Users' tables, as rows of typed cells under a header.
SERIES = [
    ["start", "wind_mw", "surplus_price"],
    *([datetime(2025, 10, 13, hour), 4000.5 + 100 * hour, hour - 2.25] for hour in range(12)),  # noqa: DTZ001
]
FUTURES = [
    ["trade_date", "contract", "settlement_price"],
    [date(2026, 3, 2), "FTB M Apr-26", 31.5],
    [date(2026, 3, 2), "FTB Q3-26", 70.25],
    [date(2026, 3, 13), "FTB M Apr-26", 29.75],
    [date(2026, 3, 13), "FPB YR-27", 58.0],
]
FAN = [
    ["scenario", "probability", "period", "day_ahead", "wind"],
    *(
        [scenario, probability, period, 30.5 * scenario - 20 * period, period / 8]
        for scenario, probability in ((1, 0.25), (2, 0.125), (10, 0.625))
        for period in (1, 2, 3)
    ),
]
EXPORT = [
    ["id", "name", "geoid", "geoname", "value", "datetime"],
    *(
        [1777, "Previsión", 8741, "Península", 7000.5 + hour, f"2026-03-10T{hour:02}:00:00+01:00"]
        for hour in range(6)
    ),
]
PORTFOLIO = """\
name = "Compañía"

[[thermal]]
id = "Aragón 1"
min_mw = 100
max_mw = 400.5
linear_cost = 60
initial_hours = 5

[[bilateral]]
id = "fundición"
mw = 120
price = 90
from = 2026-03-02
to = 2026-12-31
"""
