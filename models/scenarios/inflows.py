"""The inflow that a bid expects, for the stores whose inflow follows a series."""

import numpy as np

from models.arrays import Floats
from models.errors import NoResultError
from models.market.calendar import Horizon
from models.portfolio.portfolio import Portfolio
from models.scenarios.past.grid import SLOTS
from models.scenarios.past.known import Known

_OLDEST_DAYS = 14


def inflow_series(portfolio: Portfolio) -> dict[str, str]:
    """By store, the name of its series."""
    return {s.id: f"inflow_mw:{s.id}" for s in portfolio.storage if s.inflow_mw == "series"}


def expected_inflows(portfolio: Portfolio, horizon: Horizon, known: Known) -> dict[str, Floats]:
    """All day, the mean of the last 24 hours that were measured in time."""
    inflows = {}
    for store, name in inflow_series(portfolio).items():
        recent = known.series(name)[-_OLDEST_DAYS - 1 :].ravel()
        if not len(measured := recent[~np.isnan(recent)]):
            raise NoResultError(
                f'Store {store!r} has inflow_mw = "series", and no {name} is stored from the '
                f"{_OLDEST_DAYS} days before {known.day}. `mibel import` a table with that column, "
                "or give inflow_mw as a number."
            )
        inflows[store] = np.full(horizon.periods, round(float(measured[-SLOTS:].mean()), 3))
    return inflows
