"""Whatever is published after a gate, that day's fan and offers stay as they are."""

from dataclasses import replace
from datetime import timedelta

import numpy as np
import polars as pl
import pytest

from models import desk
from models.market.calendar import Horizon, gate, madrid_time
from models.portfolio.company import company_on
from models.scenarios.generate import make_fan, make_later_fan
from models.scenarios.past.history import History
from orchestration.backtest.day import offers_sha256
from tests.scenarios.markets import DAY, FARM, GAS, market, portfolio, with_day_futures, with_fuel

VALUES = {
    "day_ahead": "price",
    "intraday": "price",
    "series": "value",
    "futures": "settlement_price",
    "indices": "price",
}
LATER = {"markets": {"reserve": True, "intraday": True}, "thermal": [GAS | {"reserve_mw": 20}]}


def noise_after(history, instant):
    """Later rows become noise, and every earlier row gets a later revision that is noise."""
    rng, frames = np.random.default_rng(0), {}
    for name, column in VALUES.items():
        rows = getattr(history, name)
        noise = rows.with_columns(pl.Series(column, rng.uniform(0, 300, len(rows))))
        late = pl.col("known_at").clip(lower_bound=instant + timedelta(seconds=1))
        frames[name] = pl.concat(
            [rows.filter(pl.col("known_at") <= instant), noise.with_columns(late)]
        )
    return History(**frames)


def contents(made):
    arrays = {k: v.tolist() for k, v in vars(made.fan).items() if isinstance(v, np.ndarray)}
    return arrays, made.method_used, made.notes, made.raw_file_ids


@pytest.mark.parametrize(
    "company",
    [
        portfolio({"method": "historical"}),
        portfolio({"method": "arima"}),
        portfolio(),
        portfolio({"use_ree_forecasts": False}, strategy={"orders": "blocks"}),
        portfolio({"count": 6}, wind=[FARM]),
        portfolio({"count": 6, "use_ree_forecasts": False}, wind=[FARM], thermal=[]),
        portfolio({"count": 4, "branches": 2}, **LATER),
    ],
    ids=["historical", "arima", "forecast", "blocks", "wind", "wind-without-ree", "later-markets"],
)
def test_noise_after_the_gate_changes_neither_fan_nor_offers(company):
    horizon, history = Horizon.of(DAY), with_fuel(with_day_futures(market()))
    real, noisy = (
        make_fan(company, horizon, h) for h in (history, noise_after(history, gate(DAY)))
    )
    assert contents(real) == contents(noisy)
    bids = [desk.bid_for_day(company_on(company, horizon), m.fan).bid for m in (real, noisy)]
    assert offers_sha256(bids[0]) == offers_sha256(bids[1])
    assert len(bids[0].steps) + len(bids[0].blocks) > 0
    earlier = make_fan(company, horizon, noise_after(history, gate(DAY - timedelta(1))))
    assert contents(earlier) != contents(real), "the last day before the gate is read"


def test_the_later_fan_keeps_to_its_own_gate():
    company, horizon = portfolio(wind=[FARM], **LATER), Horizon.of(DAY)
    noisy = noise_after(market(), madrid_time(DAY - timedelta(1), 15))
    fans = [make_later_fan(company, horizon, h, np.full(96, 60.0)) for h in (market(), noisy)]
    assert contents(fans[0]) == contents(fans[1])


def test_the_days_own_results_are_not_read_even_if_stamped_early():
    company, horizon = portfolio(wind=[FARM], **LATER), Horizon.of(DAY)
    early = pl.when(pl.col("start_utc") >= madrid_time(DAY)).then(gate(DAY)).otherwise("known_at")
    feeds = ("day_ahead", "intraday", "series")
    leaky = replace(
        market(), **{f: getattr(market(), f).with_columns(known_at=early) for f in feeds}
    )
    assert contents(make_fan(company, horizon, leaky)) == contents(
        make_fan(company, horizon, market())
    )
