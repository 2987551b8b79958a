import pytest

pytestmark = pytest.mark.usefixtures("store_kept_open")

UNIT = """
[[thermal]]
id = "{}"
min_mw = 400
max_mw = 400
linear_cost = {}
initial_hours = -1
"""


@pytest.fixture
def two_units(mibel, flat_days, tmp_path):
    """Runs a day at 60 EUR/MWh, as forecast, with units of 400 MW that cost 50 and 53."""
    flat_days({2: 60, 3: 60})

    def run(strategy, *words, status=0):
        head = f'[scenarios]\nmethod = "historical"\n[strategy]\norders = "blocks"\n{strategy}'
        (path := tmp_path / "two.toml").write_text(
            head + UNIT.format("A", 50) + UNIT.format("B", 53)
        )
        days = ("--from", "2025-06-03", "--to", "2025-06-03")
        return mibel("backtest", path, *days, "--brief", "--processes", 1, *words, status=status)

    return run


def test_a_day_by_hand(two_units, mibel):
    """Both units would leave 52, so B is rejected, and A sells at 56."""
    moved = two_units("price_impact = 0", "--impact", 10)
    assert (moved["impact"], moved["rejected_orders"]) == (10, 1)
    assert moved["realized_profit"] == pytest.approx(24 * 400 * 6)
    plain = two_units("price_impact = 0")
    assert (plain["impact"], plain["rejected_orders"], plain["resumed_days"]) == (0, 0, 0)
    assert plain["realized_profit"] == pytest.approx(24 * 400 * (10 + 7))


def test_the_flag_and_the_key_stand_in_for_each_other(two_units):
    by_key, by_flag = two_units("price_impact = 10"), two_units("", "--impact", 10)
    assert (by_key["impact"], by_flag["backtest_id"]) == (10, by_key["backtest_id"])
    assert two_units("price_impact = 10", "--impact", 0)["impact"] == 0


@pytest.mark.parametrize("slope", ["-1", "nan", "inf", "4000"])
def test_a_slope_that_cannot_be_is_refused(two_units, slope):
    assert "for each 1,000 MW" in str(two_units("", "--impact", slope, status=2))
