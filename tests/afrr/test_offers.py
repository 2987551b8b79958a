"""Each MW of reserve is offered at the profit that it forgoes, and only where it can be held."""

import numpy as np
import pytest

from models.market.afrr import Programme
from tests.afrr.cases import battery, blocks, offered, plant, programmes_of, provider
from tests.bidding.cases import cycle


def test_at_full_load_up_costs_the_margin_and_down_is_free():
    offers = offered(provider(1, thermal=[plant()]), programmes_of(A=[100]), prices=70)
    assert blocks(offers, "up") == [(5.0, 3)]  # (70 - 50) EUR/MWh for a quarter of an hour
    assert blocks(offers, "down") == [(0.01, 3)]
    assert offers.plan["output_mw"].to_list() == [97]


def test_at_the_minimum_down_costs_the_loss_on_running_higher():
    offers = offered(provider(1, thermal=[plant()]), programmes_of(A=[11.5]), prices=42)
    assert blocks(offers, "down") == [(0.01, 1), (1.0, 1), (2.0, 1)]


def test_with_no_auction_left_only_free_whole_mw_are_offered():
    offers = offered(provider(2, thermal=[plant()]), programmes_of(A=[98.5, 0]), may_trade=False)
    assert offers.blocks.rows() == [(1, "down", 1, 0.01, 3), (1, "up", 1, 0.01, 1)]


def test_free_room_costs_the_chance_to_trade_it_at_an_unknown_price():
    company = provider(2, thermal=[plant()])
    offers = offered(company, programmes_of(A=[50, 100]), prices=[50, 58], error=8)
    assert blocks(offers, "up", 1) == blocks(offers, "down", 1) == [(1.0, 3)]  # 8 / 2 an hour
    assert blocks(offers, "up", 2) == [(2.37, 3)]  # 8 + 4 / e an hour


def test_the_tax_on_reserve_income_is_asked_back():
    company = provider(1, thermal=[plant()], charges={"generation_tax": 0.2})
    # It forgoes 0.8 × 70 - 50 = 6 EUR/MWh, and keeps 0.8 of what the reserve is paid.
    assert blocks(offered(company, programmes_of(A=[100])), "up") == [(1.88, 3)]


def test_a_ramp_adds_the_neighbours_that_must_move_too():
    company = provider(3, thermal=[plant(ramp_up_mw=8, ramp_down_mw=8)])
    offers = offered(company, programmes_of(A=[100] * 3))
    assert blocks(offers, "up", period=2) == [(5.0, 2), (15.0, 1)]


def test_the_output_at_midnight_limits_the_first_period():
    company = provider(2, thermal=[plant(ramp_down_mw=4, initial_mw=100)])
    offers = offered(company, programmes_of(A=[100, 100]))
    assert offers.plan["output_mw"].to_list() == [99, 98]


def test_a_band_crosses_no_forbidden_zone_and_no_start_limit():
    keys = {"forbidden_zones": [[60, 80]], "startup_mw": 12, "initial_hours": -5, "reserve_mw": 30}
    company = provider(3, thermal=[plant(**keys)])
    offers = offered(company, programmes_of(A=[10, 55, 85]), may_trade=False)
    assert [blocks(offers, "up", t)[0][1] for t in (1, 2, 3)] == [2, 5, 15]
    assert blocks(offers, "down", 3) == [(0.01, 5)]


def test_a_plant_under_an_emission_limit_is_not_raised():
    company = provider(1, thermal=[plant(so2_kg_per_mwh=1)], emissions={"so2_limit_kg": 2.5})
    assert blocks(offered(company, programmes_of(A=[10])), "down") == []


def test_units_share_blocks_and_an_hour_is_offered_by_quarter():
    company = provider(1, 60, thermal=[plant(), plant("C", linear_cost=62)])
    offers = offered(company, programmes_of(A=[100], C=[100]))
    for period in (1, 2, 3, 4):
        assert blocks(offers, "up", period) == [(2.0, 3), (5.0, 3)]
        assert blocks(offers, "down", period) == [(0.01, 6)]


def test_more_than_25_prices_are_merged_upward():
    company = provider(1, thermal=[plant(reserve_mw=40, quadratic_cost=0.1)])
    up = blocks(offered(company, programmes_of(A=[100]), prices=70), "up")
    asked = np.repeat([price for price, _ in up], [int(mw) for _, mw in up])
    forgone = (70 - 50 - 0.1 * (2 * np.arange(100, 60, -1) - 1)) / 4
    assert len(up) == 25
    assert (asked >= forgone - 1e-9).all()
    assert (asked - forgone).max() < 0.06


def test_a_store_offers_only_what_its_energy_delivers():
    store = battery(initial_mwh=5, energy_mwh=9, discharge_efficiency=0.8, charge_efficiency=0.5)
    for hours, up, down in ((1, 4, 8), (2, 2, 4)):
        company = provider(1, storage=[store], markets={"afrr_hours": hours})
        offers = offered(company, programmes_of(B=[0]), may_trade=False)
        assert (blocks(offers, "up"), blocks(offers, "down")) == ([(0.01, up)], [(0.01, down)])


def test_a_store_asks_the_sale_that_it_gives_up():
    # It would sell 10 MW at 100 and buy them back at 60, and has energy to spare.
    company = provider(2, storage=[battery(energy_mwh=200, initial_mwh=100)])
    offers = offered(company, programmes_of(B=[10, -10]), [100, 60], up=[50, 50], down=0)
    assert blocks(offers, "up", 1) == [(10.0, 10)]
    assert blocks(offers, "up", 2) == [(0.01, 10)]


def test_an_empty_battery_charges_before_it_offers_up():
    company = provider(8, storage=[battery(initial_mwh=0)])
    offers = offered(company, programmes_of(B=[0] * 8), prices=10, up=100, down=0)
    up = [sum(mw for _, mw in blocks(offers, "up", t)) for t in range(1, 9)]
    assert up[0] == 0
    assert max(up) > 0


def test_hydro_regulates_only_while_it_generates():
    keys = {"min_charge_mw": 10, "min_discharge_mw": 4, "energy_mwh": 200, "initial_mwh": 100}
    company = provider(3, storage=[battery(**keys)])
    offers = offered(company, programmes_of(B=[-10, 0, 6]), may_trade=False)
    assert offers.blocks.select("period", "direction", "mw").rows() == [
        (3, "down", 2),
        (3, "up", 4),
    ]


def test_stores_share_what_a_farm_leaves_of_their_connection():
    link = {"id": "grid", "units": ["W", "B", "C"], "export_mw": 52, "import_mw": 0}
    company = provider(
        1,
        wind=[{"id": "W", "capacity_mw": 50}],
        storage=[battery(), battery("C")],
        connection=[link],
    )
    offers = offered(company, programmes_of(W=[40], B=[0], C=[0]), may_trade=False)
    assert offers.backing.filter(direction="up").select("unit", "mw").rows() == [
        ("B", 10),
        ("C", 2),
    ]


@pytest.mark.parametrize("may_trade", [True, False])
def test_a_store_that_cannot_run_its_programme_is_left_out(may_trade):
    store = battery(charge_mw=0, min_discharge_mw=8, initial_mwh=1)
    company = provider(1, thermal=[plant()], storage=[store])
    offers = offered(company, programmes_of(A=[50], B=[8]), may_trade=may_trade)
    assert set(offers.backing["unit"]) == {"A"}
    assert "B cannot follow its programme" in offers.notes[0]


@pytest.mark.parametrize("seed", range(12))
def test_offers_pass_the_audit_whatever_the_programme(seed):
    """The plants' programmes break ramps and limits at random, as cleared curves can."""
    rng, periods = np.random.default_rng(seed), 16
    ramps = {key: float(rng.uniform(15, 90)) for key in ("ramp_up_mw", "ramp_down_mw")}
    limits = {
        "startup_mw": 30,
        "shutdown_mw": 25,
        "initial_mw": 55.5,
        "forbidden_zones": [[60, 70]],
    }
    lossy = {"charge_efficiency": 0.9, "discharge_efficiency": 0.85, "wear_cost": 3}
    company = provider(
        periods,
        thermal=[plant(reserve_mw=float(rng.uniform(5, 40)), **ramps, **limits)],
        combined_cycle=[cycle(reserve_mw=12, intraday_limit_mw=7)],
        storage=[
            battery(max_cycles=0.8, **lossy),
            battery("H", inflow_mw=4, initial_mwh=18, water_value=30, min_discharge_mw=2, **lossy),
        ],
    )
    mw = rng.uniform(8, 102, (2, periods)).round(1) * (rng.random((2, periods)) > 0.2)
    programmes = programmes_of(A=mw[0], B=[0] * periods, H=rng.choice([0, 3, 5], periods))
    programmes["CC"] = Programme((mw[1] > 0) * 1 + (mw[1] > 55), mw[1])
    prices, paid = rng.uniform(-40, 120, periods), rng.uniform(0, 60, (2, periods))
    offers = offered(company, programmes, prices, *paid, may_trade=seed % 4 > 0)
    assert set(offers.backing["unit"]) == {"A", "CC", "B", "H"}
