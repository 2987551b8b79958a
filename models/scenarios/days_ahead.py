"""A rough forecast of the days after the delivery day, for the value of the state at midnight."""

from datetime import timedelta

import numpy as np

from models.arrays import Floats
from models.market.calendar import Horizon
from models.scenarios.fan import Fan
from models.scenarios.forecast.rolling import trailing
from models.scenarios.past.grid import HOURS, by_hour
from models.scenarios.past.known import Known, kind_of_day

DAYS = 7
_PAST_DAYS = 56
_HALF_LIFE_DAYS = 7
_EVENING_HOURS = 3
_FADING_HOURS = 48


def prices_ahead(fan: Fan, horizon: Horizon, known: Known) -> Floats:
    """By day and hour: recent days' prices, with the usual effect of each day's kind.

    What the fan expects above that in its last hours carries over midnight, and fades.
    """
    rows, expected = known.priced[-_PAST_DAYS:], fan.probability @ fan.day_ahead
    hours = horizon.clock_hours.astype(int)
    counts = np.bincount(hours, minlength=HOURS)
    today = np.bincount(hours, expected, HOURS)[counts > 0] / counts[counts > 0]
    today = np.interp(np.arange(HOURS), np.flatnonzero(counts), today)
    prices = np.vstack([by_hour(known.prices[rows]), today])
    usual = trailing(np.vstack([prices, today]), _HALF_LIFE_DAYS)[1:]

    def usual_on(kind: int) -> Floats:
        # Two days without any effect count too, so that one odd Sunday does not set the rule.
        departures = (prices - usual)[:-1][known.kinds[rows] == kind]
        return usual[-1] + departures.sum(axis=0) / (len(departures) + 2)

    above = (today - usual_on(known.kinds[-1]))[-_EVENING_HOURS:].mean()
    ahead = np.array([usual_on(kind_of_day(known.day + timedelta(n + 1))) for n in range(DAYS)])
    return (ahead + above * np.exp(-np.arange(ahead.size) / _FADING_HOURS).reshape(DAYS, -1)).round(
        2
    )
