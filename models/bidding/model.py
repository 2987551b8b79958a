"""The one model: every feature that a problem uses, put together, and its solution read back."""

from functools import cached_property

import numpy as np

from models.arrays import Floats
from models.bidding.balance import add_farm, add_group_trade, balance_group, balance_groups
from models.bidding.chains import Chains, chains_of
from models.bidding.commitment import commit
from models.bidding.contracts import cover_contracts, tighten_cover
from models.bidding.emissions import emitted_kg, limit_emissions, modest_output
from models.bidding.ledger import Ledger
from models.bidding.linear import Linear, total
from models.bidding.margin import SortedPrices, add_pool, dispatch_freely
from models.bidding.output import add_output
from models.bidding.pools import deal_out
from models.bidding.problem import Plan, Problem
from models.bidding.ramps import RampLimits
from models.bidding.reserve import add_reserve, choose_stretches
from models.bidding.risk import add_cvar, tail_risk
from models.bidding.selling import Curve, scenario_nodes, sell_apart_from_output, sell_output
from models.portfolio.plant import Plant

_CVAR_TOLERANCE_EUR = 1e-3


class BiddingModel:
    def __init__(self, problem: Problem) -> None:
        self.problem, self.ledger = problem, Ledger(problem)
        self.program = self.ledger.program
        self.output: dict[str, Linear] = {}
        self.floors: dict[str, Linear] = {}
        self.modest: dict[str, Linear] = {}
        self.reach: dict[str, Linear] = {}
        self.trades: dict[str, Linear] = {}
        self.holds: dict[str, Linear] = {}
        self.curves: dict[str, Curve] = {}
        self.chains: dict[str, Chains] = {}
        self.commitments = {
            plant.id: commit(self.ledger, plant) for plant in problem.company.plants
        }
        self.cover = cover_contracts(self.ledger)
        tighten_cover(self.ledger, self.cover, self.commitments)
        for plant in problem.company.plants:
            if chains := chains_of(problem, plant):
                self._add_with_chains(plant, chains)
            elif problem.needs_scenarios(plant):
                self._add_with_scenarios(plant)
            elif pool := self.cover.pools.get(plant.id):
                prices = self._sorted_prices
                self.floors |= add_pool(self.ledger, pool, self.commitments, self.cover, prices)
        self._add_wind()
        self.exceeding = limit_emissions(self.ledger, self.output, self.modest)
        self.expected_profit = self.ledger.expected_profit()
        self.incentives = total(self.ledger.incentives)
        self.objective = (1 - problem.risk.weight) * self.expected_profit + self.incentives
        if problem.risk.shapes_plan:
            self.objective += problem.risk.weight * add_cvar(self.ledger)
        if problem.minimise == "shortfall":
            self.objective = -self.cover.shortfall.sum()
        elif problem.minimise:
            self.objective = -self.ledger.expected(
                emitted_kg(problem, problem.minimise, self.output)
            )

    @cached_property
    def _sorted_prices(self) -> SortedPrices:
        return SortedPrices(self.problem.fan)

    @property
    def grid_loss_eur(self) -> float:
        """The most by which the model may understate the optimum."""
        return sum(chains.grid_loss_eur for chains in self.chains.values())

    def _add_with_chains(self, plant: Plant, chains: Chains) -> None:
        ledger, commitment = self.ledger, self.commitments[plant.id]
        self.chains[plant.id] = chains
        self.curves[plant.id] = sell_apart_from_output(
            ledger, plant, commitment, self.cover, chains
        )
        choose_stretches(ledger, plant, commitment, chains)

    def _add_with_scenarios(self, plant: Plant) -> None:
        ledger, problem, commitment = self.ledger, self.problem, self.commitments[plant.id]
        capacity = commitment.weighted([mode.max_mw for mode in plant.modes])
        if problem.plants_balance:
            output = add_output(ledger, plant, commitment, scenario_nodes(problem))
            trade = add_group_trade(ledger, plant, commitment, self.cover)
            if problem.company.has_contracts:
                self.program.require("share_fits", capacity >= self.cover.load_of(plant.id))
        else:
            output, self.curves[plant.id], trade = sell_output(
                ledger, plant, commitment, self.cover
            )
        self.output[plant.id], self.trades[plant.id] = output.mw, trade
        self.reach[plant.id] = capacity
        if problem.emits(plant) and 0 < problem.emissions.exceed_probability < 1 - 1e-6:
            load = self.cover.load_of(plant.id)
            self.modest[plant.id] = modest_output(ledger, plant, output, commitment.on, load)
        if plant.ramps:
            limits = RampLimits(ledger, plant, plant.ramps, commitment)
            limits.hold(output)
            if problem.plants_balance and problem.cleared is None:
                self.reach[plant.id] = limits.available_mw(output)
        if plant.reserve_mw and not problem.flat:
            self.holds[plant.id] = add_reserve(ledger, plant, commitment, output)

    def _add_wind(self) -> None:
        for farm in self.problem.company.farms:
            self.output[farm.id] = add_farm(self.ledger, farm)
            self.reach[farm.id] = Linear.of(farm.capacity_mw)
        for group in balance_groups(self.problem):
            units = [unit.id for unit in group.units]
            self.curves[group.name] = balance_group(
                self.ledger,
                group,
                self.cover,
                output=total(self.output[unit] for unit in units),
                reach=total(self.reach[unit] for unit in units),
                trade=total(self.trades[plant.id] for plant in group.plants),
            )

    def true_objective(self, solution: Floats) -> float:
        """Of a solution whose costs are exact; minus infinity if it misses the CVaR floor."""
        risk = self.problem.risk
        if not risk.shapes_plan:
            return float(self.objective.value(solution))
        profit = self.ledger.earned(solution)
        cvar = tail_risk(profit, self.problem.fan.probability, risk.confidence)[1]
        if risk.min_cvar is not None and cvar < risk.min_cvar - _CVAR_TOLERANCE_EUR:
            return -np.inf
        mean = (1 - risk.weight) * self.expected_profit.value(solution)
        return float(mean + risk.weight * cvar + self.incentives.value(solution))

    def plan(self, solution: Floats) -> tuple[Plan, Floats]:
        """The decisions, and their profit by scenario."""

        def values(expressions: dict[str, Linear]) -> dict[str, Floats]:
            return {name: part.value(solution) for name, part in expressions.items()}

        problem, shares = self.problem, self.cover.shares(solution)
        modes = {plant: state.modes(solution) for plant, state in self.commitments.items()}
        floors = values(self.floors)
        for head, pool in self.cover.pools.items():
            if len(pool) > 1 and head in floors:
                shares = deal_out(shares, pool, modes, floors)
        output, profit = values(self.output), self.ledger.earned(solution)
        program = {name: curve.mw.value(solution) for name, curve in self.curves.items()}
        trades = values(self.trades)
        holds = {plant: held > 0.5 for plant, held in values(self.holds).items()}
        for unit, chains in self.chains.items():
            output[unit], holds[unit], earned = chains.dispatch(modes[unit][0])
            trades[unit], profit = output[unit] - program[unit], profit + earned
        for plant in problem.company.plants:
            if plant.id not in output:
                output[plant.id], margin = dispatch_freely(
                    plant, modes[plant.id][0], shares.load_of(plant.id), problem.fan
                )
                forgone = problem.fan.day_ahead @ shares.bilateral[plant.id]
                profit = profit + problem.period_hours * (margin - forgone)
        plan = Plan(
            modes=modes,
            shares=shares,
            output_mw=output,
            program_mw=program,
            curve_levels={name: curve.nodes.index for name, curve in self.curves.items()},
            intraday_mw=trades,
            holds=holds,
            exceeding={gas: m.marked.value(solution) > 0.5 for gas, m in self.exceeding.items()},
        )
        return plan, profit
