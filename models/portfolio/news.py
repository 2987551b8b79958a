"""What the portfolio file may have learnt since a day's bid was made."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import date, timedelta

from models.market.calendar import madrid_time
from models.portfolio.plant import UnitState
from models.portfolio.portfolio import Portfolio


def with_news(as_bid: Portfolio, now: Portfolio) -> Portfolio:
    """The bid's portfolio, with the outages, states, markets and reserve that the file has now.

    Its units, costs and contracts stay, since the day-ahead offers rest on them.
    """
    units = {unit.id for unit in as_bid.listings}
    news: dict[str, object] = {
        "outage": [outage for outage in now.outage if outage.unit in units],
        "state": [state for state in now.state if state.unit in units],
        "markets": now.markets,
    }
    if now.markets.afrr:
        for kind in ("thermal", "combined_cycle", "storage"):
            news[kind] = [
                unit.model_copy(update={"reserve_mw": now.reserve_units.get(unit.id, 0.0)})
                for unit in getattr(as_bid, kind)
            ]
    return as_bid.model_copy(update=news)


def states_after_outages(
    portfolio: Portfolio, day: date, states: Mapping[str, UnitState]
) -> dict[str, UnitState]:
    """Those states at midnight, corrected for the outages in which the day before ends."""
    states, midnight = dict(states), madrid_time(day)
    plants = {plant.id: plant for plant in portfolio.plants}
    for outage in (outage for outage in portfolio.outage if outage.unit in plants):
        (begins, ends), state = outage.span_utc, states.get(outage.unit)
        if not (begins < midnight <= ends and state and state.mode):
            continue
        modes, hours = plants[outage.unit].mode, (midnight - begins) / timedelta(hours=1)
        if state.mode > len(modes):  # the unit has changed its kind
            continue
        if outage.max_mw < max(modes[0].min_mw, 1e-9):
            state = UnitState(0, hours, 0.0)
        elif outage.max_mw < modes[state.mode - 1].min_mw:
            state = UnitState(1, hours, min(outage.max_mw, modes[0].max_mw))
        elif state.mw is not None:
            state = replace(state, mw=min(state.mw, outage.max_mw))
        states[outage.unit] = state
    return states
