"""The provider's reserve offers, from each unit's programme after the first intraday auction."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np
import polars as pl

from models.arrays import Floats
from models.bidding.afrr.blocks import provider_offers
from models.bidding.afrr.plants import Move, plant_supply
from models.bidding.afrr.stores import StoreTerms, store_range_mw, unmoved_supply
from models.bidding.afrr.supply import Supply
from models.errors import InfeasibleError
from models.market.afrr import AFRR_FORECAST, QUARTER_HOURS, AfrrOffers, AfrrPrices, Programme
from models.planning.deadline import Deadline
from models.portfolio.company import Company


def afrr_offers(
    company: Company,
    programmes: Mapping[str, Programme],
    prices: Floats,
    forecast: AfrrPrices,
    may_trade: bool,
    inflow_mw: Mapping[str, Floats] | None = None,
) -> AfrrOffers:
    """`prices` are what energy is expected to trade at in the next auction, by period.

    Unless the company `may_trade` there, only the room that the programmes leave is offered.
    `inflow_mw` is what is expected for the stores whose inflow follows a series.
    """
    deadline = Deadline(company.portfolio.strategy.time_limit_seconds).last_resort()
    quarters = round(company.horizon.period_hours / QUARTER_HOURS)
    by_period = AfrrPrices(*(p.reshape(-1, quarters).mean(1) for p in (forecast.up, forecast.down)))
    supplies, notes = list(_plant_supplies(company, programmes, prices, may_trade)), []
    for terms in _store_terms(company, programmes, inflow_mw or {}):
        try:
            if may_trade:
                # linopy takes a second to load, and plants never need it.
                from models.bidding.afrr.store_costs import store_supply

                supplies.append(store_supply(terms, prices, by_period, deadline))
            else:
                supplies.append(unmoved_supply(terms))
        except InfeasibleError:
            notes.append(
                f"{terms.store.id} cannot follow its programme within its level, so it offers no "
                "reserve."
            )
    paid = [(QUARTER_HOURS * each).round(4) for each in (forecast.up, forecast.down)]
    expected = pl.DataFrame([np.arange(len(paid[0])) + 1, *paid], AFRR_FORECAST, orient="col")
    return replace(provider_offers(supplies, quarters), forecast=expected, notes=tuple(notes))


def _plant_supplies(
    company: Company, programmes: Mapping[str, Programme], prices: Floats, may_trade: bool
) -> Iterator[Supply]:
    """A plant that counts against an emission limit is never raised to make room."""
    gases = company.portfolio.emissions.limits_kg
    for plant, table in zip(company.plants, company.portfolio.plants, strict=True):
        if table.reserve_mw >= 1:
            programme = programmes[plant.id]
            limit = plant.rated_mw if table.intraday_limit_mw is None else table.intraday_limit_mw
            may_rise = may_trade and not any(plant.kg_per_mwh[gas] for gas in gases)
            move = Move(
                np.maximum(limit + programme.traded_mw, 0) * may_trade,
                np.maximum(limit - programme.traded_mw, 0) * may_rise,
            )
            yield plant_supply(plant, programme, table.reserve_mw, move, prices, company.tax_rate)


def _store_terms(
    company: Company, programmes: Mapping[str, Programme], inflow_mw: Mapping[str, Floats]
) -> Iterator[StoreTerms]:
    """Behind a connection, the stores take what its programmes leave, in the file's order."""
    portfolio, spare = company.portfolio, dict[str, Floats]()
    for link in portfolio.connection:
        net_mw = np.sum([programmes[unit].mw for unit in link.units], axis=0)
        shared = np.array([net_mw + link.import_mw, link.export_mw - net_mw]).clip(0)
        spare |= dict.fromkeys(link.units, shared)
    for store, table in zip(company.stores, portfolio.storage, strict=True):
        if table.reserve_mw >= 1:
            mw = programmes[store.id].mw
            low, high = store_range_mw(store, mw)
            if store.id in spare:
                taken = np.minimum([mw - low, high - mw], spare[store.id])
                low, high = mw - taken[0], mw + taken[1]
                spare[store.id] -= taken
            hours = portfolio.markets.afrr_hours, company.horizon.period_hours
            fed = replace(store, inflow_mw=inflow_mw.get(store.id, store.inflow_mw))
            yield StoreTerms(fed, mw, low, high, table.reserve_mw, *hours)
