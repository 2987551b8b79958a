"""What a plant can really do: modes, minimum times, limits, ramps and reserve."""

from collections.abc import Iterator
from itertools import groupby

import numpy as np

from models.arrays import Bools, Floats, Ints
from models.market.calendar import Horizon
from models.portfolio.plant import Plant
from models.settlement.result import Violation

MW_NOISE = 1e-4


def first_of(
    broken: Bools, unit: str | None, rule: str, detail: str, *values: Floats
) -> Iterator[Violation]:
    """The earliest period in which a rule is broken, with the values that stand there."""
    broken = np.atleast_2d(broken)
    if broken.any():
        period, row = np.argwhere(broken.T)[0]
        shown = (f"{np.broadcast_to(v, broken.shape)[row, period]:,.6g}" for v in values)
        yield Violation(rule, detail.format(*shown), unit, int(period) + 1)


def limits_mw(plant: Plant, modes: Ints) -> tuple[Floats, Floats]:
    low, high = np.zeros(modes.shape), np.zeros(modes.shape)
    for number, mode in enumerate(plant.modes, 1):
        low += (modes == number) * mode.min_mw
        high += (modes == number) * mode.max_mw
    return low, high


def shifted(values: Floats, first: float) -> Floats:
    """Each period's predecessor."""
    return np.concatenate([np.full((*values.shape[:-1], 1), first), values[..., :-1]], axis=-1)


def check_modes(plant: Plant, modes: Ints, horizon: Horizon) -> Iterator[Violation]:
    unknown = (modes < 0) | (modes > len(plant.modes))
    if unknown.any():
        yield from first_of(unknown, plant.id, "mode", "it has no mode {}", modes)
        return
    for number, mode in enumerate(plant.modes, 1):
        out = (modes == number) & ~mode.available
        yield from first_of(out, plant.id, "outage", "it runs during an outage")
    if plant.given_modes is not None:
        other = modes != plant.given_modes
        yield from first_of(other, plant.id, "commitment", "it departs from the given commitment")
    for row in {tuple(row) for row in np.atleast_2d(modes).tolist()}:
        yield from _check_switches(plant, row, horizon.period_hours)


def _check_switches(plant: Plant, modes: tuple[int, ...], hours: float) -> Iterator[Violation]:
    was, lasted, period = plant.state.mode, plant.state.hours, 0
    for mode, run in groupby(modes):
        if mode != was:
            forced = was > 0 and not plant.modes[was - 1].available[period]
            least = plant.modes[was - 1].min_up_hours if was else plant.min_down_hours
            if lasted < least - 1e-9 and not forced:
                rule = "min_up" if was else "min_down"
                yield Violation(
                    rule, f"it switches after {lasted:g} h of {least:g}", plant.id, period + 1
                )
            if abs(mode - was) > 1 and not forced:
                detail = f"it goes straight from mode {was} to {mode}"
                yield Violation("transition", detail, plant.id, period + 1)
            was, lasted = mode, 0.0
        length = len(list(run))
        lasted, period = lasted + length * hours, period + length


def check_output(plant: Plant, modes: Ints, mw: Floats) -> Iterator[Violation]:
    unit, (low, high) = plant.id, limits_mw(plant, modes)
    yield from first_of(mw < low - MW_NOISE, unit, "min_mw", "{} MW is below {}", mw, low)
    yield from first_of(mw > high + MW_NOISE, unit, "max_mw", "{} MW is above {}", mw, high)
    for number, mode in enumerate(plant.modes, 1):
        for begins, ends in mode.forbidden_mw:
            inside = (modes == number) & (mw > begins + MW_NOISE) & (mw < ends - MW_NOISE)
            yield from first_of(inside, unit, "forbidden_zone", "{} MW is in a forbidden zone", mw)
    if ramps := plant.ramps:
        on, was_on = modes > 0, shifted(modes, plant.state.mode) > 0
        before = shifted(mw, np.nan if plant.state.mw is None else plant.state.mw)
        excess_mw = {
            "ramp_up": (on & was_on) * (mw - before - ramps.up_mw),
            "ramp_down": (on & was_on) * (before - mw - ramps.down_mw),
            "startup_mw": (on & ~was_on) * (mw - ramps.startup_mw),
            "shutdown_mw": (~on & was_on) * (before - ramps.shutdown_mw),
        }
        for rule, excess in excess_mw.items():
            yield from first_of(excess > MW_NOISE, unit, rule, "{} MW beyond the limit", excess)


def band_fits(plant: Plant, modes: Ints, mw: Floats) -> Bools:
    """Where that output leaves room for the reserve band, and is steady enough."""
    low, high = limits_mw(plant, modes)
    room = np.minimum(mw - low, high - mw)
    change = np.abs(mw - shifted(mw, np.nan if plant.state.mw is None else plant.state.mw))
    jumps = change > plant.reserve_step_mw + MW_NOISE
    return (modes > 0) & (room >= plant.reserve_mw - MW_NOISE) & ~jumps
