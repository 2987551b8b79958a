import numpy as np
import pytest
from pytest import approx

from models.scenarios.fan import Fan
from models.scenarios.scores import below_quantiles
from tests.desk.browser import new_page

pytestmark = pytest.mark.usefixtures("store_kept_open")

NAME = "<img src=x onerror=alert(1)>'</script>"
# The plant must run. It earns 2,400 MWh × (price - 50) a day, and the dam sells only at 80.
COMPANY = f"""
name = "{NAME}"
[scenarios]
method = "historical"
[[thermal]]
id = "<b>GAS</b>"
min_mw = 100
max_mw = 100
linear_cost = 50
initial_hours = 24
commitment = {[1] * 24}
[[storage]]
id = "DAM"
charge_mw = 0
discharge_mw = 10
energy_mwh = 9000
initial_mwh = 5000
inflow_mw = 1
water_value = 75
"""


@pytest.fixture
def walked(mibel, flat_days, tmp_path):
    flat_days({2: 60, 3: 60, 4: 40, 5: 45, 6: 80})
    (path := tmp_path / "company.toml").write_text(COMPANY)
    span = ("--from", "2025-06-03", "--to", "2025-06-06")
    return mibel("backtest", path, *span, "--ceiling-only", "--processes", 1)


def test_the_ceiling_and_the_page_of_days_that_can_be_settled_by_hand(walked, mibel, tmp_path):
    gas, cash, water = 2400 * (10 - 10 - 5 + 30), 240 * 80, 75 * (96 - 240)
    assert (walked["realized_profit"], walked["water_eur"]) == approx((gas + cash, water))
    assert (walked["ceiling_profit"], walked["ceiling_capture"]) == approx((gas + cash + water, 1))
    assert (walked["perfect_profit"], walked["ceiling_drops"]) == (None, [])
    query = "SELECT source, sum(profit_eur) FROM backtest_lines WHERE unit = 'DAM' GROUP BY 1"
    assert dict(mibel("sql", query)["rows"]) == approx({"market": cash, "water": water})

    assert "the latest is 1" in mibel("backtest-report", 2, status=2)["error"]
    assert mibel("backtest-report", "--out", tmp_path / "new")["backtest_id"] == 1
    with new_page() as page:
        page.set_viewport_size({"width": 375, "height": 700})
        page.goto((tmp_path / "new" / "backtest-1.html").as_uri())

        def rows(table):
            return [row.split("\t") for row in page.locator(f"#{table} tr").all_inner_texts()[1:]]

        assert page.inner_text("h1").startswith(NAME)
        assert rows("units") == [
            ["<b>GAS</b>", "60,000", "60,000", "0", "100.0\xa0%"],
            ["DAM", "8,400", "8,400", "0", "100.0\xa0%"],
        ]
        assert rows("months")[0] == ["2025-06", "4", "68,400", "100.0\xa0%", "68,400"]
        assert rows("worst")[0][:2] == ["Wed 2025-06-04", "\N{MINUS SIGN}24,000"]
        assert "36,000\nEUR, 2025-06-04 to 2025-06-05" in page.inner_text(".tiles")
        assert page.locator(".js-plotly-plot").count() == 4
        assert page.evaluate("document.documentElement.scrollWidth") == 375
        assert "Simulated market" not in page.inner_text("header")
        assert page.errors == []


def test_a_simulated_backtest_says_so_and_stays_below_its_ceiling(backtest, mibel, tmp_path):
    assert "Run `mibel backtest` first" in mibel("backtest-report", status=1)["error"]
    reply = backtest(3, "--processes", 1)
    rivals = [reply[f"{plan}_profit"] for plan in ("realized", "perfect", "mean", "yesterday")]
    assert 0 < max(rivals) <= reply["ceiling_profit"] + 0.01
    mibel("backtest-report", "--out", tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text()
    assert "Simulated market" in page and "plan on the mean price" in page


def test_prices_below_each_quantile_with_a_tie_spread_out():
    fan = Fan(np.full(4, 0.25), np.array([[10.0, 0], [20, 0], [30, 5], [40, 5]]))
    shares = below_quantiles(fan, np.array([35.0, 0]))
    # 35 is below the quantiles from 75 % on. 0 is tied with the fan's lower half.
    assert [shares[n] for n in (0, 4, 9, 13, 15)] == approx([0.05, 0.25, 0.5, 0.5, 1])
