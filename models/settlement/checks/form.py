"""The market's rules on the form of an order."""

from collections.abc import Collection

import numpy as np
import polars as pl

from models.arrays import Floats
from models.errors import InputError
from models.market.calendar import Horizon
from models.market.intraday import MAX_INTRADAY_STEPS
from models.market.orders import Bid, LaterOffers
from models.market.rules import MAX_BLOCKS, MAX_STEPS, MW_TICK, PRICE_TICK
from models.portfolio.company import Company
from models.settlement.result import Violation, Violations
from models.settlement.tolerance import MW_NOISE
from models.units.generic.table import GENERIC_UNIT_ID

_MOST_SHOWN = 5


def unit_ids(company: Company) -> list[str]:
    generic = [GENERIC_UNIT_ID] if company.portfolio.has_generic_unit else []
    return [unit.id for unit in company.units] + generic


def require_prices(day_ahead: Floats, horizon: Horizon, source: str) -> None:
    """Raise unless there is a price for each period: no offer would clear in a hole."""
    known = int(np.isfinite(day_ahead).sum(axis=-1).min())
    if not known == day_ahead.shape[-1] == horizon.periods:
        raise InputError(
            f"{source} has {known} day-ahead prices in {day_ahead.shape[-1]} periods, and the day "
            f"has {horizon.periods}. Give one price for each period of that day."
        )


def _where(rows: pl.DataFrame, broken: pl.Expr, rule: str, detail: str) -> Violations:
    for row in rows.filter(broken).head(_MOST_SHOWN).iter_rows(named=True):
        yield Violation(rule, detail.format(**row), row["unit"], row["period"])


def _off_tick(column: str, tick: float) -> pl.Expr:
    ticks = pl.col(column) / tick
    return (ticks - ticks.round()).abs() > 1e-6


def check_rows(rows: pl.DataFrame, units: Collection[str], periods: int, *key: str) -> Violations:
    """Known units, periods of the day, real numbers, and no row twice."""
    unreadable = pl.any_horizontal(pl.all().is_null(), ~pl.col(pl.Float64).is_finite())
    yield from _where(rows, unreadable, "complete", "a value is missing or not a number")
    yield from _where(rows, ~pl.col("unit").is_in(list(units)), "unit", "no such unit may do this")
    outside = ~pl.col("period").is_between(1, periods)
    yield from _where(rows, outside, "period", f"the day has periods 1 to {periods}")
    twice = pl.struct("unit", "period", *key).is_duplicated()
    yield from _where(rows, twice, "duplicate", "the row stands twice")


def _check_whole_days(rows: pl.DataFrame, periods: int, *key: str) -> Violations:
    short = (pl.len().over("unit", *key) != periods) & pl.struct("unit", *key).is_first_distinct()
    yield from _where(rows, short, "complete", f"there must be a row for each of {periods} periods")


def check_prices(rows: pl.DataFrame, horizon: Horizon) -> Violations:
    return _check_prices_within(rows, horizon.rules.price_floor, horizon.rules.price_ceiling)


def _check_prices_within(rows: pl.DataFrame, floor: float, ceiling: float) -> Violations:
    outside = ~pl.col("price").is_between(floor, ceiling)
    yield from _where(rows, outside, "price_limits", f"{{price}} is outside {floor} to {ceiling}")
    yield from _where(rows, _off_tick("price", PRICE_TICK), "price_tick", "{price} is not in cents")
    yield from _where(rows, _off_tick("mw", MW_TICK), "mw_tick", "{mw} MW is not in tenths")


def check_steps(steps: pl.DataFrame, units: Collection[str], horizon: Horizon) -> Violations:
    yield from check_rows(steps, units, horizon.periods, "side", "step")
    yield from check_prices(steps, horizon)
    yield from _check_curves(steps, MAX_STEPS, "unit", "period", "side")


def check_intraday_steps(
    steps: pl.DataFrame, units: Collection[str], horizon: Horizon
) -> Violations:
    """`horizon` has the intraday periods. Steps without an `offer` number are all one offer."""
    if "offer" not in steps.columns:
        steps = steps.with_columns(offer=1)
    yield from check_rows(steps, units, horizon.periods, "side", "offer", "step")
    yield from _check_prices_within(steps, *horizon.rules.intraday_price_limits)
    yield from _where(steps, pl.col("offer") < 1, "offer_number", "offers count from 1")
    yield from _check_curves(steps, MAX_INTRADAY_STEPS, "unit", "period", "side", "offer")


def _check_curves(steps: pl.DataFrame, most_steps: int, *curve: str) -> Violations:
    steps = steps.sort(*curve, "step")
    yield from _where(steps, ~pl.col("side").is_in(["sell", "buy"]), "side", "no side {side!r}")
    yield from _where(steps, pl.col("mw") < MW_TICK / 2, "step_size", "step {step} has {mw} MW")
    yield from _where(steps, pl.col("step") > most_steps, "step_count", f"over {most_steps} steps")
    same_curve = pl.all_horizontal(pl.col(name) == pl.col(name).shift() for name in curve)
    expected = pl.when(same_curve).then(pl.col("step").shift() + 1).otherwise(1)
    yield from _where(steps, pl.col("step") != expected, "step_order", "step {step} is out of turn")
    change = pl.col("price").diff() * pl.when(pl.col("side") == "sell").then(1).otherwise(-1)
    yield from _where(
        steps,
        same_curve & (change < PRICE_TICK / 2),
        "step_prices",
        "sale prices must rise and purchase prices fall, but step {step} is at {price}",
    )


def _check_modes_exist(rows: pl.DataFrame, company: Company) -> Violations:
    cycles = [cycle.id for cycle in company.portfolio.combined_cycle]
    highest = pl.when(pl.col("unit").is_in(cycles)).then(2).otherwise(1)
    yield from _where(rows, ~pl.col("mode").is_between(0, highest), "mode", "it has no mode {mode}")


def _check_future_shares(shares: pl.DataFrame, company: Company) -> Violations:
    yield from check_rows(shares, unit_ids(company), company.horizon.periods, "future")
    yield from _where(shares, pl.col("mw") < 0, "share", "its share is negative")
    foreign = pl.col("mw") > 0
    for future in company.futures:
        foreign &= (pl.col("future") != future.id) | ~pl.col("unit").is_in(future.units)
    yield from _where(shares, foreign, "future", "it may not cover {future!r} on this day")


def check_schedule(schedule: pl.DataFrame, company: Company) -> Violations:
    units, periods = unit_ids(company), company.horizon.periods
    yield from check_rows(schedule, units, periods)
    yield from _check_whole_days(schedule, periods)
    for unit in sorted(set(units) - set(schedule["unit"])):
        yield Violation("complete", "it has no schedule", unit)
    negative = pl.min_horizontal("bilateral_mw", "futures_mw", "vpp_mw") < 0
    yield from _where(schedule, negative, "share", "a share of a contract is negative")
    at_odds = pl.col("on") != (pl.col("mode") > 0).cast(pl.Int64)
    yield from _where(schedule, at_odds, "mode", "on is {on} but mode is {mode}")
    yield from _check_modes_exist(schedule, company)


def _check_conditional(bid: Bid, company: Company) -> Violations:
    horizon, blocks, orders = company.horizon, bid.blocks, bid.complex_orders
    plants = [plant.id for plant in company.plants]
    yield from check_rows(
        blocks, [*plants, *(u.id for u in company.flexible)], horizon.periods, "block"
    )
    yield from check_rows(orders, set(plants) - set(blocks["unit"]), horizon.periods)
    yield from _check_whole_days(blocks, horizon.periods, "block")
    yield from _check_whole_days(orders, horizon.periods)
    if not horizon.rules.conditional_orders and (len(blocks) or len(orders)):
        yield Violation("order_type", "the market took no blocks or complex orders on that day")
    yield from check_prices(blocks, horizon)
    most = pl.col("block").n_unique().over("unit").clip(upper_bound=MAX_BLOCKS)
    surplus = ~pl.col("block").is_between(1, most)
    yield from _where(
        blocks, surplus, "block_count", f"blocks count from 1 to {MAX_BLOCKS} at most"
    )
    several = pl.col("price").n_unique().over("unit", "block") > 1
    yield from _where(blocks, several, "block_price", "block {block} has more than one price")
    empty = (pl.col("mw") < 0) | (pl.col("mw").sum().over("unit", "block") <= 0)
    yield from _where(blocks, empty, "block_size", "block {block} is empty or negative")
    term = pl.col("fixed_term_eur")
    unclear = (term < 0) | (term.n_unique().over("unit") > 1)
    yield from _where(orders, unclear, "fixed_term", "the fixed term must be one amount, from 0 up")
    odd = (pl.col("min_mw") < 0) | _off_tick("min_mw", MW_TICK)
    yield from _where(orders, odd, "mw_tick", "the minimum of {min_mw} MW is not in tenths")


def _check_planned(planned: pl.DataFrame, company: Company) -> Violations:
    units, periods = [unit.id for unit in company.units], company.horizon.periods
    yield from check_rows(planned, units, periods)
    yield from _check_whole_days(planned, periods)
    for unit in sorted(set(units) - set(planned["unit"])):
        yield Violation("complete", "it has no planned range", unit)
    detail = "its planned range, {least_mw} to {most_mw} MW, is negative or reversed"
    may_buy = pl.col("unit").is_in([unit.id for unit in company.flexible])
    disordered = (pl.col("least_mw") < -MW_NOISE) & ~may_buy
    disordered |= pl.col("least_mw") > pl.col("most_mw") + MW_NOISE
    yield from _where(planned, disordered, "planned", detail)


def check_form(bid: Bid, company: Company, scenarios: int) -> Violations:
    units, periods = unit_ids(company), company.horizon.periods
    yield from check_steps(bid.steps, units, company.horizon)
    buying = (pl.col("side") == "buy") & pl.col("unit").is_in(
        [plant.id for plant in company.plants] + [farm.id for farm in company.farms]
    )
    yield from _where(bid.steps, buying, "side", "only a store or the generic unit may buy")
    yield from check_schedule(bid.schedule, company)
    yield from _check_future_shares(bid.future_shares, company)
    yield from _check_conditional(bid, company)
    if bid.is_daily:
        yield from _check_planned(bid.planned, company)
    for rows in (bid.blocks, bid.complex_orders, bid.recourse):
        yield from _check_modes_exist(rows, company)
    # The auction alone decides what a unit with blocks or a complex order does.
    with_curves = set(units) - {*bid.blocks["unit"].unique(), *bid.complex_orders["unit"].unique()}
    yield from check_rows(bid.recourse, with_curves, periods, "scenario")
    yield from _check_whole_days(bid.recourse, periods * scenarios)
    unknown = ~pl.col("scenario").is_between(1, scenarios)
    yield from _where(bid.recourse, unknown, "scenario", "the fan has no scenario {scenario}")


def check_later_form(later: LaterOffers, company: Company) -> Violations:
    horizon, plants = company.horizon, [plant.id for plant in company.plants]
    yield from check_intraday_steps(later.intraday_steps, plants, horizon.intraday)
    yield from check_rows(later.reserve, plants, horizon.periods)
    yield from check_prices(later.reserve, horizon)
    yield from _where(later.reserve, pl.col("mw") < 0, "reserve", "a band of {mw} MW is negative")
    yield from check_schedule(later.schedule, company)
