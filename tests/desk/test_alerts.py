from datetime import date

import pytest

from orchestration.alerts import Alert, raise_alert, send_due, with_clock_times
from orchestration.daily.export import export_day
from orchestration.watch.deadlines import no_longer_overdue, overdue
from tests.desk.channels import mail_server, webhook
from tests.desk.desk import DAY, EVE, HOSTILE, TOO_MUCH, mibel

pytestmark = pytest.mark.usefixtures("store_kept_open")

ALERT = Alert("infeasible", f"Unit {HOSTILE} is out.", "Mend it.", "small", DAY, "run-1")


def test_an_alert_names_everything_as_text_and_is_sent_once(desk, monkeypatch):
    with webhook() as hook, mail_server() as box:
        desk.home.settings_file.write_text(f'alert_urls = ["{hook.url}"]')
        monkeypatch.setenv("MIBEL_ALERT_URLS", box.url)
        for _ in range(2):
            raise_alert(desk.home, ALERT)
            assert send_due(desk.home) == []
    (posted,), (mail,) = hook.received, box.messages
    for text in (posted, mail.get_body(["plain"]).get_content()):
        for part in ("small", str(DAY), HOSTILE, "Mend it.", "http://127.0.0.1:3000/runs/run-1"):
            assert part in text
    assert "<script>" not in (html.get_content() if (html := mail.get_body(["html"])) else "")
    assert desk.rows("SELECT len(sent_to) FROM alerts") == [(2,)]


def test_a_dead_channel_fails_no_bid_and_is_tried_again(desk, monkeypatch, at, broken_solver):
    with webhook() as dead, webhook() as live:
        monkeypatch.setenv("MIBEL_ALERT_URLS", f"{dead.url} {live.url}")
        dead.status = 500
        at(EVE, "10:00")
        reply = mibel("bid", desk.portfolio(), "--json")
        assert (reply.status, reply.json["status"]) == (0, "fallback")
        assert "FALLBACK" in reply.err
        assert "tried again" in reply.err
        dead.status = 200
        at(EVE, "10:02")
        send_due(desk.home)
    assert (len(dead.received), len(live.received)) == (2, 2)  # the alert, and the offers
    assert "secret" not in reply.err + str(desk.rows("FROM alert_deliveries"))


def test_the_channels_can_be_tried(desk, monkeypatch):
    assert "alert_urls" in mibel("alerts", "test").err
    with webhook() as hook:
        monkeypatch.setenv("MIBEL_ALERT_URLS", hook.url)
        assert mibel("alerts", "test").status == 0
        monkeypatch.setenv("MIBEL_ALERT_URLS", f"{hook.url} nonsense")
        reply = mibel("alerts", "test", "--json")
    assert (reply.status, list(reply.json["channels"].values())) == (1, [True, False])
    assert len(hook.received) == 2


def test_offers_are_announced_once_and_again_when_replaced(desk, monkeypatch, at):
    with mail_server() as box:
        monkeypatch.setenv("MIBEL_ALERT_URLS", box.url)
        for time, more in (("10:00", ""), ("10:20", "# a change"), ("12:01", "# too late")):
            at(EVE, time)
            export_day(desk.bid(desk.portfolio(more)))
            send_due(desk.home)
    ready, replaced = box.messages
    assert (ready["subject"], "REPLACED" in replaced["subject"]) == (
        f"mibel: offers are ready: small, {DAY}",
        True,
    )
    text = replaced.get_body(["plain"]).get_content()
    for part in ("10:20 on", "closes at 12:00", "63,000", "--solve 2", f"/small/{DAY}.html"):
        assert part in text
    assert desk.rows("FROM alerts") == []


def test_a_mended_alert_is_withdrawn_where_it_went_and_may_come_again(desk, monkeypatch, at):
    def bid(time, more):
        at(EVE, time)
        mibel("bid", desk.portfolio(more, folder=desk.home.portfolios))

    with webhook() as hook, webhook() as dead:
        monkeypatch.setenv("MIBEL_ALERT_URLS", f"{hook.url} {dead.url}")
        dead.status = 500
        bid("10:00", TOO_MUCH)
        (late,) = overdue(desk.home, at(EVE, "11:15"))
        assert "150" in late.cause
        raise_alert(desk.home, late)
        assert no_longer_overdue(desk.home, at(DAY, "00:10")) == []
        dead.status = 200
        task = desk.bid(desk.portfolio(folder=desk.home.portfolios))
        at(EVE, "11:20")
        export_day(task)
        send_due(desk.home)
    assert [text.split(": ")[1] for text in hook.received] == [
        "the day is infeasible",
        "an alert is withdrawn",
        "offers are ready",
    ]
    assert (len(dead.received), desk.rows("FROM open_alerts")) == (1, [])
    raise_alert(desk.home, late)
    assert len(no_longer_overdue(desk.home, at(EVE, "11:30"))) == 1


def test_periods_get_their_clock_times():
    text = "In periods 9 to 12, period 96 and period 97; not in period 3 (00:30)."
    assert with_clock_times(text, date(2026, 3, 2)) == (
        "In periods 9 to 12 (02:00 to 03:00), period 96 (23:45 to 24:00) and period 97; "
        "not in period 3 (00:30)."
    )
