"""Drawn companies go through all three auctions, with outages that arrive on the way."""

from dataclasses import replace
from datetime import date

import numpy as np
import pytest

from models.errors import InfeasibleError
from models.market.calendar import Horizon
from tests.afternoon.days import BATTERY, HOURLY_DAY, Day, company_for, outage, output
from tests.bidding.cases import FEATURES, random_fan, random_tables

DRAWN = [feature for feature in FEATURES if feature not in ("risk", "markets")]


def drawn_store(rng):
    pump = (
        {"min_charge_mw": 10, "min_discharge_mw": 3, "inflow_mw": 1.3} if rng.random() < 0.4 else {}
    )
    losses = {"charge_efficiency": 0.93, "discharge_efficiency": 0.91, "max_cycles": 2}
    return BATTERY | {"energy_mwh": 37, "initial_mwh": 11.1, "wear_cost": 3} | losses | pump


def drawn_day(rng):
    features = [feature for feature in DRAWN if rng.random() < 0.4]
    day = HOURLY_DAY if rng.random() < 0.6 else date(2025, 6, 10)
    tables = random_tables(rng, features, periods=24)
    tables["strategy"] = {"look_ahead": bool(rng.random() < 0.5), "gap": 0.2}
    if day != HOURLY_DAY:
        tables["strategy"]["orders"] = str(rng.choice(["curves", "blocks", "complex"]))
    for plant in tables["thermal"]:
        low = plant["min_mw"]
        if "segments" not in plant and "initial_mw" not in plant and rng.random() < 0.3:
            plant["forbidden_zones"] = [{"from_mw": low + 4.25, "to_mw": low + 9}]
        plant |= {"max_starts_per_day": 1} if rng.random() < 0.2 else {}
        plant |= {"startup_hours": 3} if rng.random() < 0.2 else {}
    if rng.random() < 0.3:
        tables["storage"] = [drawn_store(rng)]
        if "wind" in features and tables["wind"][0]["curtailable"]:
            tables["connection"] = [
                {"id": "c", "units": ["W", "B1"], "export_mw": 45, "import_mw": 4}
            ]
        tables["storage"][0]["id"] = "B1"
    fan = random_fan(rng, 2, Horizon.of(day).periods)
    fan = replace(fan, branch=None, reserve=None, intraday=None)
    prices = (fan.day_ahead[0] + rng.normal(0, 15, fan.periods)).round(2)
    try:
        return Day.bid_on(company_for(day, **tables), fan, prices)
    except InfeasibleError:
        return drawn_day(rng)


@pytest.mark.parametrize("seed", [0, 1, 24, 119])
def test_offers_pass_the_audit_and_every_unit_runs_what_it_has_sold(seed):
    rng = np.random.default_rng(seed)
    day, outages = drawn_day(rng), []
    expected, wind = day.day_ahead, day.fan.wind[0]
    for session in (1, 2, 3):
        if rng.random() < 0.5:
            begins = int(rng.integers(12 * (session == 3), 22))
            span = f"{begins:02d}:00", f"{rng.integers(begins + 1, 24):02d}:00"
            unit = str(rng.choice([each.id for each in day.company.units]))
            outages.append(outage(unit, *span, day.company.horizon.day, int(rng.choice([0, 55]))))
            day.learn(outage=outages)
        prices = (expected + rng.normal(0, 8, len(expected))).round(2)
        day.trade(session, prices, expected, cancelled=seed % 4 == 3, wind=wind)
        expected = prices
    settled = day.settled(wind={"W": wind})
    for unit, now in day.standing.units.items():
        if unit != "generic" and not day.company.farms:
            rows = settled.dispatch.filter(unit=unit)
            sold_mw = rows["bilateral_mw"] + rows["matched_mw"] + rows["intraday_mw"]
            assert sold_mw.to_numpy() == pytest.approx(now.programme_mw)
            if not day.played[0].cancelled:
                assert rows["output_mw"].to_numpy() == pytest.approx(now.programme_mw, abs=0.21)
    for plant in day.company.plants:
        assert (output(settled, plant.id) <= plant.capacity_mw + 1e-6).all()
