"""A company's offers to one intraday auction.

They make no bet on the spread between markets. The plan expects the latest auction's prices to
hold, and trades only to change what a unit will really run.
"""

from dataclasses import replace

import numpy as np
import polars as pl

from models.arrays import Floats
from models.bidding.intraday.curves import SessionInputs, UnitPlan, offers_of
from models.bidding.intraday.farms import plan_farm
from models.bidding.intraday.generic import plan_generic
from models.bidding.intraday.plants import plan_plants
from models.bidding.kinds import by_kind
from models.bidding.orders.frames import steps_frame
from models.market.afternoon import EXPECTED_PRICES, SESSION_PLAN, SessionOffers, Standing, Step
from models.market.intraday import as_numbered_offers
from models.market.orders import Bid
from models.portfolio.company import Company
from models.scenarios.fan import Fan


def session_offers(
    company: Company, step: Step, standing: Standing, bid: Bid, fan: Fan
) -> SessionOffers:
    """`fan` has the intraday prices and the farms' output that are expected at the step's gate."""
    session = SessionInputs(company, step, standing, fan.probability @ fan.series("intraday"))
    plans, notes = plan_plants(session, fan) if company.plants else ([], [])
    farm_mw = {f.id: fan.probability @ f.blowing_mw(fan.farm_share(f)) for f in company.farms}
    flexible_mw: dict[str, Floats] = {}
    for kind, units in by_kind(company.flexible):
        schedules, doubts = kind.plan_session(session, units, fan, farm_mw)
        flexible_mw |= {p.unit: np.array([curve.least_mw for curve in p.curves]) for p in schedules}
        plans, notes = plans + schedules, notes + doubts
    plans += [plan_farm(session, farm, farm_mw, flexible_mw) for farm in company.farms]
    if company.portfolio.has_generic_unit:
        plans.append(plan_generic(session, bid))
    if session.parts > 1:
        plans = [_at_expected_prices(session, plan) for plan in plans]
    offers = (offer for plan in plans for offer in offers_of(session, plan))
    periods = np.arange(1, company.horizon.periods + 1)
    return SessionOffers(
        as_numbered_offers(steps_frame(offers)),
        pl.concat([pl.DataFrame(schema=SESSION_PLAN), *(_rows(session, plan) for plan in plans)]),
        pl.DataFrame([periods, session.prices], EXPECTED_PRICES, orient="col"),
        tuple(notes),
    )


def _at_expected_prices(session: SessionInputs, plan: UnitPlan) -> UnitPlan:
    """While units are planned by the hour, its quarter-hours must all clear alike."""
    prices = session.prices[session.first :].tolist()
    return replace(plan, curves=[c.at(p) for c, p in zip(plan.curves, prices, strict=True)])


def _rows(session: SessionInputs, plan: UnitPlan) -> pl.DataFrame:
    columns = [
        [plan.unit] * len(plan.curves),
        session.first + 1 + np.arange(len(plan.curves)),
        session.standing.units[plan.unit].programme_mw[session.first :],
        plan.modes,
        [round(curve.least_mw, 6) for curve in plan.curves],
        [round(curve.most_mw, 6) for curve in plan.curves],
    ]
    return pl.DataFrame(columns, SESSION_PLAN, orient="col")
