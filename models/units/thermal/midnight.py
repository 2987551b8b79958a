"""What the state at midnight is worth, and what it lets a plant do in the hours after."""

from dataclasses import replace

import numpy as np

from models.arrays import Floats, Ints
from models.market.calendar import Horizon
from models.planning.plan import Shares
from models.planning.problem import EndValue, NextDay, Problem
from models.portfolio.plant import Plant, UnitState
from models.scenarios.fan import Fan
from models.units.thermal.profiles import MayEnd, ProfileSearch
from models.units.thermal.states import least_periods

_END_VALUE_SCENARIOS = 50


def end_value(plant: Plant, horizon: Horizon, fan: Fan) -> EndValue:
    """What each final state is worth tomorrow, over being off and rested."""
    all_day = np.ones(horizon.periods, bool)
    whole = tuple(replace(m, max_mw=m.rated_mw * all_day, available=all_day) for m in plant.modes)
    rested = UnitState(0, plant.min_down_hours + 1)
    free = replace(plant, modes=whole, ramps=None, given_modes=None, state=rested, trips=~all_day)
    search = ProfileSearch(replace(free, max_starts=None, first_start_hours=0.0), horizon)
    # Tomorrow's bid will not know the wiggles that these scenarios have.
    fan = fan.without_noise(horizon.period_hours)
    count = min(fan.scenarios, _END_VALUE_SCENARIOS)
    order = fan.day_ahead.mean(axis=1).argsort(kind="stable")
    quantiles = (np.arange(count) + 0.5) / count
    sample = order[fan.probability[order].cumsum()[:-1].searchsorted(quantiles)]
    value = search.values(search.margins_eur(prices_tomorrow(horizon, fan)[sample]))[0].mean(axis=1)
    by_mode = []
    for mode, least in enumerate(least_periods(plant, horizon)):
        # A minimum time beyond the day's length has fewer states: its young ones are alike.
        by_age = value[search.state_mode == mode][:least]
        by_mode.append(np.pad(by_age, (least - len(by_age), 0), mode="edge"))
    return tuple(by_age - by_mode[0][-1] for by_age in by_mode)


def prices_tomorrow(horizon: Horizon, fan: Fan) -> Floats:
    """Today's scenarios, moved to the prices expected tomorrow if the fan has those."""
    if fan.days_ahead is None:
        return fan.day_ahead
    expected = fan.days_ahead[0][horizon.clock_hours.astype(int) % fan.days_ahead.shape[1]]
    return fan.day_ahead - fan.probability @ fan.day_ahead + expected


def ceiling_mw(plant: Plant, horizon: Horizon, capacity_mw: Floats) -> Floats:
    """By mode, the most that a plant can produce after midnight around outages of that capacity."""
    ceiling = np.array([np.minimum(capacity_mw, mode.rated_mw) for mode in plant.modes])
    ceiling *= ceiling >= np.array([[mode.min_mw] for mode in plant.modes])
    out = ceiling.max(axis=0) == 0
    for stop in np.flatnonzero(out[1:] & ~out[:-1]) + 1:
        ceiling[:, stop : stop + least_periods(plant, horizon)[0]] = 0
    if ramps := plant.ramps:
        mw, down_mw, shutdown_mw = ceiling[0], ramps.down_mw.min(), ramps.shutdown_mw.min()
        for now in range(1, len(mw)):
            mw[now] = min(mw[now], mw[now - 1] + ramps.up_mw if mw[now - 1] else ramps.startup_mw)
        for now in reversed(range(len(mw) - 1)):
            mw[now] = min(mw[now], mw[now + 1] + down_mw if mw[now + 1] else shutdown_mw)
    return ceiling


def before_outages(
    plant: Plant, horizon: Horizon, ceiling: Floats, value: EndValue
) -> tuple[Plant, EndValue]:
    """Forbid the ends of the day from which the plant would trip in tomorrow's outages.

    The last period's capacity falls to what the ramps allow, and a mode may not be entered so late
    that an outage would cut its minimum time.
    """
    least, values = least_periods(plant, horizon), list(value)
    first_out = [np.append(mw == 0, True).argmax() if (mw == 0).any() else np.inf for mw in ceiling]
    if len(plant.modes) == 2:
        first_out[1] = min(first_out[1], first_out[0] - least[1])
    for mode, periods in enumerate(first_out, 1):
        left = least[mode] - 1 - np.arange(least[mode])
        values[mode] = np.where(left > periods, -np.inf, values[mode])
    if ramps := plant.ramps:
        mode_limits, first_mw = plant.modes[0], ceiling[0, 0]
        most_mw = first_mw + ramps.down_mw.min() if first_mw else ramps.shutdown_mw.min()
        max_mw = np.append(mode_limits.max_mw[:-1], min(mode_limits.max_mw[-1], most_mw))
        plant = replace(plant, modes=(replace(mode_limits, max_mw=max_mw),))
    return plant, tuple(values)


def reach_mw(
    plant: Plant, horizon: Horizon, next_day: NextDay, mode: Ints, spent: Ints, mw: Floats
) -> Floats:
    """The most output in each of the next day's periods, shaped (state, period).

    A state is a mode, the periods spent in it by midnight, and the output then.
    """
    least, ceiling = least_periods(plant, horizon), next_day.ceiling_mw[plant.id]
    mode, spent, mw = mode[:, None], spent[:, None], mw[:, None]
    # How many periods it has been able to run before this one.
    running = next_day.periods - (mode == 0) * (least[0] - spent).clip(0)
    reach = ceiling[0] * (running >= 0)
    if len(plant.modes) == 2:
        with_steam = (mode == 2) | (running + (mode == 1) * spent >= least[1])
        reach = np.maximum(reach, ceiling[1] * with_steam)
    if ramps := plant.ramps:
        first_mw = np.where(mode > 0, mw + ramps.up_mw, ramps.startup_mw)
        reach = np.minimum(reach, first_mw + ramps.up_mw * running.clip(0))
    return reach


def ready_end(plant: Plant, horizon: Horizon, next_day: NextDay, due_mw: Floats) -> MayEnd:
    """The day may end only in a state from which the plant reaches `due_mw` tomorrow."""

    def may_end(mode: Ints, spent: Ints, mw: Floats) -> Floats:
        spare_mw = reach_mw(plant, horizon, next_day, mode, spent, mw) - due_mw
        return spare_mw.min(axis=1) > -1e-6

    return may_end


def profile_search(
    problem: Problem,
    plant: Plant,
    shares: Shares,
    floor_mw: Floats,
    ceiling: Floats | float = np.inf,
) -> ProfileSearch:
    """Among the profiles between floor and ceiling that leave the plant ready for tomorrow."""
    horizon, next_day = problem.company.horizon, problem.policy.next_day
    may_end: MayEnd | None = None
    if next_day and (due_mw := shares.next_day_mw.get(plant.id)) is not None:
        may_end = ready_end(plant, horizon, next_day, due_mw)
    value = problem.policy.end_values.get(plant.id)
    return ProfileSearch(plant, horizon, floor_mw, ceiling, value, may_end)
