"""The desk page, and a trader's whole morning in a browser."""

import http.client
import io
import re
from urllib.parse import urlsplit

import openpyxl
import pytest

from orchestration.alerts import Alert, raise_alert
from orchestration.daily.export import export_path
from orchestration.desk_page.serving import serving_desk
from tests.desk.channels import mail_server
from tests.desk.desk import DAY, EVE, HOSTILE, mibel, pdbc_file

pytestmark = pytest.mark.usefixtures("store_kept_open")

MARKUP = "</h2><img src=x onerror=alert(1)>"


@pytest.fixture
def url(desk):
    with serving_desk(desk.home, 0, "http://127.0.0.1:1") as url:
        yield url


def status_of(url, path, method="GET", **headers):
    connection = http.client.HTTPConnection(urlsplit(url).netloc, timeout=60)
    connection.request(method, path, headers=headers)
    with connection.getresponse() as reply:
        return reply.status


def test_a_morning_from_the_bid_to_the_settlement(desk, url, page, at, monkeypatch):
    path = desk.portfolio('omie_code = "ABC1"', strategy='orders = "blocks"')
    at(EVE, "10:00")
    with mail_server() as box:
        monkeypatch.setenv("MIBEL_ALERT_URLS", box.url)
        assert mibel("bid", path).status == 0
    monkeypatch.delenv("MIBEL_ALERT_URLS")
    (mail,) = box.messages
    page.goto(re.search(r"Report: (\S+)", mail.get_body(["plain"]).get_content())[1])
    assert "63,000" in page.inner_text(".tiles")
    assert page.locator("#fan .legendtext").count() > 0

    page.goto(url)
    for text in ("Offers ready, not sent", "in 2 h 00 min: day-ahead offers"):
        assert text in page.inner_text(".portfolio")
    with page.expect_download() as download:
        page.get_by_role("link", name="offers.xlsx").click()
    content = download.value.path().read_bytes()
    attached = {f.get_filename(): f.get_payload(decode=True) for f in mail.iter_attachments()}
    assert list(attached) == ["orders.csv", "nominations.csv", "offers.xlsx"]
    assert (attached["offers.xlsx"], b"ABC1,U,sell,block" in attached["orders.csv"]) == (
        content,
        True,
    )

    book = openpyxl.load_workbook(io.BytesIO(content))
    header, *rows = book["blocks"].rows
    for row in rows:
        row[[cell.value for cell in header].index("price")].value = 99.5
    book.save("edited.xlsx")
    audited = mibel("audit", path, "--day", DAY, "edited.xlsx", "--json")
    assert (audited.status, audited.json["changes"][0]["periods_changed"]) == (0, 24)
    at(EVE, "11:30")
    assert mibel("sent", path, "--day", DAY, "--offers", "edited.xlsx").status == 0
    page.reload()
    assert "Sent, recorded at 11:30" in page.inner_text(".portfolio")

    at(EVE, "14:00")
    desk.publish_prices(DAY)
    assert mibel("import", pdbc_file({}), "--portfolio", "small").status == 0
    cost = "The matched programme cost 63,000.00 EUR: U -1,600.0 MWh"
    assert cost in mibel("settle", path, "--day", DAY).out
    page.reload()
    assert re.search(r"63,000\s+0\s+matched programme", page.inner_text(".portfolio table"))
    page.get_by_role("link", name="Report").click()
    for text in (cost, "no block cleared", "Edited by hand", "Sent to OMIE"):
        assert text in page.inner_text("body")
    assert page.errors == []


def test_hostile_names_stay_text_and_the_pages_fit_a_phone(desk, url, page, at):
    at(EVE, "10:00")
    desk.bid(desk.portfolio(name=MARKUP, unit=HOSTILE, folder=desk.home.portfolios))
    raise_alert(desk.home, Alert("run_failed", MARKUP, HOSTILE, MARKUP, DAY))
    page.set_viewport_size({"width": 375, "height": 700})
    page.goto(url)
    assert page.inner_text(".portfolio h2") == MARKUP
    assert f"{MARKUP} {HOSTILE}" in page.inner_text(".warning")
    for _ in ("the desk", "the report"):
        assert page.locator("img").count() == 0
        assert page.evaluate("document.documentElement.scrollWidth") <= 375
        page.goto(url)
        page.get_by_role("link", name="Report").click()
        page.locator("#fan .legendtext").first.wait_for()
    assert page.errors == []


def test_nothing_but_reports_and_exports_is_served(desk, url):
    folder = export_path(desk.bid(desk.portfolio()))
    desk.home.settings_file.write_text("# secret")
    (folder / "link.csv").symlink_to(desk.home.settings_file)
    export = f"/exports/small/{DAY}"
    assert status_of(url, f"{export}/offers.csv") == 200
    assert status_of(url, f"/reports/small/{DAY}.html") == 200
    for path in (
        *("/settings.toml", "/store/desk.duckdb", "/exports/", f"{export}/", f"{export}/link.csv"),
        *("/exports/../settings.toml", f"{export}/..%2f..%2f..%2fsettings.toml"),
        *(
            f"/reports/small/{EVE}.html",
            "/reports/small/2025-13-45.html",
            "/reports/../mibel.duckdb",
        ),
    ):
        assert status_of(url, path) == 404, path
    assert status_of(url, "/", "POST") == 501
    assert status_of(url, "/", Host="other.example") == 403
    assert not desk.home.reports.exists()
