"""The one model: units give positions, markets sell them, and limits tie them together."""

from typing import Literal

import linopy
import numpy as np

from models.bidding.earnings import fixed_earnings_eur
from models.bidding.kinds import by_kind
from models.bidding.limits.connections import limit_connections
from models.bidding.limits.contracts import Cover, cover_contracts, hold_shares, tighten_cover
from models.bidding.limits.emissions import emitted_kg, limit_emissions
from models.bidding.limits.next_day import stay_ready
from models.bidding.limits.risk import add_cvar
from models.bidding.markets import day_ahead, intraday
from models.bidding.markets.balance_groups import balance_groups
from models.bidding.markets.day_ahead import Sale
from models.bidding.markets.flexible import keep_within_collateral, trade_flexible_output
from models.bidding.markets.imbalance import balance
from models.bidding.markets.reserve import hold_reserve
from models.bidding.markets.slope import face_slope
from models.bidding.orders.choice import OrderChoice
from models.planning.labelled import (
    Expression,
    add_variable,
    constant,
    joined,
    labelled,
    of_units,
    require,
    terms_of,
)
from models.planning.ledger import Ledger
from models.planning.levels import Levels, day_ahead_levels, intraday_levels, scenario_levels
from models.planning.position import FlexiblePosition, PlantPosition, Position, Running, Units
from models.planning.problem import Problem
from models.portfolio.plant import Plant
from models.units.farm.formulation import add_farms, outlook_of
from models.units.generic.formulation import GenericTrades, add_generic_unit
from models.units.generic.trades import collateral_left_eur
from models.units.thermal.formulation.commitment import add_on
from models.units.thermal.formulation.fleet import Fleet
from models.units.thermal.formulation.output import FIRST_TANGENTS
from models.units.thermal.formulation.plants import Plants

# What is optimised. All but profit are minimised, to explain why a problem has no plan: the
# contracts' uncovered MW, the MW by which plants miss their matched programs, or a gas.
Goal = Literal["profit", "shortfall", "deviation", "so2", "nox"]


class BiddingModel:
    """`model` is the linopy model. The other attributes are the parts that a plan is read from."""

    def __init__(
        self, problem: Problem, goal: Goal = "profit", tangents: tuple[float, ...] = FIRST_TANGENTS
    ) -> None:
        self.problem, self.goal, self.ledger = problem, goal, Ledger(problem)
        self.model = self.ledger.model
        self.sales: list[Sale] = []
        self.trades_mw: list[Expression] = []
        self.holds_reserve: Expression | None = None
        self.deviation_mw: Expression | None = None
        with linopy.options as options:
            options(semantics="v1")
            self._add_units(tangents)
            self._add_markets()
            self._add_limits()
            self._set_objective()
            if problem.extra and problem.company.units:
                self._name_output()
        if problem.extra:
            problem.extra(self.model, problem.company, problem.fan)

    def _add_units(self, tangents: tuple[float, ...]) -> None:
        ledger, company, decided = self.ledger, self.problem.company, self.problem.decided
        self.plants: Plants | None = None
        self.choice: OrderChoice | None = None
        if company.plants:
            on = add_on(ledger, Fleet(company.plants, company.horizon))
            if plants := [plant for plant in company.plants if plant.id not in decided.orders]:
                self.plants = Plants(ledger, plants, on, self._levels_of, tangents)
            if plants := [plant for plant in company.plants if plant.id in decided.orders]:
                self.choice = OrderChoice(ledger, plants, on)
        self.farms = add_farms(ledger, self.problem.farms) if self.problem.farms else None
        self.flexible_kinds = [kind.in_model(ledger, of) for kind, of in by_kind(company.flexible)]
        positions = [kind.position for kind in self.flexible_kinds]
        self.flexible = FlexiblePosition.together(positions) if positions else None
        self.generic: GenericTrades | None = None
        if company.portfolio.generic_unit and not decided.shares:
            self.generic = add_generic_unit(ledger, company.portfolio.generic_unit)
        ledger.earn(
            constant(self.model, labelled(fixed_earnings_eur(self.problem), ledger.scenario))
        )

    def _levels_of(self, plant: Plant) -> Levels:
        """What the plant's output may depend on: the last market in which it can still change."""
        if self.problem.balances(plant):
            return scenario_levels(self.problem)
        if plant.intraday_limit_mw:
            return intraday_levels(self.problem)
        return day_ahead_levels(self.problem, plant.id)

    def _add_markets(self) -> None:
        ledger, problem = self.ledger, self.problem
        position = self.plants.by_scenario if self.plants else None
        plants = position.units if position else ()
        if position and (alone := [plant for plant in plants if not problem.balances(plant)]):
            self._sell_alone(position.of(alone))
        if self.plants and (in_runs := self.plants.in_runs):
            self.sales.append(day_ahead.sell_apart_from_output(ledger, "run_", in_runs))
            intraday.buy_program_back(ledger, self.sales[-1].program_mw, self._likely_mw(in_runs))
        if self.farms:
            balancing = list(filter(problem.balances, plants))
            beside_wind = position.of(balancing) if position and balancing else None
            trade_mw = None
            if beside_wind and any(plant.intraday_limit_mw for plant in balancing):
                trade_mw = intraday.trade_beside_wind(ledger, beside_wind)
                self.trades_mw.append(trade_mw)
            groups = balance_groups(problem)
            self.sales.append(balance(ledger, groups, self.farms, beside_wind, trade_mw))
        if self.flexible:
            trade_flexible_output(ledger, self.flexible)
            if problem.policy.impact:
                face_slope(ledger, self.flexible, problem.policy.impact)
            left_eur = collateral_left_eur(problem.company, problem.decided.shares)
            generic_eur = self.generic.collateral_eur if self.generic else 0.0
            keep_within_collateral(ledger, self.flexible, left_eur, generic_eur)
        holding = [plant for plant in plants if plant.reserve_mw and not problem.policy.flat]
        if position and holding:
            self.holds_reserve = hold_reserve(ledger, position.of(holding))

    def _sell_alone(self, position: PlantPosition) -> None:
        ledger = self.ledger
        if self.problem.after_auction:
            self._follow_program(position)
            return
        if plants := [plant for plant in position.units if not plant.intraday_limit_mw]:
            self.sales.append(day_ahead.sell_output(ledger, position.of(plants)))
        if plants := [plant for plant in position.units if plant.intraday_limit_mw]:
            trading = position.of(plants)
            sale = day_ahead.sell_apart_from_output(ledger, "trading_", trading)
            where = trading.nodes.pairs(sale.nodes.node)
            self.sales.append(sale)
            self.trades_mw.append(
                intraday.trade_difference(ledger, trading, sale.program_mw, where)
            )

    def _follow_program(self, position: PlantPosition) -> None:
        """After the auction, output differs from the program by intraday trades alone."""
        nodes, program_mw = position.nodes, day_ahead.cleared_program_mw(self.ledger, position)
        if self.goal == "deviation":
            over, under = (nodes.add_variable(self.model, f"{s}_mw") for s in ("over", "under"))
            program_mw, self.deviation_mw = program_mw + over - under, over + under
        if self.problem.company.portfolio.markets.intraday:
            trade_mw = intraday.trade_difference(self.ledger, position, program_mw, nodes.holder)
            self.trades_mw.append(trade_mw)
        else:
            require(self.model, "follows_program", position.output_mw == program_mw, nodes.holder)

    def _likely_mw(self, in_runs: Running) -> Expression:
        """Output as if each plant ran all day, which is near enough for the friction on trades."""
        assert self.plants is not None
        runs = self.plants.run_values
        mw = [runs[plant.id].dispatch(plant.available.astype(int))[0] for plant in in_runs.units]
        return in_runs.on * labelled(
            np.array(mw), in_runs.unit, self.ledger.scenario, self.ledger.period
        )

    def _add_limits(self) -> None:
        ledger, problem, plants = self.ledger, self.problem, self.plants
        self.cover: Cover | None = None
        firm = [sale.firm_mw for sale in self.sales if sale.firm_mw is not None]
        firm += [plants.band.low_mw] if plants and plants.band else []
        self.firm_mw = joined(firm) if firm else None
        if shares := problem.decided.shares:
            if self.firm_mw is not None:
                hold_shares(ledger, self.firm_mw, shares)
        elif problem.company.has_contracts or self.generic:
            generic_mw = self.generic.share_mw if self.generic else None
            self.cover = cover_contracts(ledger, self.firm_mw, generic_mw, self.goal == "shortfall")
            undecided = ledger.known or not (problem.decided.modes or problem.late_commitment)
            if problem.company.has_contracts and plants and undecided and self.goal == "profit":
                tighten_cover(ledger, self.cover, plants.commitment.on)
        if plants and plants.next_day_mw is not None and (next_day := problem.policy.next_day):
            stay_ready(ledger, next_day, plants.next_day_mw)
        if problem.company.portfolio.connection:
            outlook = outlook_of(ledger, problem.company.farms)
            limit_connections(ledger, outlook, self.farms, self.flexible)
        as_sold = not (problem.company.portfolio.decides_after_auction or self.farms)
        is_produced = as_sold and problem.company.has_contracts
        self.exceeding = limit_emissions(
            ledger, self._plant_positions(), self.firm_mw if is_produced else None
        )

    def _plant_positions(self) -> list[Position]:
        """Of the plants whose output is in the model scenario by scenario."""
        positions: list[Position] = [self.choice.position] if self.choice else []
        return (
            [self.plants.by_scenario, *positions]
            if self.plants and self.plants.by_scenario
            else positions
        )

    def _set_objective(self) -> None:
        ledger, risk = self.ledger, self.problem.risk
        self.scenario_profit = ledger.scenario_profit()
        mean = ledger.expected(self.scenario_profit) + ledger.profit_in_expectation()
        objective = mean * (1 - risk.weight) + ledger.incentives()
        self.cvar = add_cvar(ledger, self.scenario_profit) if risk.shapes_plan else None
        if self.cvar is not None:
            objective += self.cvar * risk.weight
        if self.goal in ("so2", "nox"):
            objective = -ledger.expected(emitted_kg(ledger, self.goal, self._plant_positions()))
        elif self.goal != "profit":
            missed_mw = self.cover.shortfall_mw if self.cover else self.deviation_mw
            objective = mean * 0 if missed_mw is None else -ledger.expected(missed_mw)
        # linopy takes no constant in an objective, so a variable fixed at 1 carries it.
        fixed_eur = float(terms_of(objective)[1][0])
        one = add_variable(self.model, "one", [], lower=1, upper=1)
        self.model.add_objective(objective - fixed_eur + one * fixed_eur, sense="max")

    def outputs_mw(self) -> list[Expression]:
        """Of the units whose output is in the model scenario by scenario."""
        positions = self._plant_positions() + ([self.farms] if self.farms else [])
        positions += [self.flexible] if self.flexible else []
        return [position.output_mw for position in positions]

    def _name_output(self) -> None:
        """The variable `output_mw`, for constraints that are added from outside."""
        unit, ledger = Units(units=self.problem.company.units).unit, self.ledger
        may_buy = [each.id for each in self.problem.company.flexible]
        least_mw = labelled(np.where(unit.isin(may_buy), -np.inf, 0), unit)
        indexes = [unit, ledger.scenario, ledger.period]
        output_mw = add_variable(self.model, "output_mw", indexes, least_mw)
        require(self.model, "output", output_mw == of_units(joined(self.outputs_mw()), unit))
