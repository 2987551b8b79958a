"""Small providers, by quarter-hour unless told otherwise."""

import numpy as np

from models.bidding.afrr.next_auction import NextAuction
from models.bidding.afrr.offers import afrr_offers
from models.market.afrr import AfrrPrices, Programme
from models.market.calendar import Horizon
from models.settlement.afrr.audit import audit_afrr
from tests.bidding.cases import company_over, unit


def plant(id="A", **keys):
    """10 to 100 MW at 50 EUR/MWh, running, with 3 MW of reserve."""
    return unit(id, **{"initial_hours": 5, "reserve_mw": 3} | keys)


def battery(id="B", **keys):
    """10 MW and 20 MWh without losses, half full."""
    sizes = {"charge_mw": 10, "discharge_mw": 10, "energy_mwh": 20, "initial_mwh": 10}
    return {"id": id, "reserve_mw": 10} | sizes | keys


def provider(periods, minutes=15, markets=None, **tables):
    markets = {"afrr": True} | (markets or {})
    return company_over(Horizon(periods, minutes), markets=markets, **tables)


def programmes_of(**mw):
    return {u: Programme((np.array(x) > 0) * 1, np.array(x, dtype=float)) for u, x in mw.items()}


def prices_of(up, down, quarters):
    return AfrrPrices(*(np.broadcast_to(p, quarters).astype(float) for p in (up, down)))


def offered(company, programmes, prices=70, up=20, down=20, may_trade=True, **auction):
    """Offers that must pass the audit."""
    horizon = company.horizon
    energy = np.broadcast_to(prices, horizon.periods).astype(float)
    forecast = prices_of(up, down, horizon.periods * horizon.minutes // 15)
    offers = afrr_offers(
        company, programmes, forecast, NextAuction(energy, **auction) if may_trade else None
    )
    assert audit_afrr(company, programmes, offers, may_trade) == ()
    return offers


def blocks(offers, direction, period=1):
    return offers.blocks.filter(direction=direction, period=period).select("price", "mw").rows()
