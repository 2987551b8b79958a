import pytest
from pytest import approx

from models.errors import InfeasibleError
from tests.bidding.cases import column, fan_of, solved, steps, unit

GENERIC = {
    "vpp_mw": 30,
    "vpp_price": 25,
    "sale_price": 20,
    "sale_limit_mw": 10,
    "purchase_price": 70,
    "purchase_limit_mw": 5,
}
IDLE = [unit(linear_cost=1000)]


def bilateral(mw, price=55):
    return [{"id": "b", "mw": mw, "price": price}]


def future(mw, **keys):
    return [{"id": "f", "mw": mw, "price": 55} | keys]


def test_a_bilateral_share_stays_out_of_the_offer():
    result = solved(fan_of([40], [60]), thermal=[unit()], bilateral=bilateral(30))
    assert steps(result.bid) == [(50, 70)]
    assert result.expected_profit_eur == approx(30 * 5 + 0.5 * 70 * 10)


def test_a_future_is_offered_at_the_must_run_price_and_earns_its_price_once():
    result = solved(fan_of([40]), thermal=[unit()], future=future(30))
    assert steps(result.bid) == [(-500, 30), (50, 70)]
    assert result.expected_profit_eur == approx(30 * 5)


def test_only_the_listed_units_cover_a_future():
    thermal = [unit("A"), unit("B", linear_cost=70)]
    schedule = solved(fan_of([40]), thermal=thermal, future=future(30, units=["B"])).bid.schedule
    assert schedule.sort("unit")["futures_mw"].to_list() == [0, 30]


def test_contracts_are_split_where_marginal_costs_meet():
    thermal = [unit("A", quadratic_cost=0.1), unit("B", quadratic_cost=0.2)]
    schedule = solved(fan_of([0]), thermal=thermal, bilateral=bilateral(90)).bid.schedule
    assert schedule.sort("unit")["bilateral_mw"].to_list() == approx([60, 30], abs=0.11)


@pytest.mark.parametrize("mw", [100, 100.04, 100.07])
def test_rounded_shares_still_add_up(mw):
    thermal = [unit(name, quadratic_cost=0.1) for name in "ABC"]
    schedule = solved(fan_of([0]), thermal=thermal, bilateral=bilateral(mw)).bid.schedule
    assert schedule["bilateral_mw"].sum() == approx(mw, abs=1e-9)


def test_a_sale_clears_at_exactly_its_price():
    result = solved(fan_of([20], [60]), thermal=IDLE, generic_unit=GENERIC)
    assert steps(result.bid, "generic") == [(20, 30)]
    assert result.expected_profit_eur == approx(30 * (40 - 25))


def test_the_plant_is_not_taken_if_the_after_market_could_not_hold_it():
    result = solved(fan_of([19.99], [60]), thermal=IDLE, generic_unit=GENERIC)
    assert column(result.bid.schedule, "vpp_mw", "generic") == [0]


def test_a_purchase_fails_at_exactly_its_price():
    tables = {"thermal": IDLE, "generic_unit": GENERIC, "bilateral": bilateral(40)}
    assert steps(solved(fan_of([69.99]), **tables).bid, "generic", side="buy") == [(70, 10)]
    assert column(solved(fan_of([70]), **tables).bid.schedule, "on") == [1]


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"bilateral": bilateral([50, 1500])}, "period 2: contracts need 1,500 MW and at most 200"),
        ({"future": future(150, units=["A"])}, r"period 1: futures on A \('f'\) need 150 MW"),
        (
            {"bilateral": bilateral(150), "thermal": [unit(), unit("B", min_down_hours=25)]},
            "period 1: contracts need 150 MW and at most 100 can run",
        ),
        (
            {"thermal": [unit(commitment=[1, 0], min_up_hours=2)]},
            "Unit 'A' cannot follow its given commitment",
        ),
        (
            {
                "thermal": [unit(so2_kg_per_mwh=1)],
                "bilateral": bilateral(50),
                "emissions": {"so2_limit_kg": 80},
            },
            "emit at least 100 kg of SO2, and the limit is 80",
        ),
        ({"risk": {"min_cvar": 5000}}, "the best CVaR reachable at confidence 0.95 is 4,000 EUR"),
    ],
)
def test_an_infeasible_day_says_why(tables, message):
    with pytest.raises(InfeasibleError, match=message):
        solved(fan_of([60, 60]), **{"thermal": [unit(), unit("B")]} | tables)
