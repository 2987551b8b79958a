"""A fan as the table that `mibel solve` reads."""

from pathlib import Path

import numpy as np
import polars as pl

from models.errors import InputError
from models.scenarios.fan import SERIES, Fan

_ENDINGS = (".csv", ".parquet")


def check_fan_path(path: Path) -> None:
    if path.suffix.lower() not in _ENDINGS or path.is_dir():
        raise InputError(f"--out {path}: name a file that ends in {' or '.join(_ENDINGS)}.")


def write_fan(path: Path, fan: Fan, simulated: bool) -> None:
    """One row a scenario and period, with every digit, so that a solve sees the same fan."""
    scenario, period = (index.ravel() for index in np.indices(fan.day_ahead.shape))
    columns = {"scenario": scenario + 1, "probability": fan.probability[scenario]}
    columns["period"] = period + 1
    if fan.branch is not None:
        columns["branch"] = fan.branch_index[scenario] + 1
    series = {name: getattr(fan, name) for name in SERIES}
    for kind, own in fan.own_shares.items():
        series |= {f"{kind}:{farm}": share for farm, share in own.items()}
    series |= {f"inflow_mw:{store}": mw[period] for store, mw in fan.inflow_mw.items()}
    columns |= {name: values.ravel() for name, values in series.items() if values is not None}
    rows = pl.DataFrame(columns).with_columns(**({"simulated": True} if simulated else {}))
    path.parent.mkdir(parents=True, exist_ok=True)
    (rows.write_csv if path.suffix.lower() == ".csv" else rows.write_parquet)(path)
