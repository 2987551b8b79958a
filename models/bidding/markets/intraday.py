"""The intraday market: a plant sells or buys the difference between its output and its program."""

import numpy as np
from xarray import DataArray

from models.market.rules import MW_TICK
from models.planning.labelled import Expression, add_variable, labelled, require
from models.planning.ledger import Ledger
from models.planning.levels import intraday_levels
from models.planning.nodes import Nodes
from models.planning.position import Position, Running


def trade_difference(
    ledger: Ledger, position: Position, program_mw: Expression, where: DataArray
) -> Expression:
    """trade = output - program, within ± the plant's intraday limit (Corchero 2010)."""
    trade_mw = position.output_mw - program_mw
    limit_mw = position.table([plant.intraday_limit_mw for plant in position.units])
    binds = where & (limit_mw < position.table([plant.rated_mw for plant in position.units]))
    if binds.any():
        limit_mw = (limit_mw - MW_TICK * (ledger.problem.rounding.room > 0)).clip(0)
        require(ledger.model, "intraday_sale_limit", trade_mw <= limit_mw, binds)
        require(ledger.model, "intraday_purchase_limit", trade_mw >= -limit_mw, binds)
    _earn(ledger, "", trade_mw)
    return trade_mw


def trade_beside_wind(ledger: Ledger, position: Running) -> Expression:
    """A running plant trades within ± its limit, and its group's imbalance takes up the rest.

    After the auction it buys back no more than its program, and sells no more than its room.
    """
    problem, model, plants = ledger.problem, ledger.model, position.units
    nodes = Nodes(position.unit, [intraday_levels(problem)] * len(plants))
    limit_mw = position.table([plant.intraday_limit_mw for plant in plants])
    lower, upper = -limit_mw, limit_mw
    if (cleared := problem.decided.cleared_mw) is not None and (shares := problem.decided.shares):
        by_period = position.unit, ledger.period
        sold = labelled(
            np.array([cleared[p.id] + shares.bilateral[p.id] for p in plants]), *by_period
        )
        room = labelled(np.array([plant.capacity_mw for plant in plants]), *by_period) - sold
        lower, upper = -sold.clip(max=limit_mw), room.clip(0, limit_mw)
    trade_mw = nodes.add_variable(model, "group_trade_mw", lower, upper)
    most_mw = position.on * limit_mw
    require(model, "group_intraday_sale_limit", trade_mw <= most_mw, nodes.holder)
    require(model, "group_intraday_purchase_limit", trade_mw >= -most_mw, nodes.holder)
    nodes.rise_with_price(model, "group_trade_rises_with_price", trade_mw)
    _earn(ledger, "group_", trade_mw)
    return trade_mw


def buy_program_back(ledger: Ledger, program_mw: Expression, likely_output_mw: Expression) -> None:
    """For plants whose whole output was already valued at the intraday price."""
    ledger.earn_at(-ledger.price("intraday"), program_mw)
    _resist_trade(ledger, "run_", likely_output_mw - program_mw)


def _earn(ledger: Ledger, prefix: str, trade_mw: Expression) -> None:
    ledger.earn_at(ledger.price("intraday"), trade_mw)
    _resist_trade(ledger, prefix, trade_mw)


def _resist_trade(ledger: Ledger, prefix: str, trade_mw: Expression) -> None:
    """Friction on |trade| = 2 × sale - trade settles a tie in favour of the day-ahead market."""
    problem = ledger.problem
    if friction := problem.policy.trade_friction * problem.period_hours:
        name = f"{prefix}intraday_sale"
        sale_mw = add_variable(ledger.model, f"{name}_mw", list(trade_mw.indexes.values()))
        require(ledger.model, name, sale_mw >= trade_mw)
        ledger.steer((sale_mw * 2 - trade_mw) * -friction)
