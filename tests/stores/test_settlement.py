"""What a store really earns, and where its level ends."""

from dataclasses import replace
from datetime import date

import numpy as np
import pytest

from models.desk import bid_for_day
from models.market.calendar import Horizon
from models.market.outcome import Outcome
from models.portfolio.company import company_on
from models.portfolio.plant import UnitState
from models.settlement.actuals import settle_actual
from models.settlement.settle import settle
from tests.bidding.cases import fan_of
from tests.stores.cases import battery, company_with, prices, reservoir
from tests.stores.test_offers import FAN, LOSSY, NOTHING_AHEAD


@pytest.fixture(scope="module")
def planned():
    """It buys 10 MW in hour 3 below 50, and sells 8 MW in hour 20 from 70."""
    company = company_with(LOSSY | {"wear_cost": 2}, charges={"generation_tax": 0.1})
    return company, bid_for_day(company, FAN).bid


def by_source(settled):
    return {source: round(eur, 2) for _, source, eur in settled.lines.rows()}


def test_a_day_as_planned(planned):
    settled = settle(*planned, Outcome(prices(h3=15, h20=110)), FAN)
    assert by_source(settled) == {"market": 880 - 150, "running": -16, "tax": -88}
    assert (settled.flags, settled.end_states["B"].level_mwh) == ((), 0)


def test_a_purchase_that_fails_leaves_the_sale_as_imbalance(planned):
    day = prices(h3=50, h20=110)
    settled = settle(*planned, Outcome(day, surplus_price=day - 5, deficit_price=day + 20), FAN)
    assert by_source(settled)["imbalance"] == -8 * 130
    assert settled.dispatch["output_mw"].abs().sum() == 0
    assert "B could not deliver its programme" in settled.flags[0]


@pytest.mark.parametrize(
    ("pays_tax", "metered_mw", "imbalance_eur", "tax_eur"),
    [
        (True, prices(0, h3=-10, h20=5), -3 * 130, -88 + 39),
        (False, prices(0, h3=-10, h20=5), -3 * 130, 0),
        (True, prices(0, h3=-6, h20=8), 4 * 10, -88),
    ],
)
def test_a_stores_imbalance_is_taxed_only_where_its_sales_are(
    pays_tax, metered_mw, imbalance_eur, tax_eur
):
    company = company_with(LOSSY | {"pays_tax": pays_tax}, charges={"generation_tax": 0.1})
    day, meters = prices(h3=15, h20=110), {"B": metered_mw.repeat(4)}
    outcome = Outcome(day, surplus_price=day - 5, deficit_price=day + 20, metered_mw=meters)
    lines = settle_actual(company, bid_for_day(company, FAN).bid, outcome, FAN)[0].lines
    assert lines.filter(source="imbalance")["profit_eur"].sum() == pytest.approx(imbalance_eur)
    assert lines.filter(source="tax")["profit_eur"].sum() == pytest.approx(tax_eur)


def test_a_sale_that_fails_leaves_the_energy_for_tomorrow(planned):
    settled = settle(*planned, Outcome(prices(h3=15, h20=69.99)), FAN)
    assert (settled.realized_profit_eur, settled.end_states["B"].level_mwh) == (-150, 8)
    tomorrow = company_on(planned[0].portfolio, planned[0].horizon, settled.end_states)
    assert tomorrow.stores[0].level_mwh == 8


def test_the_meter_moves_the_level_and_one_that_no_level_explains_is_flagged(planned):
    def metered(sold_mw):
        mw = prices(0, h3=-10, h20=sold_mw).repeat(4)
        return settle_actual(*planned, Outcome(prices(h3=15, h20=110), metered_mw={"B": mw}), FAN)[
            0
        ]

    assert metered(5).end_states["B"].level_mwh == pytest.approx(3)
    assert not any("beyond its limits" in flag for flag in metered(5).flags)
    assert any("the meter takes B beyond its limits" in flag for flag in metered(9).flags)


def test_realized_profit_is_cash_and_the_real_inflow_fills_the_reservoir():
    company = company_with(reservoir(inflow_mw="series"))
    fan = replace(FAN, inflow_mw={"R": np.full(24, 1.0)})
    result = bid_for_day(company, fan)
    assert result.expected_profit_eur == pytest.approx(10 * 110 + 50 * (24 - 10))
    real = settle(company, result.bid, Outcome(prices(h20=90), inflow_mw={"R": prices(3)}), fan)
    assert (real.realized_profit_eur, real.provisional) == (900, False)
    assert real.end_states["R"].level_mwh == 500 + 72 - 10
    unmeasured = settle(company, result.bid, Outcome(prices(h20=90)), fan)
    assert (unmeasured.end_states["R"].level_mwh, unmeasured.provisional) == (514, True)


def test_without_sun_a_battery_that_may_not_import_stays_empty():
    link = {"id": "C", "units": ["S", "B"], "export_mw": 15, "import_mw": 0}
    company = company_with(battery(), solar=[{"id": "S", "capacity_mw": 20}], connection=[link])
    fan = fan_of(prices(h20=100), solar=prices(0, h12=1)[None, :], days_ahead=NOTHING_AHEAD)
    outcome = Outcome(prices(h20=100), solar={"S": prices(0, h12=0.2)})
    output = settle(company, bid_for_day(company, fan).bid, outcome, fan).dispatch
    running = output.filter(output["output_mw"] != 0).select("unit", "period", "output_mw")
    assert sorted(running.rows()) == [("B", 12, -4), ("B", 20, 4), ("S", 12, 4)]


def test_a_state_corrects_the_carried_level():
    day = date(2026, 2, 3)
    portfolio = company_with(LOSSY).portfolio.model_dump(by_alias=True, exclude_unset=True)
    given = company_with(
        *portfolio["storage"], horizon=Horizon.of(day), state=[{"unit": "B", "day": day, "mwh": 3}]
    )
    carried = company_on(given.portfolio, given.horizon, {"B": UnitState.of_store(7)})
    assert carried.stores[0].level_mwh == 3
