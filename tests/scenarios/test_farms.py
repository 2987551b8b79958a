"""Solar scenarios, and farms' own forecasts."""

from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest

from models.errors import NoResultError
from models.market.calendar import Horizon, gate, madrid_time
from models.scenarios.past.outcomes import outcome_of
from models.scenarios.simulated import simulate_market
from tests.scenarios.markets import DAY, FARM, made, market, portfolio, with_own, without
from tests.scenarios.test_no_look_ahead import noise_after

KINDS = pytest.mark.parametrize("kind", ["wind", "solar"])
TODAY = pl.col("start_utc") >= madrid_time(DAY)


def farm_fan(history, kind, **scenarios):
    result = made(history, scenarios={"count": 200} | scenarios, **{kind: [FARM]})
    return result.fan.own_shares[kind]["FARM"], result.fan.probability, " ".join(result.notes)


def national_forecast(kind):
    rows = market().series.filter(TODAY, series=f"{kind}_forecast_mw")
    return rows["value"].to_numpy()[:96]


def test_sun_follows_the_forecast_and_keeps_its_tie_to_prices():
    fan = made(scenarios={"count": 200}, solar=[FARM]).fan
    assert fan.mean().solar[0] == pytest.approx(national_forecast("solar") / 32_000, abs=0.025)
    assert np.corrcoef(fan.solar[:, 44], fan.day_ahead[:, 44])[0, 1] < -0.3
    assert fan.wind is None and fan.surplus_price is not None


@pytest.mark.parametrize("scenarios", [{}, {"method": "historical"}, {"use_ree_forecasts": False}])
def test_summer_days_bring_no_sun_into_a_winter_evening(scenarios):
    day = date(2025, 12, 10)
    history = simulate_market(date(2025, 8, 1), day)
    fan = made(history, day, scenarios | {"count": 200}, solar=[FARM]).fan
    real = outcome_of(portfolio(solar=[FARM]), Horizon.of(day), history).solar["FARM"]
    assert fan.solar[:, :36].max() == fan.solar[:, 75:].max() == 0
    assert fan.mean().solar.max() == pytest.approx(real.max(), rel=0.25)
    assert fan.solar[:, 55].std() > 0.01


@pytest.mark.parametrize(("day", "noon"), [(28, 48), (29, 48), (31, 52)])
def test_the_sun_does_not_follow_the_clock_into_summer_time(day, noon):
    at_noon = pl.col("start_utc").dt.hour() == 11
    history = with_own(market(), "solar_mw", at_noon * 150.0)
    fan = made(history, date(2026, 3, day), {"use_ree_forecasts": False}, solar=[FARM]).fan
    assert np.flatnonzero(fan.mean().solar).tolist() == list(range(noon, noon + 4))


def test_a_solar_farm_settles_on_its_own_output_or_else_the_nations():
    farms = portfolio(solar=[FARM, FARM | {"id": "OTHER"}], scenarios={"national_solar_mw": 40_000})
    outcome = outcome_of(farms, Horizon.of(DAY), with_own(market(), "solar_mw", 30.0))
    national = market().series.filter(TODAY, series="solar_mw")["value"].to_numpy()[:96]
    assert outcome.solar["FARM"] == pytest.approx(0.1)
    assert outcome.solar["OTHER"] == pytest.approx(national / 40_000)
    assert "OTHER has no output of its own" in outcome.flags[0]
    assert "national solar stands in" in outcome.flags[0]


def test_national_output_against_a_farms_own_forecast_is_flagged():
    def flags(history):
        return outcome_of(portfolio(solar=[FARM]), Horizon.of(DAY), history).flags

    assert flags(market()) == ()
    assert "national solar stands in" in flags(with_own(market(), "solar_forecast_mw"))[0]


def test_without_any_sun_on_record_there_is_no_fan():
    with pytest.raises(NoResultError, match=r"Solar farm 'FARM' .* a solar_mw column"):
        made(without(market(), "solar_mw"), solar=[FARM])


@KINDS
def test_a_new_forecast_is_taken_as_it_is_with_the_nations_surprises(kind):
    history = with_own(market(), f"{kind}_forecast_mw", pl.col("value") / 200, TODAY)
    share, probability, _ = farm_fan(history, kind)
    assert probability @ share == pytest.approx(national_forecast(kind) / 200 / 300, abs=0.01)
    assert share[:, 50].std() > 0.005


@KINDS
def test_a_forecast_with_a_record_is_corrected_by_it(kind):
    recent = pl.col("start_utc") >= madrid_time(DAY - timedelta(20))
    too_low = with_own(market(), f"{kind}_forecast_mw", pl.col("value") / 200, recent)
    share, probability, _ = farm_fan(with_own(too_low, f"{kind}_mw"), kind)
    assert probability @ share == pytest.approx(national_forecast(kind) / 100 / 300, abs=0.04)
    assert len(share) == 200, "days before the record still give their prices"


@KINDS
def test_nothing_of_a_farm_that_came_after_the_gate_is_read(kind):
    history = with_own(with_own(market(), f"{kind}_forecast_mw"), f"{kind}_mw")
    share, *_ = farm_fan(history, kind)
    assert (farm_fan(noise_after(history, gate(DAY)), kind)[0] == share).all()
    is_own = TODAY & pl.col("series").str.ends_with("forecast_mw:farm")
    known_at = pl.when(is_own).then(gate(DAY) + timedelta(minutes=1)).otherwise("known_at")
    late = replace(history, series=history.series.with_columns(known_at=known_at))
    blind, _, notes = farm_fan(late, kind)
    assert "No forecast of FARM for all of 2026-03-25 was stored in time" in notes
    assert (blind == farm_fan(with_own(market(), f"{kind}_mw"), kind)[0]).all()


def test_a_forecast_alone_is_enough_for_offers():
    history = with_own(without(market(), "wind_mw"), "wind_forecast_mw", 60.0, TODAY)
    share, _, notes = farm_fan(history, "wind")
    assert (share == 0.2).all() and "is taken as sure" in notes


def test_a_forecast_in_kw_with_holes_or_for_another_farm_is_reported():
    def notes(history, farm=FARM):
        return " ".join(made(history, wind=[farm]).notes)

    name, minute = "wind_forecast_mw", pl.col("start_utc").dt.minute()
    in_kw = with_own(market(), name, 60_000.0, TODAY)
    assert "stored forecast of FARM is far above its 300 MW" in notes(in_kw)
    hole = (pl.col("start_utc").dt.hour() == 9) & (minute < 30)
    assert "lacks 2 quarter-hours" in notes(with_own(market(), name, where=~hole))
    stranger = notes(with_own(market(), name), FARM | {"id": "OTHER"})
    assert "A forecast is stored for 'farm', which is no wind farm" in stranger
