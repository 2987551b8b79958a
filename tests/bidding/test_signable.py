"""Daily offers that a company may send: all capacity, the tax, contracts and collateral."""

from dataclasses import replace
from datetime import date, datetime

import numpy as np
import pytest
from pytest import approx

from models.desk import bid_for_day, build_model, fallback_bid, partial_bid, solve_exact
from models.errors import InfeasibleError, NoResultError
from models.market.outcome import Outcome
from models.settlement.audit import audit
from models.settlement.settle import settle
from tests.bidding.cases import column, company_of, cycle, fan_of, solved, steps, unit

KINDS = ["curves", "blocks", "complex"]
DAY = date(2025, 6, 10)


def daily(fan, day=None, make=bid_for_day, **tables):
    """The bid, which must pass the audit, and the audit's report. Midnight has no value."""
    tables["strategy"] = {"look_ahead": False} | tables.get("strategy", {})
    company = company_of(fan.periods, day, **tables)
    result = make(company, fan)
    report = audit(company, result.bid, fan, result.expected_profit_eur)
    assert (report.violations, report.remarks) == ((), ())
    return result, report


@pytest.mark.parametrize("make", [bid_for_day, fallback_bid])
@pytest.mark.parametrize("orders", KINDS)
def test_a_unit_that_stays_off_offers_what_one_hour_must_earn_to_start_it(orders, make):
    """50 for fuel; 2,000 to start and 3 h x 10 MW x 50 over 100 MWh; and 30 to undo it."""
    thermal = [unit(startup_cost=2000, min_up_hours=4)]
    bid = daily(fan_of([20, 20]), make=make, thermal=thermal, strategy={"orders": orders})[0].bid
    assert [steps(bid, period=period) for period in (1, 2)] == [[(115, 100)]] * 2


def test_the_rest_stands_beside_the_largest_block():
    thermal = [unit(startup_mw=40, startup_cost=100)]
    bid = daily(fan_of([70, 70], [0, 0]), thermal=thermal, strategy={"orders": "blocks"})[0].bid
    assert column(bid.blocks, "mw") == [40, 100]
    assert (steps(bid, period=1), steps(bid, period=2)) == ([(4000, 60)], [])


def test_what_no_schedule_could_deliver_goes_at_the_ceiling():
    thermal = [unit(min_down_hours=2, initial_hours=-1, startup_mw=40)]
    bid = daily(fan_of([20, 20]), thermal=thermal)[0].bid
    assert (steps(bid, period=1), steps(bid, period=2)) == ([(4000, 100)], [(80, 40), (4000, 60)])


def test_a_complex_order_holds_the_rest_in_its_own_steps():
    bid = daily(fan_of([70, 0], [0, 0]), thermal=[unit()], strategy={"orders": "complex"})[0].bid
    assert (column(bid.complex_orders, "min_mw"), steps(bid, period=2)) == ([10, 0], [(80, 100)])


def test_a_cycle_in_its_first_mode_offers_the_steam_turbine_too():
    """60 for its dearest MW; and with steam 4,000 + 3,000 to start over 100 MWh."""
    plant = cycle(steam={"startup_cost": 3000}, initial_mode=1, initial_hours=5)
    bid = daily(fan_of([61]), combined_cycle=[plant])[0].bid
    assert steps(bid, "CC") == [(-500, 10), (60, 40), (100, 50)]


@pytest.mark.parametrize("ramps", ["scenarios", "band"])
def test_only_the_minimum_goes_at_the_floor_and_the_rest_at_cost_less_or_plus_undoing(ramps):
    thermal = [unit(ramp_up_mw=10, ramp_down_mw=10, initial_hours=5, initial_mw=60, shutdown_mw=10)]
    bid = daily(fan_of([40], [60]), thermal=thermal, strategy={"ramps": ramps})[0].bid
    assert steps(bid) == [(-500, 10), (20, 40), (50, 20), (4000, 30)]
    assert bid.planned.select("least_mw", "most_mw").rows() == [(50, 70)]


def test_a_cvar_floor_that_a_farm_alone_cannot_meet_is_named():
    fan = fan_of([20], wind=[[0.5]], surplus_price=[[10]], deficit_price=[[30]])
    with pytest.raises(InfeasibleError, match=r"best CVaR reachable .* is 1,000 EUR"):
        daily(fan, wind=[{"id": "W", "capacity_mw": 100}], risk={"min_cvar": 1001})


def test_power_beyond_a_band_costs_its_fuel_and_its_undoing():
    thermal = [
        unit(
            ramp_up_mw=20,
            ramp_down_mw=20,
            initial_hours=5,
            startup_mw=10,
            initial_mw=10,
            commitment=[1, 1],
        )
    ]
    bid = daily(fan_of([20, 20], [20, 70]), thermal=thermal, strategy={"ramps": "band"})[0].bid
    assert steps(bid, period=2) == [(-500, 10), (50, 20), (80, 20), (4000, 50)]


def test_a_farm_offers_what_it_expects_at_zero_and_gas_at_its_cost():
    fan = fan_of(
        [20], [90], wind=[[0.8], [0.2]], surplus_price=[[10], [80]], deficit_price=[[30], [99]]
    )
    result = daily(fan, thermal=[unit()], wind=[{"id": "W", "capacity_mw": 100}])[0]
    assert (steps(result.bid, "W"), steps(result.bid)) == ([(0, 50)], [(-500, 10), (50, 90)])
    gas_eur, wind_eur = -300 + 4000, 50 * 20 + 30 * 10 + 50 * 90 - 30 * 99
    assert result.expected_profit_eur == approx((gas_eur + wind_eur) / 2)


@pytest.mark.parametrize("orders", KINDS)
def test_the_tax_raises_the_price_at_which_a_unit_breaks_even(orders):
    """At 20 %, a cost of 50 needs 62.50. So 60 does not pay, and 100 leaves 30."""
    tables = {
        "thermal": [unit()],
        "charges": {"generation_tax": 0.2},
        "strategy": {"orders": orders},
    }
    result, report = daily(fan := fan_of([60, 100]), **tables)
    assert (result.expected_profit_eur, report.offer_profit_eur) == approx((3000, 3000))
    day = settle(company_of(2, **tables), result.bid, Outcome(fan.day_ahead[0]), fan)
    assert (column(day.dispatch, "output_mw"), day.realized_profit_eur) == ([0, 100], approx(3000))


@pytest.mark.parametrize(
    ("day", "rate"), [("2025-06-10", 0.07), ("2026-02-10", 0.063), ("2026-04-01", 0)]
)
def test_spains_rate_follows_the_day(day, rate):
    tables = {"thermal": [unit()], "charges": {"generation_tax": "ES"}}
    assert company_of(0, date.fromisoformat(day), **tables).tax_rate == rate


def test_the_tax_spares_what_the_company_does_not_generate():
    """Buying the contract at 55 leaves 45; generating it leaves 0.8 x 100 - 50 = 30."""
    generic = {"sale_price": 0, "sale_limit_mw": 0, "purchase_price": 200, "purchase_limit_mw": 50}
    tables = {"thermal": [unit()], "generic_unit": generic, "charges": {"generation_tax": 0.2}}
    tables |= {"bilateral": [{"id": "b", "mw": 20, "price": 100}]}
    tables |= {"future": [{"id": "f", "mw": 10, "price": 60, "settlement": "financial"}]}
    result, report = daily(fan_of([55]), **tables)
    assert (result.expected_profit_eur, report.offer_profit_eur) == approx((20 * 45 + 10 * 5,) * 2)
    model = build_model(company_of(1, **tables), fan_of([55]))
    model.solve("highs", output_flag=False)
    assert model.objective.value == approx(950)


@pytest.mark.parametrize(
    ("terms", "eur"),
    [
        ({"mw": 10}, 24 * 10 * 20),
        ({"mw": -10}, -24 * 10 * 20),
        ({"mw": [5] * 2 + [0] * 22}, 2 * 5 * 20),
        ({"mw": 10, "contract": "FTK M Jun-25"}, 12 * 10 * 20),
    ],
    ids=["sold", "bought", "shaped", "peak"],
)
def test_a_financial_future_pays_and_holds_no_unit_on(terms, eur):
    future = [{"id": "f", "price": 60, "settlement": "financial"} | terms]
    result = daily(fan_of([40] * 24), DAY, thermal=[unit()], future=future)[0]
    assert (result.expected_profit_eur, result.bid.schedule["on"].sum()) == (approx(eur), 0)


def test_peak_load_is_not_delivered_at_the_weekend():
    future = [
        {"id": "f", "price": 60, "settlement": "financial", "mw": 10, "contract": "FTK M Jun-25"}
    ]
    assert not company_of(0, date(2025, 6, 14), thermal=[unit()], future=future).hedges[0].mw.any()


BOUGHT = [{"id": "b", "mw": 15, "price": 58, "cover": "market", "max_price": 200}]


def test_a_bilateral_is_bought_in_the_market():
    result = daily(fan_of([40]), thermal=[unit()], bilateral=BOUGHT)[0]
    assert steps(result.bid, "generic", side="buy") == [(200, 15)]
    assert column(result.bid.schedule, "bilateral_mw", "generic") == [15]
    assert result.expected_profit_eur == approx(15 * 18)


def test_the_floor_rises_to_fit_the_collateral():
    """15 MW bought at 200 take 3,630 EUR with VAT. The 1,210 left cover 10 MW at -100."""
    tables = {"thermal": [unit()], "bilateral": BOUGHT}
    result, report = daily(fan_of([60]), **tables, strategy={"max_collateral_eur": 4840.01})
    assert (steps(result.bid)[0], report.collateral_eur) == ((-100, 10), approx(4840))
    assert "offered at -100 EUR/MWh" in result.notes[0]
    with pytest.raises(InfeasibleError, match="need 630 EUR more collateral"):
        daily(fan_of([60]), **tables, strategy={"max_collateral_eur": 3000})


GENERIC = {"sale_price": 0, "sale_limit_mw": 0, "purchase_price": 100, "purchase_limit_mw": 50}
EITHER_WAY = {
    "thermal": [unit()],
    "generic_unit": GENERIC,
    "bilateral": [{"id": "b", "mw": 40, "price": 60}],
}


def test_futures_count_as_an_offer_of_their_own_in_the_collateral():
    """30 MW of futures, and 20 more of the minimum: 50 MW at -100 with VAT."""
    tables = {"thermal": [unit(min_mw=50)], "future": [{"id": "f", "mw": 30, "price": 50}]}
    result, report = daily(fan_of([60]), **tables, strategy={"max_collateral_eur": 6050.01})
    assert (steps(result.bid)[0], report.collateral_eur) == ((-100, 50), approx(6050))


def test_the_generic_unit_buys_no_more_than_the_collateral_covers():
    bid = daily(fan_of([20]), **EITHER_WAY, strategy={"max_collateral_eur": 1210.01})[0].bid
    assert steps(bid, "generic", side="buy") == [(100, 10)]


@pytest.mark.parametrize("make", [bid_for_day, fallback_bid])
def test_a_nominated_share_holds(make):
    def nominated(company, fan):
        return make(replace(company, nominated_mw=np.array([25.0])), fan)

    schedule = daily(fan_of([20]), make=nominated, **EITHER_WAY)[0].bid.schedule
    assert schedule.sort("unit")["bilateral_mw"].to_list() == [15, 25]


@pytest.mark.parametrize("tied", [{}, {"ramp_up_mw": 89}], ids=["alone", "in the model"])
@pytest.mark.parametrize("orders", ["curves", "blocks"])
@pytest.mark.parametrize(("starts", "on"), [(0, "00000"), (1, "00001"), (2, "10001"), (3, "10101")])
def test_starts_a_day(starts, on, orders, tied):
    thermal = [unit(max_starts_per_day=starts, **tied)]
    fan = fan_of([70, -900, 60, -900, 80])
    result = solved(fan, thermal=thermal, strategy={"orders": orders})
    assert result.expected_profit_eur == approx(
        100 * np.array(list(on), int) @ (fan.day_ahead[0] - 50)
    )


def test_a_slow_start_lengthens_the_time_off_and_misses_the_first_hours():
    """Told at 14:00, a unit that takes 12 hours runs from 02:00."""
    slow = solved(fan_of([60] * 4), thermal=[unit(startup_hours=12)])
    assert column(slow.bid.schedule, "on") == [0, 0, 1, 1]
    dip = solved(fan_of([60, 40, 60]), thermal=[unit(startup_hours=2, initial_hours=5)])
    assert column(dip.bid.schedule, "on") == [1, 1, 1]


def test_contracts_that_cannot_be_met_leave_offers_for_all_that_can_run():
    begins, ends = (datetime.fromisoformat(f"{DAY} {hour}") for hour in ("08:00", "10:00"))
    tables = {"thermal": [unit()], "outage": [{"unit": "A", "from": begins, "to": ends}]}
    tables |= {
        "bilateral": [{"id": "b", "mw": 15, "price": 58}],
        "future": [{"id": "f", "mw": 10, "price": 45}],
    }
    company, fan = company_of(24, DAY, **tables), fan_of([60] * 24)
    with pytest.raises(InfeasibleError, match='cover = "market"'):
        bid_for_day(company, fan)
    partial = partial_bid(company, fan)
    assert partial.shortfalls == (
        "The bilateral contracts: up to 15 MW cannot be delivered in periods 9 to 10, "
        "30 MWh in all.",
        "Future 'f': up to 10 MW cannot be delivered in periods 9 to 10, 20 MWh in all.",
    )
    report = audit(partial.company, partial.result.bid, fan, partial.result.expected_profit_eur)
    assert (report.violations, report.offer_profit_eur) == ((), approx(22 * 1000 - 24 * 180))
    assert not audit(company, partial.result.bid, fan).passed
    with pytest.raises(NoResultError, match="No cut in the contracts"):
        partial_bid(company_of(24, thermal=[unit()]), fan)


@pytest.mark.parametrize(
    ("rules", "most_kg"), [({}, 120), ({"exceed_probability": 0.5, "exceed_fraction": 0.25}, 150)]
)
def test_a_daily_bid_guards_its_emission_limit_against_prices_outside_the_fan(rules, most_kg):
    """Each scenario has one dear hour. Curves that just fit the fan would emit 200 kg in two."""
    tables = {"thermal": [unit(so2_kg_per_mwh=1)], "emissions": {"so2_limit_kg": 120} | rules}
    fan = fan_of([90, 45], [45, 90], *[[44, 44]] * 3)
    assert solve_exact(company_of(2, **tables), fan).bid.steps["mw"].sum() == approx(200)
    assert daily(fan, **tables)[0].bid.planned["most_mw"].sum() == approx(most_kg, abs=0.2)
