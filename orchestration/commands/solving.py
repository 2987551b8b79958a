"""Checks on the arguments of the commands that solve from a fan file."""

from datetime import date
from pathlib import Path

from models.errors import InputError
from models.market.calendar import Horizon
from models.scenarios.fan import Fan
from orchestration.commands import output


def check_limits(gap: float, time_limit: float | None) -> None:
    if not 0 <= gap < 1:
        raise InputError(f"--gap is {gap:g}; give a share from 0 to below 1, such as 0.001.")
    if time_limit is not None and not time_limit > 0:
        raise InputError(f"--time-limit is {time_limit:g}; give a number of seconds above 0.")


def horizon_of(fan: Fan, fan_file: Path, day: date | None) -> Horizon:
    undated = Horizon.undated(fan.periods)
    horizon = Horizon.of(day, undated.minutes) if day else undated
    if horizon.periods != fan.periods:
        raise InputError(
            f"{fan_file} has {fan.periods} periods, and {day} has {horizon.periods}. "
            "Give the day that the fan is for."
        )
    if day and horizon != Horizon.of(day):
        output.warn(
            f"{fan_file} has periods of {horizon.minutes} minutes, and the market on {day} has "
            f"{Horizon.of(day).minutes}. These offers cannot be sent for that day."
        )
    elif horizon.minutes == 15 and horizon.hours not in (23, 24, 25):
        output.warn(f"{fan_file} has {fan.periods} periods, which are taken as quarter-hours.")
    return horizon
