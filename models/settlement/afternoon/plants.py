"""The checks on a plant's plan and offers for an intraday auction."""

from collections.abc import Mapping

import numpy as np

from models.arrays import Floats, Ints
from models.market.afternoon import Standing, Step
from models.portfolio.company import Company
from models.settlement.afternoon.unit_offers import UnitOffers
from models.settlement.result import Violation, Violations, first_of
from models.settlement.tolerance import KG_NOISE, MW_NOISE
from models.settlement.units.plant import PlantChecker


def check_plant(
    company: Company, step: Step, checker: PlantChecker, offers: UnitOffers
) -> Violations:
    table = next(table for table in company.portfolio.plants if table.id == checker.id)
    limit_mw = np.inf if table.intraday_limit_mw is None else table.intraday_limit_mw
    matched_mw = offers.standing.programme_mw - offers.standing.traded_mw
    highest_mw = np.minimum(checker.capacity_mw.max(axis=0), matched_mw + limit_mw)
    yield from offers.check_trades((matched_mw - limit_mw).clip(0), highest_mw)
    yield from _check_modes(checker, offers)
    yield from _check_notice(step, checker, offers)
    yield from _check_output(checker, offers)
    yield from _check_bands(checker, offers)


def _check_modes(checker: PlantChecker, offers: UnitOffers) -> Violations:
    """An outage may be known too late to meet it in good order, or to keep a commitment."""
    falls, given = checker.capacity_falls(), checker.commitment
    overridden = given is not None and ((given > 0) & (checker.limits_mw(given)[1] <= 0)).any()
    for violation in checker.check_modes(offers.modes):
        period = (violation.period or 1) - 1
        tripped = falls[period] and violation.rule in ("min_up", "transition")
        if period >= offers.first and not (
            tripped or (overridden and violation.rule == "commitment")
        ):
            yield violation


def _check_notice(step: Step, checker: PlantChecker, offers: UnitOffers) -> Violations:
    """A start takes `startup_hours` from the results, unless it is under way already."""
    if offers.modes[offers.first - 1] if offers.first else checker.state.mode:
        return
    earliest = offers.first + checker.horizon.periods_in(checker.startup_hours - step.notice_hours)
    under_way = np.logical_or.accumulate(offers.is_open & (offers.standing.modes > 0))
    early = offers.is_open & (offers.modes > 0) & (np.arange(len(under_way)) < earliest)
    detail = f"a start takes {checker.startup_hours:g} h, so this auction's results come too late"
    yield from first_of(early & ~under_way, checker.id, "startup_time", detail)


def _check_output(checker: PlantChecker, offers: UnitOffers) -> Violations:
    """Ramps are tried on the two paths that swing from one end of the range to the other."""
    least, most, trips = offers.least_mw, offers.most_mw, checker.capacity_falls()
    is_even = np.arange(len(least)) % 2 == 0
    swings = np.array([np.where(is_even, least, most), np.where(is_even, most, least)])
    excess = checker.excess_mw(offers.modes, swings, trips)
    yield from checker.report({rule: mw * offers.is_open for rule, mw in excess.items()}, swings)
    mw = offers.programmes_mw.clip(least, most)
    # A programme between two ticks may stop less than a tick short of a zone's edge.
    off_tick_mw = 0.1 * (np.abs(mw - mw.round(1)) > MW_NOISE)
    depth = checker.excess_mw(offers.modes, mw, trips).get("forbidden_zone", 0 * mw) - off_tick_mw
    moved = np.abs(mw - offers.standing.programme_mw) > MW_NOISE
    yield from checker.report({"forbidden_zone": depth * moved * offers.is_open}, mw)


def _check_bands(checker: PlantChecker, offers: UnitOffers) -> Violations:
    """The plan leaves the awarded reserve no less room than before, unless an outage takes it."""
    was = offers.standing

    def lacking_mw(modes: Ints, least_mw: Floats, most_mw: Floats) -> Floats:
        floor, capacity = checker.limits_mw(modes)
        up_mw = (was.up_mw - (capacity - most_mw)).clip(0, was.up_mw)
        return offers.is_open * (up_mw + (was.down_mw - (least_mw - floor)).clip(0, was.down_mw))

    now = lacking_mw(offers.modes, offers.least_mw, offers.most_mw)
    before = lacking_mw(was.modes, was.output_mw, was.output_mw)
    if now.sum() > before.sum() + MW_NOISE and not checker.capacity_falls().any():
        detail = "its plan lacks room for {} MW of its awarded reserve"
        yield from first_of(now > before + MW_NOISE, checker.id, "reserve", detail, now)


def check_emissions(
    company: Company, standing: Standing, units: Mapping[str, UnitOffers]
) -> Violations:
    """At the top of every range, each gas stays within its limit, or within what stood before."""
    for gas, limit_kg in company.portfolio.emissions.limits_kg.items():
        before_kg = now_kg = 0.0
        for table in company.portfolio.thermal:
            kg_per_mw = getattr(table, f"{gas}_kg_per_mwh") * company.horizon.period_hours
            was_mw = standing.units[table.id].output_mw
            before_kg += kg_per_mw * was_mw.sum()
            now_kg += kg_per_mw * (units[table.id].most_mw if table.id in units else was_mw).sum()
        if now_kg > max(limit_kg, before_kg) + KG_NOISE:
            detail = f"{gas.upper()} can come to {now_kg:,.1f} kg, over the limit of {limit_kg:,g}"
            yield Violation("emission_limit", detail)
