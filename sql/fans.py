"""Fans, stored to the last bit so that a bid can be made again."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import polars as pl

from models.arrays import Floats
from models.market.calendar import Horizon
from models.scenarios.fan import SERIES, Fan
from models.scenarios.past.grid import HOURS
from sql.frames import Owner, new_owner
from sql.store import Session


def save_fan(
    session: Session, row: Mapping[str, Any], fan: Fan, raw_file_ids: tuple[int, ...]
) -> int:
    """`row` has the other columns of the table `fans`."""
    row = {**row, "scenarios": fan.scenarios, "noise_hours": fan.noise_hours}
    owner = new_owner(session, "fans", "fan_id", row)
    scenarios = {"scenario": np.arange(1, fan.scenarios + 1), "probability": fan.probability}
    owner.save("fan_scenarios", pl.DataFrame(scenarios | {"branch": fan.branch}))
    series = {name: values for name in SERIES if (values := getattr(fan, name)) is not None}
    owner.save("fan_values", _by_cell(fan, series))
    for kind, own in fan.own_shares.items():
        for farm, share in own.items():
            rows = _by_cell(fan, {kind: share}).with_columns(farm=pl.lit(farm))
            owner.save(f"fan_farm_{kind}", rows)
    for store, mw in fan.inflow_mw.items():
        periods = np.arange(1, fan.periods + 1)
        owner.save(
            "fan_inflows", pl.DataFrame({"store": store, "period": periods, "inflow_mw": mw})
        )
    if (ahead := fan.days_ahead) is not None:
        hours = np.arange(1, ahead.size + 1)
        owner.save("fan_days_ahead", pl.DataFrame({"hour": hours, "price": ahead.ravel()}))
    owner.save_file_ids("fan_files", raw_file_ids)
    return owner.id


def load_fan(session: Session, fan_id: int) -> Fan:
    owner = Owner(session, "fan_id", fan_id)
    scenarios, values = owner.load("fan_scenarios"), owner.load("fan_values")

    def grid(cells: pl.Series) -> Floats:
        return cells.to_numpy(writable=True).reshape(scenarios.height, -1)

    def own_shares(kind: str) -> dict[str, Floats]:
        farms = owner.load(f"fan_farm_{kind}").partition_by("farm", as_dict=True)
        return {str(farm): grid(rows[kind]) for (farm,), rows in farms.items()}

    branch, stores = scenarios["branch"], owner.load("fan_inflows").partition_by("store")
    ahead = owner.load("fan_days_ahead")["price"].to_numpy(writable=True)
    return Fan(
        probability=scenarios["probability"].to_numpy(writable=True),
        branch=None if branch.has_nulls() else branch.to_numpy(writable=True),
        farm_wind=own_shares("wind"),
        farm_solar=own_shares("solar"),
        days_ahead=ahead.reshape(-1, HOURS) if len(ahead) else None,
        noise_hours=session.value("SELECT noise_hours FROM fans WHERE fan_id = ?", [fan_id]),
        inflow_mw={rows["store"][0]: rows["inflow_mw"].to_numpy(writable=True) for rows in stores},
        **{name: grid(values[name]) for name in SERIES if not values[name].has_nulls()},
    )


def horizon_of(session: Session, fan_id: int) -> Horizon:
    """The fan's day, under the price limits that it and every solve on it were made with."""
    query = "SELECT day, price_floor, price_ceiling FROM fans WHERE fan_id = ?"
    day, floor, ceiling = session.frame(query, [fan_id]).row(0)
    return Horizon.of(day).with_price_limits(floor, ceiling)


def _by_cell(fan: Fan, series: Mapping[str, Floats]) -> pl.DataFrame:
    scenario, period = np.indices((fan.scenarios, fan.periods)) + 1
    columns = {"scenario": scenario, "period": period, **series}
    return pl.DataFrame({name: values.ravel() for name, values in columns.items()})
