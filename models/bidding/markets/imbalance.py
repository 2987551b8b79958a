"""A balance group makes one offer, and pays for the difference from its output (Laia 2016)."""

from collections.abc import Sequence

from xarray import DataArray

from models.bidding.markets.balance_groups import BalanceGroup
from models.bidding.markets.day_ahead import Sale, cleared_program_mw
from models.planning.labelled import (
    Expression,
    add_variable,
    joined,
    labelled,
    named,
    require,
    spread,
    sum_by,
)
from models.planning.ledger import Ledger
from models.planning.levels import day_ahead_levels
from models.planning.nodes import Nodes
from models.planning.position import PlantPosition, Position


class _Groups:
    def __init__(self, groups: Sequence[BalanceGroup]) -> None:
        self.groups, self.index = groups, named("group", [group.label for group in groups])

    def total(self, parts: Sequence[Expression]) -> Expression:
        """From units to their groups."""
        members = [[unit.id for unit in group.units] for group in self.groups]
        return sum_by(joined(parts), self.index, members)

    def table(self, values: Sequence[float]) -> DataArray:
        return labelled(values, self.index)


def balance(
    ledger: Ledger,
    balance_groups: Sequence[BalanceGroup],
    farms: Position,
    plants: PlantPosition | None,
    trade_mw: Expression | None,
) -> Sale:
    """0 ≤ offer ≤ what the units could reach, and output - offer - trades = surplus - deficit."""
    problem, model, groups = ledger.problem, ledger.model, _Groups(balance_groups)
    positions = [farms, plants] if plants else [farms]
    delivered = groups.total([position.output_mw for position in positions])
    traded = None if trade_mw is None else groups.total([trade_mw])
    delivered = delivered if traded is None else delivered - traded
    nodes = Nodes(groups.index, [day_ahead_levels(problem, g.curve) for g in balance_groups])
    if problem.after_auction:
        sold = groups.total([cleared_program_mw(ledger, position) for position in positions])
    else:
        sold = nodes.add_variable(model, "group_offer_mw")
        nodes.rise_with_price(model, "group_offer_rises_with_price", sold)
        reach = groups.total([position.reach_mw for position in positions])
        require(model, "offer_within_reach", sold <= reach)
        if traded is not None:
            require(model, "position_within_reach", sold + traded <= reach)
            require(model, "position_is_a_sale", sold + traded >= 0)
        ledger.earn_at(ledger.price("day_ahead"), sold)
    firm_mw = None
    if plants and problem.company.has_contracts:
        firm_mw = _carry_contracts(ledger, groups, plants, delivered, Sale(nodes, sold))
    most_mw = groups.table([sum(unit.rated_mw for unit in g.units) for g in balance_groups])
    _pay_imbalance(ledger, delivered - sold, most_mw)
    return Sale(nodes, sold, firm_mw)


def _carry_contracts(
    ledger: Ledger, groups: _Groups, plants: PlantPosition, delivered: Expression, sale: Sale
) -> Expression:
    """Contracts fit running plants, are in the offer, and are not met by a planned deficit."""
    model = ledger.model
    firm_mw = add_variable(model, "group_firm_mw", [plants.unit, *ledger.known, ledger.period])
    by_scenario = spread(firm_mw, ledger.scenario)
    first_only = ledger.problem.late_commitment | labelled(ledger.scenario == 1, ledger.scenario)
    require(model, "share_fits", by_scenario <= plants.max_mw, first_only)
    load_mw = groups.total([by_scenario])
    has_plants = groups.table([bool(group.plants) for group in groups.groups])
    require(model, "contracts_are_produced", delivered >= load_mw, has_plants)
    if not ledger.problem.after_auction:
        require(model, "offer_holds_contracts", sale.program_mw >= load_mw, sale.nodes.lowest)
    return firm_mw


def _pay_imbalance(ledger: Ledger, imbalance_mw: Expression, most_mw: DataArray) -> None:
    """Where a surplus pays more than a deficit costs, a binary stops the plan from having both."""
    model, indexes = ledger.model, list(imbalance_mw.indexes.values())
    surplus_price, deficit_price = ledger.price("surplus_price"), ledger.price("deficit_price")
    surplus = add_variable(model, "surplus_mw", indexes, upper=most_mw)
    deficit = add_variable(model, "deficit_mw", indexes, upper=most_mw)
    require(model, "imbalance", imbalance_mw == surplus - deficit)
    if (crossed := surplus_price > deficit_price).any():
        is_long = add_variable(model, "is_long", indexes, upper=1, integer=True, where=crossed)
        long_mw = is_long * most_mw
        require(model, "surplus_only", surplus <= long_mw, crossed)
        require(model, "deficit_only", deficit + long_mw <= most_mw, crossed)
    ledger.earn_at(surplus_price, surplus)
    ledger.earn_at(-deficit_price, deficit)
