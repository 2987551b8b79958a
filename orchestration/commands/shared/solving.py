"""Checks on the arguments of the commands that solve from a fan file."""

from datetime import date
from pathlib import Path

from models.errors import InputError
from models.market.calendar import Horizon
from models.portfolio.portfolio import Portfolio
from models.scenarios.fan import Fan
from models.scenarios.inflows import inflow_series
from orchestration.commands.shared import output


def check_limits(gap: float, time_limit: float | None) -> None:
    if not 0 <= gap < 1:
        raise InputError(f"--gap is {gap:g}; give a share from 0 to below 1, such as 0.001.")
    if time_limit is not None and not time_limit > 0:
        raise InputError(f"--time-limit is {time_limit:g}; give a number of seconds above 0.")


def warn_of_unused_columns(portfolio: Portfolio, fan: Fan, fan_file: Path) -> None:
    """A farm whose id is misspelt in the fan would follow the common column without a word."""
    used = {f"{farm.kind}:{farm.id}" for farm in portfolio.farms}
    used |= {f"inflow_mw:{store}" for store in inflow_series(portfolio)}
    given = [f"{kind}:{farm}" for kind, own in fan.own_shares.items() for farm in own]
    given += [f"inflow_mw:{store}" for store in fan.inflow_mw]
    if unused := [column for column in given if column not in used]:
        output.warn(
            f"{fan_file}: no unit of {portfolio.name!r} follows {', '.join(map(repr, unused))}, "
            "so that is left aside. Check the id after the colon."
        )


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
