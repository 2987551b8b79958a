"""The papers' fan: past days of the delivery day's kind, all equally likely."""

import numpy as np

from models.arrays import Ints
from models.portfolio.settings import Scenarios
from models.scenarios.past.known import WORKING_DAY, Known
from models.scenarios.paths import Paths

_FEWEST_DAYS = 3
_RECENT_DAYS = 28


def historical_paths(known: Known, settings: Scenarios, count: int) -> Paths:
    return _past_days(known, known.priced, "historical")


def recent_paths(known: Known) -> Paths:
    """The last resort of the other generators. Older days would be at another price level."""
    return _past_days(known, known.priced[-_RECENT_DAYS:], "historical:recent")


def _past_days(known: Known, rows: Ints, method: str) -> Paths:
    kinds, kind = known.kinds[rows], known.kinds[-1]
    alike = rows[kinds == kind]
    if len(alike) < _FEWEST_DAYS:
        alike = rows[(kinds == WORKING_DAY) == (kind == WORKING_DAY)]
    if len(alike) < _FEWEST_DAYS:
        alike = rows
    notes = []
    if (known.kinds[alike] != kind).any():
        notes.append("Too few past days are of this day's kind, so the fan has other kinds too.")
    return Paths(known.prices[alike], np.ones(len(alike)), alike, method, tuple(notes))
