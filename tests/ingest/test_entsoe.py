"""ENTSO-E's exports and documents, with made-up values."""

from datetime import date

import pytest

from ingest.feeds.delivery import NotUsedError
from models.errors import InputError
from tests.ingest.files import parsed
from tests.ingest.test_saved_forms import ENCODINGS

SPAIN, PORTUGAL, FRANCE = "10YES-REE------0", "10YPT-REN------W", "10YFR-RTE------C"
HOUR = "10.03.2026 00:00 - 10.03.2026 01:00"


def export(*rows):
    return "".join(",".join(f'"{cell}"' for cell in row) + "\n" for row in rows)


def old_prices(area="BZN|ES", currency="EUR"):
    """Spring's day, on which the skipped hour has an empty row."""
    ends = [f"31.03.2024 {hour:02}:00" for hour in range(24)] + ["01.04.2024 00:00"]
    rows = [
        [f"{ends[h]} - {ends[h + 1]}", *(["", ""] if h == 2 else [h, currency])] for h in range(24)
    ]
    return export(["MTU (CET/CEST)", "Day-ahead Price [EUR/MWh]", "Currency", area], *rows)


def test_the_older_export_of_prices_is_read_in_every_encoding():
    for name, save in ENCODINGS.items():
        rows = parsed(save(old_prices("BZN|PT"))).rows
        assert set(rows["zone", "day"].rows()) == {("PT", date(2024, 3, 31))}, name
        assert rows["period", "price"].rows() == list(enumerate([0, 1, *range(3, 24)], 1)), name


@pytest.mark.parametrize("labelled", [True, False])
def test_the_newer_export_tells_autumns_two_hours_apart(labelled):
    times = [
        f"26/10/2025 02:{minute:02}:00" + f" ({clock})" * labelled
        for clock in ("CEST", "CET")
        for minute in (0, 15, 30, 45)
    ] + ["26/10/2025 03:00:00"]
    header = ["MTU (CET/CEST)", "Area", "Sequence", "Day-ahead Price (EUR/MWh)"]
    rows = [
        [f"{times[n]} - {times[n + 1]}", area, "Without Sequence", n + more, "", ""]
        for area, more in (("BZN|ES", 0), ("BZN|FR", 100))
        for n in range(8)
    ]
    header += ["Intraday Period (CET/CEST)", "Intraday Price (EUR/MWh)"]
    delivery = parsed(export(header, *rows))
    assert delivery.rows["zone", "period", "price"].rows() == [("ES", 9 + n, n) for n in range(8)]
    assert "has 8 of 100 prices for ES" in delivery.notes[-1]


@pytest.mark.parametrize(
    ("rows", "name", "expected"),
    [
        (
            [
                [
                    "Time (CET/CEST)",
                    "Day-ahead Total Load Forecast [MW] - BZN|ES",
                    "Actual Total Load [MW] - BZN|ES",
                ],
                [HOUR, 24000, 25000],
            ],
            "file",
            {"demand_forecast_mw": 24000},
        ),
        (
            [
                [
                    "MTU (CET/CEST)",
                    "Generation - Solar  [MW] Day Ahead/ Spain (ES)",
                    "Generation - Wind Onshore  [MW] Day Ahead/ Spain (ES)",
                    "Generation - Wind Onshore  [MW] Intraday / Spain (ES)",
                ],
                [HOUR, 0, 7000, "n/e"],
            ],
            "file",
            {"solar_forecast_mw": 0, "wind_forecast_mw": 7000},
        ),
        (
            [["MTU (CET/CEST)", "Area", "Day-ahead (MW)", "Actual (MW)"], [HOUR, "BZN|ES", 7, 8]],
            "GUI_WIND_SOLAR_GENERATION_FORECAST_ONSHORE_202603.csv",
            {"wind_forecast_mw": 7},
        ),
        (
            [
                ["Area", "MTU", "Wind Onshore  - Actual Aggregated [MW]"],
                ["BZN|ES", f"{HOUR} (CET/CEST)", 6],
            ],
            "file",
            {"wind_mw": 6},
        ),
        (
            [
                ["MTU (UTC)", "Area", "Production Type", "Generation (MW)"],
                ["09/03/2026 23:00:00 - 10/03/2026 00:00:00", "Spain (ES)", "Nuclear", 7000],
                ["09/03/2026 23:00:00 - 10/03/2026 00:00:00", "Spain (ES)", "Wind Onshore", 5],
            ],
            "file",
            {"wind_mw": 5},
        ),
        (
            [
                [
                    "Imbalance settlement period (CET/CEST)",
                    "+ Imbalance Price [EUR/MWh] - SCA|PT",
                    "- Imbalance Price [EUR/MWh] - SCA|PT",
                    "Status",
                ],
                [HOUR, -3.5, 90, "Final"],
            ],
            "file",
            {"deficit_price:PT": 90, "surplus_price:PT": -3.5},
        ),
    ],
    ids=range(6),
)
def test_an_exported_series_gets_its_name(rows, name, expected):
    read = parsed(export(*rows), name).rows
    assert dict(read["series", "value"].rows()) == expected
    assert set(read["start_utc"].dt.to_string("%d %H:%M")) == {"09 23:00"}


def series(points, about, step="PT60M", curve="A01", end="2024-03-12T23:00Z", tag="price.amount"):
    body = "".join(
        f"<Point><position>{n}</position><{tag}>{value}</{tag}></Point>" if tag else value
        for n, value in points.items()
    )
    return (
        f"<TimeSeries>{about}<curveType>{curve}</curveType><Period><timeInterval>"
        f"<start>2024-03-11T23:00Z</start><end>{end}</end></timeInterval>"
        f"<resolution>{step}</resolution>{body}</Period></TimeSeries>"
    )


def document(kind, *parts, process="A01"):
    return (
        '<?xml version="1.0" encoding="UTF-8"?>\n<Publication_MarketDocument xmlns="urn:made-up">'
        f"<type>{kind}</type><process.processType>{process}</process.processType>"
        f"{''.join(parts)}</Publication_MarketDocument>"
    )


def area(code=SPAIN, tag="in_Domain.mRID"):
    return f'<{tag} codingScheme="A01">{code}</{tag}>'


def source(kind, tag="inBiddingZone_Domain.mRID"):
    return f"{area(tag=tag)}<MktPSRType><psrType>{kind}</psrType></MktPSRType>"


def test_a_document_of_prices_repeats_a_point_only_if_its_curve_says_so():
    intraday = area() + "<contract_MarketAgreement.type>A07</contract_MarketAgreement.type>"
    text = document(
        "A44",
        series({1: 41.25, 24: -1}, area(), curve="A03"),
        series({1: 42, 3: 43}, area(PORTUGAL)),
        series({1: 99}, area(FRANCE)),
        series({1: 98}, intraday),
    )
    for save in ENCODINGS.values():
        delivery = parsed(save(text))
        assert delivery.rows.filter(zone="ES")["price"].to_list() == [41.25] * 23 + [-1]
        assert delivery.rows.filter(zone="PT")["period", "price"].rows() == [(1, 42), (3, 43)]
        assert "2 of 24 prices for PT" in delivery.notes[0]


def imbalance(category, value):
    point = (
        f"<Point><position>1</position><imbalance_Price.amount>{value}</imbalance_Price.amount>"
        f"<imbalance_Price.category>{category}</imbalance_Price.category></Point>"
    )
    return series({1: point}, "", tag=None)


def quantity(value, about):
    return series({1: value}, about, tag="quantity")


FORECASTS = document("A69", quantity(7000, source("B19")), quantity(9, source("B16")))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (FORECASTS, {"wind_forecast_mw": 7000, "solar_forecast_mw": 9}),
        (
            document("A65", quantity(24000, area(tag="outBiddingZone_Domain.mRID"))),
            {"demand_forecast_mw": 24000},
        ),
        (
            document(
                "A75",
                quantity(5000, source("B19")),
                quantity(3, source("B19", "outBiddingZone_Domain.mRID")),
                quantity(7000, source("B14")),
                process="A16",
            ),
            {"wind_mw": 5000},
        ),
        (
            document(
                "A85", area(tag="area_Domain.mRID"), imbalance("A04", 9), imbalance("A05", 80)
            ),
            {"surplus_price": 9, "deficit_price": 80},
        ),
    ],
    ids=range(4),
)
def test_a_documents_series_gets_its_name(text, expected):
    assert dict(parsed(text).rows["series", "value"].rows()) == expected


def test_its_wind_forecast_is_not_known_at_a_past_gate_but_is_when_imported_in_time(load, ask, at):
    at("2024-03-11T11:30")
    load({"today.xml": FORECASTS})
    at("2026-06-01T10:00")
    load({"old.xml": FORECASTS.replace("2024-03", "2024-02")})
    known = "SELECT count(*) FROM known_at_gate('{0}') WHERE day = '{0}'"
    assert (ask(known.format("2024-03-12")), ask(known.format("2024-02-12"))) == ([(2,)], [(0,)])


PRICES = document("A44", series({1: 41.25}, area()))


@pytest.mark.parametrize(
    ("content", "kind", "reason"),
    [
        (old_prices("BZN|FR"), NotUsedError, "holds nothing that mibel uses"),
        (old_prices(currency="GBP"), InputError, "currency 'GBP' is not EUR"),
        (
            export(["MTU (UTC)", "Area", "Day-ahead (MW)"], [HOUR, "BZN|ES", 7]),
            InputError,
            "does not say of what",
        ),
        (PRICES.replace(SPAIN, FRANCE), NotUsedError, "holds nothing"),
        (FORECASTS.replace("Type>A01</process", "Type>A40</process"), NotUsedError, "nothing"),
        (PRICES[:-30], InputError, "is cut off"),
        (PRICES.replace(area(), ""), InputError, "lacks its area"),
        (PRICES.replace("PT60M", "P1D"), InputError, "has a step of 'P1D'"),
        (PRICES.replace("41.25", "41,25"), InputError, "no sound <price.amount>"),
        (PRICES.replace(">1<", ">25<"), InputError, "outside its period of 24"),
        (PRICES.replace("\n", "<!DOCTYPE a>"), InputError, "has a DOCTYPE"),
        (
            PRICES.replace("<curve", "<currency_Unit.name>GBP</currency_Unit.name><curve"),
            InputError,
            "is in 'GBP'",
        ),
        (
            document("A44", series({1: 1}, area()), series({1: 2}, area())),
            InputError,
            "time series 1 and 2: .* twice",
        ),
        (
            "<Acknowledgement_MarketDocument><Reason><text>No matching data</text></Reason>"
            "</Acknowledgement_MarketDocument>",
            InputError,
            "refusal, 'No matching data'",
        ),
    ],
    ids=range(14),
)
def test_what_is_not_read_says_why(content, kind, reason):
    with pytest.raises(kind, match=reason):
        parsed(content)
