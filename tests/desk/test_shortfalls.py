"""What falls short is said so: to the person at the command, in the store and as an alert."""

from dataclasses import replace

import pytest

from models import desk as model
from models.errors import NoResultError
from orchestration.daily.settle import settle_day
from orchestration.portfolios import remember
from orchestration.quality import verdict
from orchestration.report.page import write_report
from tests.desk.desk import DAY, mibel

pytestmark = pytest.mark.usefixtures("store_kept_open")

LEFT_OUT = "U cannot follow its programme, so it has no later offers."


def failing_with(error):
    def fail(*_, **__):
        raise error

    return fail


def test_a_unit_left_out_of_the_later_offers_is_an_alert(desk, with_reserve, monkeypatch):
    def partial(*arguments, real=model.later_offers):
        return replace(real(*arguments), notes=(LEFT_OUT,))

    with monkeypatch.context() as patch:
        patch.setattr(model, "later_offers", partial)
        settle_day(with_reserve)
    reply = mibel("settle", with_reserve.source.path, "--day", DAY, "--json")
    assert LEFT_OUT in reply.json["flags"]
    assert LEFT_OUT in reply.err
    assert desk.rows("SELECT kind, cause FROM alerts") == [("partial_offers", LEFT_OUT)]


@pytest.mark.parametrize("error", [NoResultError("No plan."), RuntimeError("No plan.")])
def test_a_day_without_later_offers_is_settled_and_alerted(desk, with_reserve, monkeypatch, error):
    monkeypatch.setattr(model, "later_offers", failing_with(error))
    _, settled = settle_day(with_reserve)
    assert "no offers for the later markets" in settled.flags[-1]
    assert desk.rows("SELECT kind, 'No plan.' IN cause FROM alerts") == [("solver_failed", True)]
    assert desk.rows("FROM reserve_offers") == []


def test_a_settlement_that_fails_is_an_alert_and_missing_prices_are_not(desk, monkeypatch):
    words = "settle", desk.bid(desk.portfolio()).source.path, "--day", DAY
    assert (mibel(*words).status, desk.rows("FROM alerts")) == (1, [])
    desk.publish_prices(DAY)
    monkeypatch.setattr(
        "orchestration.daily.settle.settle_actual", failing_with(NoResultError("Stuck."))
    )
    assert mibel(*words).status == 1
    assert desk.rows("SELECT kind, cause FROM alerts") == [("run_failed", "Stuck.")]


def test_a_broken_file_is_an_alert_if_the_home_bids_it(desk):
    source = desk.task(desk.portfolio()).source
    desk.portfolio("nonsense")
    assert (mibel("bid", source.path, "--day", DAY).status, desk.rows("FROM alerts")) == (2, [])
    remember(desk.home, source)
    assert mibel("bid", source.path, "--day", DAY).status == 2
    assert desk.rows("SELECT kind, portfolio, day FROM alerts") == [("bad_input", "small", DAY)]


def test_a_crash_of_the_fallback_too_is_a_failed_attempt_on_record(desk, monkeypatch):
    monkeypatch.setattr(model, "bid_for_day", failing_with(RuntimeError("one")))
    monkeypatch.setattr(model, "fallback_bid", failing_with(RuntimeError("two")))
    reply = mibel("bid", desk.portfolio(), "--day", DAY, "--json")
    assert (reply.status, reply.json["status"]) == (1, "failed")
    assert desk.rows("SELECT kind FROM alerts") == [("solver_failed",)]


@pytest.mark.parametrize(("limit", "given"), [(20, 19), (300, 295)])
def test_the_solver_leaves_time_for_the_fallback_and_the_audit(desk, monkeypatch, limit, given):
    seen = []

    def watched(company, fan, real=model.bid_for_day):
        seen.append(company.portfolio.strategy.time_limit_seconds)
        return real(company, fan)

    monkeypatch.setattr(model, "bid_for_day", watched)
    desk.bid(desk.portfolio(strategy=f"time_limit_seconds = {limit}"))
    assert seen == [given]
    assert desk.rows("SELECT (settings ->> 'time_limit_seconds')::DOUBLE FROM solves") == [(limit,)]


@pytest.mark.parametrize(
    ("figures", "words"),
    [
        (("optimal", True, 4e-5, 4e-5, None), "optimal, within 0.004% of the best possible"),
        (
            ("optimal", False, 0.18, 0.0, 900.0),
            "best found, within 0.000% of the best choice among the profiles tried",
        ),
        (
            ("time_limit", False, 0.03, 0.03, None),
            "stopped at the time limit, within 3.000% of the best possible",
        ),
        (("optimal", None, 0.18, None, None), "best found, within 18.000% of its upper bound"),
        (("fallback", False, None, None, None), "fallback"),
    ],
)
def test_a_solve_in_words(figures, words):
    names = ("status", "proven", "gap", "search_gap", "foresight_eur")
    assert verdict(dict(zip(names, figures, strict=True))) == words


def bid_with_a_plan_of(desk, monkeypatch, planned_eur):
    def boastful(company, fan, real=model.bid_for_day):
        return replace(real(company, fan), expected_profit_eur=planned_eur)

    monkeypatch.setattr(model, "bid_for_day", boastful)
    return mibel("bid", desk.portfolio(), "--day", DAY, "--json")


def test_offers_that_earn_a_little_less_than_their_plan_are_remarked_on(desk, monkeypatch):
    reply = bid_with_a_plan_of(desk, monkeypatch, 65_000.0)
    (remark,) = reply.json["remarks"]
    assert (reply.status, "63,000" in remark, "65,000" in remark) == (0, True, True)
    assert remark in reply.err
    assert desk.rows("SELECT remarks FROM solve_quality") == [([remark],)]


def test_offers_that_earn_far_less_than_their_plan_fail(desk, monkeypatch):
    reply = bid_with_a_plan_of(desk, monkeypatch, 312_000.0)
    assert (reply.status, reply.json["audit_passed"]) == (1, False)
    assert desk.rows("SELECT kind FROM alerts") == [("failed_check",)]


def test_with_blocks_the_search_and_foresight_are_told_apart(desk, monkeypatch):
    def unproven(company, fan, real=model.bid_for_day):
        figures = {"proven": False, "gap": 0.18587, "search_gap": 0.002, "foresight_eur": 11_710.0}
        return replace(real(company, fan), **figures)

    monkeypatch.setattr(model, "bid_for_day", unproven)
    path = desk.portfolio(strategy='orders = "blocks"')
    shown = mibel("bid", path, "--day", DAY).out.partition("The offers are in")[0]
    page = write_report(desk.task(path)).read_text().partition('<script id="data"')[0]
    for text in (shown, page):
        assert "within 0.200% of the best choice" in text
        assert "11,710" in text
        assert "optimal" not in text
        assert "18.587" not in text
    keys = mibel("bid", path, "--day", DAY, "--json").json
    names = ("status", "gap", "proven", "search_gap", "foresight_eur")
    assert [keys[name] for name in names] == ["optimal", 0.18587, False, 0.002, 11_710]
    stored = "SELECT proven, search_gap, foresight_eur FROM solve_quality WHERE stands"
    assert desk.rows(stored) == [(False, 0.002, 11_710)]
