"""The problem that PyPSA can also pose: one price path, linear costs and no contracts."""

import logging

import pandas as pd
import pypsa

from models.portfolio.portfolio import Portfolio
from models.scenarios.fan import Fan


def pypsa_profit_eur(portfolio: Portfolio, fan: Fan, gap: float) -> float:
    """The market is a generator that only absorbs power, at the price. Periods are hours."""
    logging.disable(logging.WARNING)
    pypsa.options.api.legacy_string_dtype = False
    units = pd.DataFrame(unit.model_dump() for unit in portfolio.thermal).set_index("id")
    network = pypsa.Network(snapshots=range(fan.periods))
    network.add("Bus", "market")
    network.add(
        "Generator",
        "buyers",
        bus="market",
        p_nom=units["max_mw"].sum(),
        p_min_pu=-1,
        p_max_pu=0,
        marginal_cost=pd.Series(fan.day_ahead[0], network.snapshots),
    )
    network.add(
        "Generator",
        units.index,
        bus="market",
        committable=True,
        p_nom=units["max_mw"],
        p_min_pu=units["min_mw"] / units["max_mw"],
        marginal_cost=units["linear_cost"],
        stand_by_cost=units["fixed_cost"],
        start_up_cost=units["startup_cost"],
        shut_down_cost=units["shutdown_cost"],
        min_up_time=units["min_up_hours"].astype(int),
        min_down_time=units["min_down_hours"].astype(int),
        up_time_before=units["initial_hours"].clip(lower=0).astype(int),
        down_time_before=(-units["initial_hours"]).clip(lower=0).astype(int),
    )
    network.optimize(
        solver_options={"mip_rel_gap": gap, "output_flag": False},
        io_api="direct",
        include_objective_constant=False,
    )
    return -float(network.model.objective.value or 0)
