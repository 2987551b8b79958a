"""Why each plant is on or off, and what price would change that; and the day's outages.

This explains a plan from the outside, with a model of one plant and one run. It decides nothing.
"""

from dataclasses import dataclass
from datetime import timedelta
from itertools import groupby
from typing import Any

import numpy as np

from models.arrays import Bools, Floats
from models.market.calendar import MADRID, Horizon
from models.portfolio.company import Company
from models.portfolio.plant import Plant
from models.settlement.book import Book
from orchestration.daily.stored import StoredBid

_LARGEST_SHIFT = 4096.0
_HALVINGS = 24


@dataclass(frozen=True)
class Run:
    """From period `first` up to, and without, period `end`; both count from 0."""

    first: int
    end: int
    profit_eur: float


def break_even_price(company: Company, plant: Plant) -> float:
    """EUR/MWh that cover its cost at full load and the tax."""
    return plant.full_load_cost / (1 - company.tax_rate)


def unit_rows(stored: StoredBid) -> list[dict[str, Any]]:
    company, fan, horizon = stored.company, stored.fan, stored.company.horizon
    book, prices = Book(stored.bid, horizon.periods, horizon.period_hours), fan.mean().day_ahead[0]
    rows = []
    for plant in company.plants:
        cleared = book.clear(plant.id, fan.day_ahead)
        modes = book.in_scenarios(plant.id, "mode") if plant.id in book.recourse else cleared.modes
        runs, run = fan.probability @ (modes > 0) >= 0.5, best_run(company, plant, prices)
        why = _why(plant, book, horizon, runs, run)
        if book.is_conditional(plant.id):
            order = "One of its blocks" if plant.id in book.blocks else "Its complex order"
            percent = 100 * fan.probability @ (cleared.order > 0)
            why += f" {order} clears in {percent:.0f} % of the fan."
        rows.append(
            {
                "unit": plant.id,
                "hours": _spans(horizon, runs),
                "cost": break_even_price(company, plant),
                "price": float(prices[runs].mean() if runs.any() else prices.mean()),
                "why": why,
                "change": _what_would_change(company, plant, prices, run) if run else None,
            }
        )
    return rows


def outage_rows(company: Company) -> list[dict[str, Any]]:
    starts, rows = company.horizon.starts_utc, []
    midnight = starts[-1] + timedelta(minutes=company.horizon.minutes)
    for outage in company.portfolio.outage:
        begins, ends = outage.span_utc
        if begins < midnight and ends > starts[0]:
            times = (f"{at.astimezone(MADRID):%d %b %H:%M}" for at in (begins, ends))
            row = {"unit": outage.unit, "max_mw": outage.max_mw}
            rows.append(row | dict(zip(("begins", "ends"), times, strict=True)))
    return rows


def best_run(company: Company, plant: Plant, prices: Floats) -> Run | None:
    """The most profitable unbroken run, even if it loses. None if the plant cannot run at all."""
    horizon, state = company.horizon, plant.state
    hours, income = horizon.period_hours, prices * (1 - company.tax_rate)
    first, end = np.indices((horizon.periods, horizon.periods + 1))
    goes_on = (first == 0) & bool(state.mode)
    may_start = first >= horizon.periods_in(_hours_held_off(plant))
    best = None
    for number, mode in enumerate(plant.modes, start=1):
        loads = np.linspace(np.minimum(mode.min_mw, mode.max_mw), mode.max_mw, 11)
        earned = np.r_[0, np.cumsum(hours * (income * loads - mode.cost(loads)).max(axis=0))]
        outages = np.r_[0, np.cumsum(~mode.available)]
        hours_off = np.arange(horizon.periods) * hours + (0 if state.mode else state.hours)
        starts_eur = [sum(m.startup_cost_eur(h) for m in plant.modes[:number]) for h in hours_off]
        profit = earned[end] - earned[first] - np.array(starts_eur)[first] * ~goes_on
        lasts = (end - first) * hours + goes_on * state.hours >= mode.min_up_hours
        possible = (end > first) & (outages[end] == outages[first]) & (goes_on | may_start)
        possible &= lasts | (end == horizon.periods)
        if possible.any():
            at = np.unravel_index(np.where(possible, profit, -np.inf).argmax(), profit.shape)
            if best is None or profit[at] > best.profit_eur:
                best = Run(int(at[0]), int(at[1]), float(profit[at]))
    return best


def _hours_held_off(plant: Plant) -> float:
    if plant.state.mode:
        return plant.min_down_hours
    return max(plant.min_down_hours - plant.state.hours, plant.first_start_hours)


def _what_would_change(company: Company, plant: Plant, prices: Floats, run: Run) -> str | None:
    """By bisection on a shift of all the day's prices."""
    low, high, turning = -_LARGEST_SHIFT, _LARGEST_SHIFT, run
    for _ in range(_HALVINGS):
        shifted = best_run(company, plant, prices + (middle := (low + high) / 2))
        if shifted and shifted.profit_eur > 0:
            high, turning = middle, shifted
        else:
            low = middle
    if max(abs(low), abs(high)) == _LARGEST_SHIFT:
        return None
    if run.profit_eur > 0:
        return f"Alone, no run would pay if prices were {-high:,.1f} €/MWh lower."
    hours = _hours_of(company.horizon, turning)
    return f"Alone, a run of {hours} would pay if prices were {high:,.1f} €/MWh higher."


def _why(plant: Plant, book: Book, horizon: Horizon, runs: Bools, run: Run | None) -> str:
    pays, state = run is not None and run.profit_eur > 0, plant.state
    if not plant.available.any():
        return "It is out all day."
    reasons = []
    if not state.mode and _hours_held_off(plant) > 0:
        reasons.append(f"It cannot start in the first {_hours_held_off(plant):g} h.")
    if not runs.any():
        return " ".join([*reasons, _why_off(pays, run)])
    if run and pays:
        reasons.append(
            f"A run of {_hours_of(horizon, run)} alone would earn {run.profit_eur:,.0f} €."
        )
    owed_mw = book.scheduled(plant.id, "bilateral_mw") + book.scheduled(plant.id, "futures_mw")
    if owed_mwh := owed_mw.sum() * horizon.period_hours:
        reasons.append(f"It delivers {owed_mwh:,.0f} MWh of contracts.")
    if state.mode and (left := plant.least_hours(state.mode) - state.hours) > 0:
        reasons.append(f"Its minimum time keeps it on for the first {left:g} h.")
    return " ".join(reasons) or (
        "The mean price does not cover its costs. It runs for what that leaves out, such as ramps, "
        "dear scenarios, reserve or the next day."
    )


def _why_off(pays: bool, run: Run | None) -> str:
    if run is None:
        return "No run of its minimum time fits into the day."
    if pays:
        return (
            f"Alone it could earn {run.profit_eur:,.0f} €. What that leaves out keeps it off, such "
            "as ramps, limits, risk or an edit."
        )
    return f"Even its best run would lose {-run.profit_eur:z,.0f} €."


def _hours_of(horizon: Horizon, run: Run) -> str:
    periods = np.arange(horizon.periods)
    return _spans(horizon, (run.first <= periods) & (periods < run.end))


def _spans(horizon: Horizon, where: Bools) -> str:
    """Such as "08:00-12:00, 18:00-24:00"."""
    edges = [f"{start.astimezone(MADRID):%H:%M}" for start in horizon.starts_utc] + ["24:00"]
    groups = (list(run) for on, run in groupby(range(len(where)), where.__getitem__) if on)
    return ", ".join(f"{edges[run[0]]}\N{EN DASH}{edges[run[-1] + 1]}" for run in groups)
