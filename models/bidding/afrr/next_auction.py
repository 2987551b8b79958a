"""What the units would do in the second intraday auction, if they held no reserve.

The profit that reserve forgoes is measured from there. The standing programme may be worth less:
it was planned before the first auction's prices were known.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np

from models.arrays import Floats
from models.bidding.intraday.curves import SessionInputs, UnitPlan
from models.bidding.intraday.plants import plan_plants
from models.bidding.intraday.stores import plan_stores
from models.market.afrr import Programme
from models.market.afternoon import SESSIONS, Standing
from models.portfolio.company import Company
from models.scenarios.fan import Fan

# The mean absolute difference between the first two auctions' prices, January to April 2026.
_PRICE_ERROR_EUR_PER_MWH = 7.0


@dataclass(frozen=True, eq=False)
class NextAuction:
    """`prices` are expected, by period, and miss by `error` EUR/MWh on average.

    A unit without an entry in `runs` would keep its programme.
    """

    prices: Floats
    error: float = 0.0
    runs: Mapping[str, Programme] = field(default_factory=dict)


def next_auction(company: Company, standing: Standing, fan: Fan) -> NextAuction:
    session = SessionInputs(
        company, SESSIONS[2], standing, fan.probability @ fan.series("intraday")
    )
    runs = {}
    for plan in _plans(session, fan):
        points = zip(plan.curves, session.prices.tolist(), strict=True)
        mw = np.array([curve.at(price).least_mw for curve, price in points])
        runs[plan.unit] = Programme(plan.modes, mw)
    return NextAuction(session.prices, _PRICE_ERROR_EUR_PER_MWH, runs)


def _plans(session: SessionInputs, fan: Fan) -> Iterator[UnitPlan]:
    """Of the units that start and stop. Other stores are planned anew as they are priced."""
    company, portfolio = session.company, session.company.portfolio
    if any(plant.id in portfolio.reserve_units for plant in company.plants):
        yield from plan_plants(session, fan)[0]
    alone = portfolio.reserve_units.keys() - {
        u for link in portfolio.connection for u in link.units
    }
    stores = [
        s for s in company.stores if s.id in alone and (s.min_charge_mw or s.min_discharge_mw)
    ]
    if stores:
        yield from plan_stores(session, stores, fan, {})[0]
