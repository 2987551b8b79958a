"""Stores in a backtest: the level is carried, and no bid knows the weather of its eve."""

import json
from datetime import date

import polars as pl

from orchestration.feeds.importing import import_paths

RESERVOIR = """
[[storage]]
id = "R"
charge_mw = 0
discharge_mw = 10
energy_mwh = 10000
initial_mwh = 500
inflow_mw = "series"
water_value = 1000
"""


def test_the_real_inflow_fills_the_store_and_the_next_bid_expects_the_old_one(home, gas, backtest):
    starts = pl.datetime_range(date(2025, 5, 29), date(2025, 6, 3), "1h", eager=True)
    inflow = {"start": starts, "inflow_mw:R": 1 + 4 * (starts.dt.month() == 6).cast(pl.Int64)}
    pl.DataFrame(inflow).write_csv(
        path := gas.with_name("inflow.csv"), datetime_format="%FT%R+02:00"
    )
    assert not import_paths(home.store, [path], simulated=True).refused
    gas.write_text(gas.read_text() + RESERVOIR)
    backtest(2, "--brief", "--processes", 1)
    _, rows = home.store.query("SELECT end_states FROM backtest_steps ORDER BY day")
    ends = [json.loads(states) for (states,) in rows]
    levels = [[end[plan]["R"][-1] for plan in ("fan", "fan foreseen")] for end in ends]
    # At noon on the first day, the last 24 hours have brought 3 MW on average.
    assert levels == [[500 + 120, 500 + 24], [620 + 120, 620 + 72]]
