"""A solar farm with a PPA and a forecast of its own, through the daily commands."""

from datetime import timedelta

import pytest

from orchestration.daily.fan import make_day_fan
from orchestration.daily.settle import settle_day
from orchestration.portfolios import Source
from orchestration.report.farms import farm_rows
from orchestration.report.page import write_report
from orchestration.watch.morning import rebid_due
from tests.desk.desk import DAY, EVE, mibel

pytestmark = pytest.mark.usefixtures("store_kept_open")

FARM = """
[[solar]]
id = "Sun"
capacity_mw = 50
[[ppa]]
id = "p"
unit = "Sun"
share = 0.5
price = 40
floor = 0
"""


def test_its_forecast_is_bid_when_it_comes_and_its_output_is_settled(desk, at):
    def offers():
        return desk.rows("SELECT DISTINCT price, mw FROM offers WHERE unit = 'Sun'")

    path = desk.portfolio(FARM)
    at(EVE, "10:00")
    desk.publish_series([DAY - timedelta(days) for days in range(2, 12)], solar_mw=8000)
    desk.bid(path)
    assert offers() == [(-20, 12.5)]

    now = at(EVE, "11:20")
    desk.publish_series([DAY], **{"solar_forecast_mw:SUN": 30})
    assert rebid_due(desk.home, Source.of(path), now).reason == "a forecast or a price came late"
    make_day_fan(desk.task(path))
    task = desk.bid(path)
    assert offers() == [(-20, 30)]
    (row,) = farm_rows(task.standing())
    assert (row["expected_mwh"], row["stop_price"]) == (pytest.approx(720), -20)
    assert "<td>720</td>" in write_report(task).read_text()

    at(DAY + timedelta(1), "09:00")
    desk.publish_prices(DAY, [20] * 24)
    desk.publish_series([DAY], **{"solar_mw:Sun": 32}, surplus_price=5, deficit_price=50)
    settle_day(task)
    lines = "SELECT source, profit_eur FROM settlement_lines WHERE unit IS DISTINCT FROM 'U'"
    assert dict(desk.rows(lines)) == {"market": 14_400, "contracts": 7_680, "imbalance": 240}
    assert mibel("replay", "small", "--day", DAY, "--json").json["differences"]["fan"] == []
