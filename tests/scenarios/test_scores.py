from datetime import date

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from models.market.calendar import Horizon
from models.scenarios.fan import Fan
from models.scenarios.scores import coverage, crps, score_fan
from tests.scenarios.markets import price_history

DAY = Horizon.of(date(2026, 1, 15))


def test_two_flat_scenarios():
    fan = Fan(np.array([0.75, 0.25]), np.array([[40.0], [80.0]]).repeat(96, axis=1))
    history = price_history({date(2026, 1, 8): 20, date(2026, 1, 14): 65})
    assert score_fan(fan, DAY, np.full(96, 60.0), history).as_dict() == pytest.approx(
        {
            "mae": 10,
            "hourly_mae": 10,
            "last_week_mae": 40,
            "yesterday_mae": 5,
            "mae_to_last_week": 0.25,
            "mae_to_yesterday": 2,
            "crps": 12.5,
            "energy_score": 12.5,
            "coverage_50": 0,
            "coverage_90": 1,
        }
    )


def test_errors_within_the_hour_cancel_only_in_the_hourly_mae():
    history = price_history({date(2026, 1, 14): 50})
    scores = score_fan(Fan.certain(np.full(96, 50.0)), DAY, np.tile([47.0, 53], 48), history)
    assert (scores.mae, scores.hourly_mae, scores.last_week_mae) == (3, 0, None)
    assert scores.as_dict()["mae_to_yesterday"] is None


def test_a_band_covers_its_share_of_the_fans_own_values():
    values = np.arange(1.0, 1001)
    fan = Fan(np.full(1000, 0.001), values[:, None].repeat(1000, axis=1))
    assert [coverage(fan, values, band) for band in (0.5, 0.9)] == pytest.approx(
        [0.5, 0.9], abs=0.003
    )


@given(st.integers(0, 10_000))
def test_crps_equals_its_definition(seed):
    rng = np.random.default_rng(seed)
    p, prices, real = rng.dirichlet(np.ones(6)), rng.integers(5, size=(6, 3)), rng.normal(size=3)
    pairs = np.einsum("i,j,ijt->t", p, p, np.abs(prices[:, None] - prices))
    assert crps(Fan(p, prices), real) == pytest.approx(
        (p @ np.abs(prices - real) - pairs / 2).mean()
    )
