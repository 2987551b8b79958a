from orchestration.alerts import Alert, raise_alert, send_due
from tests.desk.channels import mail_server, webhook
from tests.desk.desk import DAY, EVE, HOSTILE, mibel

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
    assert (len(dead.received), len(live.received)) == (1, 1)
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
