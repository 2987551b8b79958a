"""Series that belong to one farm or store, and the sun in a fan."""

import numpy as np
import pytest

from ingest.fan_file import parse_fan, read_fan
from models.errors import InputError
from orchestration.export.fan_file import write_fan

KNOWN = """
    SELECT series, value, strftime(timezone('Europe/Madrid', known_at), '%d %H:%M')
    FROM series_rows ORDER BY raw_file_id, series, start_utc
"""


def table(header, *values, day="2026-05-20"):
    cells = ",".join(map(str, values))
    return f"start,{header}\n{day}T12:00+02:00,{cells}\n{day}T13:00+02:00,{cells}\n"


def test_each_is_stored_under_its_unit_and_known_when_it_could_be(load, ask):
    header = "solar_mw:Sun 1,solar_forecast_mw:Sun 1,wind_forecast_mw:W,inflow_mw:DAM"
    assert not load({"own.csv": table(header, 1, 2, 3, 4)}).refused
    assert ask(KNOWN)[::2] == [
        ("inflow_mw:DAM", 4, "20 13:00"),
        ("solar_forecast_mw:Sun 1", 2, "19 11:00"),
        ("solar_mw:Sun 1", 1, "20 13:00"),
        ("wind_forecast_mw:W", 3, "19 11:00"),
    ]


def test_a_forecast_for_tomorrow_and_its_revision_count_from_their_import(load, ask, at):
    for time, mw in (("12:30", 5), ("14:00", 6)):
        at(f"2026-05-19T{time}")
        load({f"{mw}.csv": table("solar_forecast_mw:S", mw)})
    assert [row[1:] for row in ask(KNOWN)[::2]] == [(5, "19 12:30"), (6, "19 14:00")]


@pytest.mark.parametrize(
    ("header", "stored"),
    [
        ("solar_mw", {"solar_mw:S"}),
        ("wind_forecast_mw", {"wind_forecast_mw:S"}),
        ("solar_mw,solar_forecast_mw", {"solar_mw:S", "solar_forecast_mw:S"}),
        ("wind_mw,solar_forecast_mw", {"wind_mw:S", "solar_forecast_mw"}),
        (
            "wind_mw,wind_forecast_mw,demand_forecast_mw",
            {"wind_mw:S", "wind_forecast_mw", "demand_forecast_mw"},
        ),
        ("wind_mw,solar_mw", set()),
        ("solar_mw,solar_mw:S", set()),
        ("surplus_price", set()),
    ],
)
def test_the_farm_option_names_its_output_and_forecast(load, ask, header, stored):
    report = load({"own.csv": table(header, *[7] * len(header.split(",")))}, farm="S")
    assert {name for name, *_ in ask(KNOWN)} == stored
    assert ("--farm needs one column" in str(report.refused)) == (not stored)


@pytest.mark.parametrize(
    ("header", "message"),
    [("inflow_mw", "name the column inflow_mw:ID"), ("demand_forecast_mw:S", "is not a series")],
)
def test_a_missing_or_needless_id_is_refused(load, header, message):
    assert message in str(load({"own.csv": table(header, 7)}).refused)


def test_a_fan_file_carries_the_sun_both_ways(tmp_path):
    text = "scenario,probability,period,day_ahead,solar,solar:S,wind:S\n1,1,1,50,0.25,0.5,0.75\n"
    write_fan(tmp_path / "fan.csv", parse_fan(text.encode(), "fan.csv"), simulated=False)
    fan = read_fan(tmp_path / "fan.csv")
    assert np.ravel([fan.solar, fan.farm_solar["S"], fan.farm_wind["S"]]).tolist() == [
        0.25,
        0.5,
        0.75,
    ]
    with pytest.raises(InputError, match="is a share"):
        parse_fan(text.replace("0.25", "25").encode(), "fan.csv")


def test_a_fans_inflow_may_state_its_unit_after_the_stores_id():
    fan = parse_fan(b"scenario,probability,period,day_ahead,inflow_mw:R (kW)\n1,1,1,5,500\n", "f")
    assert {store: mw.tolist() for store, mw in fan.inflow_mw.items()} == {"R": [0.5]}
