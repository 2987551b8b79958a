"""Before the offers are sent: nominations, shortfalls, price limits and the costs in sight."""

from dataclasses import replace

import pytest

from models import sequence
from models.errors import InfeasibleError
from models.portfolio.portfolio import Portfolio
from orchestration.backtest.trial import Trial
from orchestration.daily.export import export_path
from orchestration.daily.partial import partial_path
from orchestration.daily.replay import replay_bid
from orchestration.daily.trader.edited import audit_offers
from orchestration.settings import horizon_for, read_price_limits
from tests.desk.desk import DAY, EVE, NEXT_DAY, TOO_MUCH, mibel, read_csv

pytestmark = pytest.mark.usefixtures("store_kept_open")

CONTRACT = '[[bilateral]]\nid = "shop"\nmw = {mw}\nprice = 70\n'
BOUGHT = CONTRACT + 'cover = "market"\n'
# A cheap virtual plant covers the contract. Otherwise it is bought by night, and U runs by day.
GENERIC = """[generic_unit]
vpp_mw = 50
vpp_price = {vpp_price}
sale_price = 0
sale_limit_mw = 0
purchase_price = 25
purchase_limit_mw = 0
"""
LIMITS = f"[[price_limits]]\nfrom = {DAY}\nfloor = -700\n[[price_limits]]\nfrom = {NEXT_DAY}\n"
# It has run for an hour of its five, so its minimum goes at the floor.
MUST_RUN = f'min_up_hours = 5\n[[state]]\nunit = "U"\nday = {DAY}\nhours = 1\n'
BURNING = """fuel = "gas"
heat_rate = 0.5
co2_t_per_mwh = 0.4
[[fuel_price]]
fuel = "gas"
from = 2025-06-01
price = 10
[[co2_price]]
from = 2025-06-02
price = 70
[charges]
generation_tax = "ES"
"""


def with_generic_unit(desk, vpp_price, mw=50):
    return desk.portfolio(CONTRACT.format(mw=mw) + GENERIC.format(vpp_price=vpp_price))


def generic_share(task):
    return task.standing().bid.schedule.filter(unit="generic")["bilateral_mw"].to_list()


def notes_of(task):
    return " ".join(task.standing().row["notes"])


def test_from_a_quarter_past_ten_the_generic_unit_keeps_its_share(desk, at):
    at(EVE, "10:00")
    assert generic_share(desk.bid(with_generic_unit(desk, 900))) == [50] * 8 + [0] * 16
    at(EVE, "10:14")
    assert generic_share(desk.bid(with_generic_unit(desk, 1))) == [50] * 24
    at(EVE, "10:15")
    task = desk.bid(with_generic_unit(desk, 900))
    assert generic_share(task) == [50] * 24
    assert "held as in solve 2" in notes_of(task)
    at(NEXT_DAY, "09:00")
    assert task.standing().company.nominated_mw.tolist() == [50] * 24
    assert replay_bid(desk.home.store, task.standing()).offer_differences == []
    desk.bid(with_generic_unit(desk, 900))
    held = "SELECT DISTINCT solve_id FROM solve_nominations"
    assert desk.rows(held) == [(3,)], "a bid for a past day is free"


def test_a_bid_that_ends_after_the_nominations_close_is_made_again(desk, at, monkeypatch):
    at(EVE, "10:14")
    desk.bid(with_generic_unit(desk, 1))
    audited_bid = sequence.audited_bid
    monkeypatch.setattr(sequence, "audited_bid", lambda *a: at(EVE, "10:16") and audited_bid(*a))
    assert generic_share(desk.bid(with_generic_unit(desk, 900))) == [50] * 24


def test_a_first_bid_after_the_nominations_close_is_warned_of(desk, at):
    at(EVE, "10:30")
    assert "there was no bid before then" in notes_of(desk.bid(with_generic_unit(desk, 1)))


def test_bid_names_the_gates_and_a_bought_contract_that_changed_too_late(desk, at):
    own = '[[bilateral]]\nid = "mill"\nmw = 50\nprice = 70\n'
    at(EVE, "10:00")
    desk.bid(desk.portfolio(own + BOUGHT.format(mw=10)))
    at(EVE, "11:00")
    reply = mibel("bid", desk.portfolio(own + BOUGHT.format(mw=12)), "--out", "out", "--json")
    assert list(reply.json["gates"]) == ["10:15", "12:00", "13:00"]
    assert "have changed since solve 1: 'shop'" in reply.err
    assert reply.json["costs"][0]["marginal_cost"] == [60, 60]
    tax, codes = reply.json["warnings"]
    assert ("generation_tax" in tax, "(missing)" in codes) == (True, True)
    assert desk.rows("FROM alerts") == []
    rows = read_csv(desk.folder / "out/nominations.csv")
    assert {(row["unit"], row["contract"], row["mw"]) for row in rows} == {
        ("generic", "shop", "12.0"),
        ("U", "mill", "50.0"),
    }


def test_an_infeasible_day_gets_partial_offers_until_a_feasible_bid(desk):
    reply = mibel("bid", desk.portfolio(TOO_MUCH), "--day", DAY, "--json")
    task = desk.task(desk.portfolio(TOO_MUCH))
    folder, shortfall = partial_path(task), "50 MW cannot be delivered in periods 1 to 24"
    assert (reply.status, reply.json["status"]) == (1, "infeasible")
    assert reply.json["partial_out"] == str(folder)
    ((cause,),) = desk.rows("SELECT cause FROM alerts")
    for text in (reply.json["error"], cause):
        assert (str(folder) in text, shortfall in text, 'cover = "market"' in text) == (True,) * 3
    assert shortfall in (folder / "SHORTFALL.txt").read_text()
    rows = read_csv(folder / "nominations.csv")
    assert {(row["mw"], row["status"]) for row in rows} == {("100.0", "partial")}
    assert (export_path(task).exists(), desk.rows("FROM offers")) == (False, [])

    desk.bid(desk.portfolio(TOO_MUCH + '\ncover = "market"'))
    assert (folder.exists(), export_path(task).exists()) == (False, True)


def test_partial_offers_read_back_break_only_the_contracts(desk):
    # By night U stays at its minimum, and it offers the rest beyond what its ramp could follow.
    short = f"ramp_up_mw = 10\nstartup_mw = 50\n{CONTRACT.format(mw=20)}"
    path = desk.portfolio(f'{short}[[outage]]\nunit = "U"\nfrom = {DAY}T12:00:00\nto = {DAY}')
    with pytest.raises(InfeasibleError, match="20 MW cannot be delivered in periods 13 to 24"):
        desk.bid(path)
    edited = audit_offers(desk.task(path), partial_path(desk.task(path)))
    assert [violation.rule for violation in edited.report.violations] == ["bilateral"]


def test_partial_offers_that_fail_the_audit_are_not_written(desk, monkeypatch):
    from models import desk as decisions

    partial_bid = decisions.partial_bid

    def uncut(company, fan):
        return replace(partial_bid(company, fan), company=company)

    monkeypatch.setattr(decisions, "partial_bid", uncut)
    with pytest.raises(InfeasibleError, match=r"no partial offers either\. They failed the audit"):
        desk.bid(path := desk.portfolio(TOO_MUCH))
    assert not partial_path(desk.task(path)).exists()


def test_a_bid_keeps_the_price_limits_that_it_was_made_under(desk):
    desk.home.settings_file.write_text(LIMITS)
    task = desk.bid(desk.portfolio(MUST_RUN))
    assert desk.rows("SELECT min(price) FROM offers") == [(-700,)]
    assert "-700 to 4000" in notes_of(task)
    desk.home.settings_file.unlink()
    stored = task.standing()
    assert stored.company.must_run_price == -700
    assert replay_bid(desk.home.store, stored).offer_differences == []
    desk.bid(desk.portfolio(MUST_RUN))
    assert desk.rows("SELECT min(price) FROM offers") == [(-500,)]


def test_price_limits_hold_from_their_day_in_check_and_the_backtest(desk):
    desk.home.settings_file.write_text(LIMITS)
    path = desk.portfolio(strategy="must_run_price = -650")
    assert [mibel("check", path, "--day", day).status for day in (EVE, DAY, NEXT_DAY)] == [2, 0, 2]
    desk.publish_prices(DAY)
    walk = mibel("backtest", path, "--from", DAY, "--to", DAY, "--processes", 1, "--brief")
    assert walk.status == 0, walk.err
    plain = Trial(Portfolio(name="p", wind=[{"id": "W", "capacity_mw": 1}]), DAY, DAY)
    assert plain.sha256("") != replace(plain, price_limits=read_price_limits(desk.home)).sha256("")


@pytest.mark.parametrize(
    ("text", "floor", "said"),
    [
        ("bid_att = 1\n" + LIMITS, -700, "as the settings say"),
        (LIMITS.replace("-700", "700"), -500, "minus sign"),
        (LIMITS.replace("floor", "flor"), -500, "price_limits.1.flor: unknown key; use floor"),
        (LIMITS + LIMITS, -500, "same day"),
    ],
)
def test_a_mistake_in_the_settings_stops_no_bid(desk, text, floor, said):
    desk.home.settings_file.write_text(text)
    horizon, (note,) = horizon_for(desk.home, DAY)
    assert (horizon.rules.price_floor, said in note) == (floor, True)


def test_check_shows_costs_with_their_prices_and_dates(desk):
    path = desk.portfolio(BURNING)
    shown, reply = mibel("check", path, "--day", DAY), mibel("check", path, "--day", DAY, "--json")
    # 60 + 0.5 x 10 + 0.4 x 70 = 93, and 93 / (1 - 0.07) = 100.
    assert "U 93.00 100.00 93.00 1,000 off for 5 h" in " ".join(shown.out.split())
    assert "Fuel 'gas': 10.00 EUR/MWh, fixed since 2025-06-01." in shown.out
    assert "CO2: 70.00 EUR/t, fixed since 2025-06-02." in shown.out
    assert reply.json["costs"][0]["marginal_cost_with_tax"] == [100, 100]
    assert (reply.status, reply.json["valid"]) == (0, True)
    assert "looks like an efficiency" in reply.json["warnings"][0]
    assert reply.json["warnings"][0] in shown.err
