"""The problem that PyPSA can also pose: one price path, linear costs and no contracts."""

import logging

import pandas as pd
import pypsa

from models.market.calendar import Horizon
from models.portfolio.portfolio import Portfolio
from models.scenarios.fan import Fan
from models.units.storage.table import Storage


def pypsa_profit_eur(portfolio: Portfolio, fan: Fan, gap: float) -> float:
    """The market is a generator that gives or absorbs any power, at the price."""
    logging.disable(logging.WARNING)
    pypsa.options.api.legacy_string_dtype = False
    network = pypsa.Network(snapshots=range(fan.periods))
    network.snapshot_weightings *= Horizon.undated(fan.periods).period_hours
    network.add("Bus", "market")
    prices = pd.Series(fan.day_ahead[0], network.snapshots)
    network.add("Generator", "others", bus="market", p_nom=1e6, p_min_pu=-1, marginal_cost=prices)
    if portfolio.thermal:
        _add_thermal_units(network, portfolio)
    for store in portfolio.storage:
        _add_store(network, store)
    network.optimize(
        solver_options={"mip_rel_gap": gap, "output_flag": False},
        io_api="direct",
        include_objective_constant=False,
    )
    return -float(network.model.objective.value or 0)


def _add_store(network: pypsa.Network, store: Storage) -> None:
    """PyPSA lets it charge and discharge at once, so its problem is a linear one."""
    network.add(
        "StorageUnit",
        store.id,
        bus="market",
        p_nom=store.discharge_mw,
        p_min_pu=-store.charge_mw / store.discharge_mw,
        max_hours=store.energy_mwh / store.discharge_mw,
        efficiency_store=store.charge_efficiency,
        efficiency_dispatch=store.discharge_efficiency,
        state_of_charge_initial=store.initial_mwh,
        marginal_cost=store.wear_cost,
    )


def _add_thermal_units(network: pypsa.Network, portfolio: Portfolio) -> None:
    """For periods of an hour."""
    units = pd.DataFrame(unit.model_dump() for unit in portfolio.thermal).set_index("id")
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
