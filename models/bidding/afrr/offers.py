"""The provider's reserve offers, from each unit's programme after the first intraday auction."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np
import polars as pl

from models.arrays import Floats
from models.bidding.afrr.blocks import provider_offers
from models.bidding.afrr.next_auction import NextAuction
from models.bidding.afrr.plants import Move, plant_supply, unmoved_plant_supply
from models.bidding.afrr.stores import StoreTerms, store_range_mw, unmoved_store_supply
from models.bidding.afrr.supply import Supply
from models.errors import InfeasibleError
from models.market.afrr import AFRR_FORECAST, QUARTER_HOURS, AfrrOffers, AfrrPrices, Programme
from models.planning.deadline import Deadline
from models.portfolio.company import Company


def afrr_offers(
    company: Company,
    programmes: Mapping[str, Programme],
    forecast: AfrrPrices,
    auction: NextAuction | None,
    inflow_mw: Mapping[str, Floats] | None = None,
) -> AfrrOffers:
    """Without an `auction` in which to make room, only what the programmes leave is offered.

    `inflow_mw` is what is expected for the stores whose inflow follows a series.
    """
    deadline = Deadline(company.portfolio.strategy.time_limit_seconds).last_resort()
    quarters = round(company.horizon.period_hours / QUARTER_HOURS)
    by_period = AfrrPrices(*(p.reshape(-1, quarters).mean(1) for p in (forecast.up, forecast.down)))
    supplies, notes = list(_plant_supplies(company, programmes, auction)), []
    runs = {**programmes, **auction.runs} if auction else programmes
    for terms in _store_terms(company, runs, inflow_mw or {}):
        try:
            supplies.append(_store_supply(terms, by_period, auction, deadline))
        except InfeasibleError:
            notes.append(f"{terms.store.id} cannot follow its programme, so it offers no reserve.")
    paid = [(QUARTER_HOURS * each).round(4) for each in (forecast.up, forecast.down)]
    expected = pl.DataFrame([np.arange(len(paid[0])) + 1, *paid], AFRR_FORECAST, orient="col")
    return replace(provider_offers(supplies, quarters), forecast=expected, notes=tuple(notes))


def _plant_supplies(
    company: Company, programmes: Mapping[str, Programme], auction: NextAuction | None
) -> Iterator[Supply]:
    """A plant that counts against an emission limit is never raised to make room."""
    portfolio = company.portfolio
    for plant, table in zip(company.plants, portfolio.plants, strict=True):
        if plant.id not in portfolio.reserve_units:
            continue
        programme = programmes[plant.id]
        if auction is None:
            yield unmoved_plant_supply(plant, programme, table.reserve_mw)
            continue
        limit = plant.rated_mw if table.intraday_limit_mw is None else table.intraday_limit_mw
        may_rise = not any(plant.kg_per_mwh[gas] for gas in portfolio.emissions.limits_kg)
        move = Move(
            np.maximum(limit + programme.traded_mw, 0),
            np.maximum(limit - programme.traded_mw, 0) * may_rise,
        )
        yield plant_supply(plant, programme, table.reserve_mw, move, auction, company.tax_rate)


def _store_supply(
    terms: StoreTerms, forecast: AfrrPrices, auction: NextAuction | None, deadline: Deadline
) -> Supply:
    if auction is None:
        return unmoved_store_supply(terms)
    # linopy takes a second to load, and plants never need it.
    from models.bidding.afrr.store_costs import store_supply

    return store_supply(terms, auction.prices, forecast, deadline)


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
        if store.id in portfolio.reserve_units:
            mw = programmes[store.id].mw
            low, high = store_range_mw(store, mw)
            if store.id in spare:
                taken = np.minimum([mw - low, high - mw], spare[store.id])
                low, high = mw - taken[0], mw + taken[1]
                spare[store.id] -= taken
            hours = portfolio.markets.afrr_hours, company.horizon.period_hours
            fed = store.with_inflow(inflow_mw)
            yield StoreTerms(fed, mw, low, high, table.reserve_mw, *hours)
