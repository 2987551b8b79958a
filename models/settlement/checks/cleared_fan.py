"""The offers cleared in every scenario of the fan."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from models.arrays import Floats
from models.portfolio.company import Company
from models.scenarios.fan import Fan
from models.settlement import accounts
from models.settlement.accounts import Line, Operation
from models.settlement.book import Book
from models.settlement.checks.outcomes import possible_schedules
from models.settlement.connections import farms_feeding, farms_within
from models.settlement.flexible import FlexibleRun, check_flexible, outputs_mw
from models.settlement.result import Violation, first_of
from models.settlement.tolerance import MW_NOISE
from models.settlement.units import generic_checker
from models.settlement.units.farm import FarmChecker
from models.settlement.units.plant import PlantChecker


def imbalance_prices(company: Company, fan: Fan) -> tuple[Floats, Floats]:
    """The fan's surplus and deficit prices, or else day-ahead less and plus the penalty."""
    if fan.surplus_price is None or fan.deficit_price is None:
        penalty = company.portfolio.strategy.imbalance_penalty
        return fan.day_ahead - penalty, fan.day_ahead + penalty
    return fan.surplus_price, fan.deficit_price


class ClearedFan:
    """Clears one unit at a time, so that memory stays small.

    It leaves the `violations` found and, by scenario, `profit_eur` and the kg `emitted`. Under a
    hard limit, a unit with blocks or a complex order counts as emitting the most that it can. The
    steps of a daily bid clear within their planned range. `unit_profit_eur` is each unit's part,
    before imbalance.
    """

    def __init__(
        self,
        company: Company,
        book: Book,
        fan: Fan,
        plants: Sequence[PlantChecker],
        farms: Sequence[FarmChecker],
    ) -> None:
        self.company, self.book, self.fan = company, book, fan
        self.violations: list[Violation] = []
        self.emitted = accounts.no_emissions(fan.scenarios)
        self.profit_eur = np.zeros(fan.scenarios)
        self.unit_profit_eur: dict[str, Floats] = {}
        self._earn(accounts.company_lines(company, fan.day_ahead))
        thermal = sum(map(self._run_plant, plants), np.zeros(fan.day_ahead.shape))
        flexible, broken = check_flexible(company, book, fan)
        self.violations += broken
        thermal += sum(map(self._book_flexible, flexible.values()))
        wind = sum(self._run_farms(farms, outputs_mw(flexible)), np.zeros(fan.day_ahead.shape))
        generic = self._run_generic_unit()
        if company.portfolio.strategy.coordinated:
            self._settle_imbalance(thermal + generic + wind, generic)
        else:
            self._settle_imbalance(thermal + generic, generic)
            self._settle_imbalance(wind, 0.0)

    def _earn(self, lines: Iterable[Line]) -> None:
        for unit, _, eur in lines:
            self.profit_eur += eur
            if unit is not None:
                self.unit_profit_eur[unit] = self.unit_profit_eur.get(unit, 0) + eur

    def _settle_imbalance(self, net_mw: Floats, generic_mw: Floats | float) -> None:
        company, hours = self.company, self.book.period_hours
        surplus, deficit = imbalance_prices(company, self.fan)
        prices = accounts.imbalance_price(net_mw, surplus, deficit, self.fan.day_ahead)
        self._earn(accounts.imbalance_lines(company, net_mw, generic_mw, prices, hours))

    def _book(self, unit: str, operation: Operation, lines: Iterable[Line] = ()) -> Floats:
        """Add up a plant's or a farm's euros, and return its imbalance."""
        sales = accounts.unit_lines(self.company, self.book, unit, operation, self.fan.day_ahead)
        self._earn(accounts.with_tax(self.company, unit, operation.bilateral, (*sales, *lines)))
        return operation.imbalance

    def _run_plant(self, checker: PlantChecker) -> Floats:
        book, unit, prices = self.book, checker.id, self.fan.day_ahead
        cleared, share = (
            book.clear(unit, prices, as_planned=True),
            book.scheduled(unit, "bilateral_mw"),
        )
        # The unit runs even where a must-run step is rejected, and the difference is imbalance.
        program = share + cleared.matched_mw
        program += book.rejected_must_run_mw(unit, prices, self.company.must_run_price)
        modes, planned = cleared.modes, program
        trade: Floats | float = 0.0
        if unit in book.recourse:
            modes, planned = (
                book.in_scenarios(unit, "mode").astype(int),
                book.in_scenarios(unit, "output_mw"),
            )
            trade = book.in_scenarios(unit, "intraday_mw")
        self.violations += checker.check_program(modes, planned, share)
        output = checker.output_for(modes, planned, share)
        operation = Operation(modes, share, cleared.matched_mw, output, trade)
        lines = list(accounts.plant_lines(self.company, checker.plant, operation))
        if unit in book.recourse:
            self._check_recourse(checker, operation, program)
            lines += self._later_lines(unit)
        self._emit(checker, operation)
        return self._book(unit, operation, lines)

    def _check_recourse(self, checker: PlantChecker, run: Operation, program_mw: Floats) -> None:
        """Check what the bid says the unit would do after the auction."""
        unit, company = checker.id, self.company
        band, trade = self.book.in_scenarios(unit, "reserve_mw"), np.asarray(run.intraday)
        self.violations += checker.check_modes(run.modes)
        holds = np.abs(band - checker.reserve_mw) <= MW_NOISE
        holds &= checker.band_fits(run.modes, run.output, band)
        sold = checker.output_for(run.modes, program_mw + trade, run.bilateral)
        # Between ticks, the two sides may stand for the two ends of the unit's narrow range.
        planned = self.book.in_scenarios(unit, "output_mw")
        unsold = np.minimum(np.abs(run.output - sold), np.abs(planned - program_mw - trade))
        fixed = company.portfolio.strategy.commitment == "day_ahead"
        broken = {
            ("intraday_limit", "it trades beyond its intraday limit"): (
                np.abs(trade) > checker.intraday_limit_mw + MW_NOISE
            ),
            ("reserve", "it counts on a reserve band that it cannot hold"): (band != 0) & ~holds,
            ("commitment", "it departs from its schedule"): (
                (run.modes != self.book.scheduled(unit, "mode")) & fixed
            ),
            ("program", "its output is not what it sold"): (unsold > MW_NOISE)
            & (not company.farms),
        }
        for (rule, detail), where in broken.items():
            self.violations += first_of(where, unit, rule, f"in a scenario {detail}")

    def _later_lines(self, unit: str) -> Iterator[Line]:
        for market, prices in (("intraday", self.fan.intraday), ("reserve", self.fan.reserve)):
            if prices is not None:
                mw = self.book.in_scenarios(unit, f"{market}_mw")
                yield unit, market, self.book.period_hours * (mw * prices).sum(axis=1)

    def _emit(self, checker: PlantChecker, operation: Operation) -> None:
        book, rules = self.book, self.company.portfolio.emissions
        emitted = accounts.emissions_of(checker.plant, operation, book.period_hours)
        if rules.limits_kg and not rules.exceed_probability and book.is_conditional(checker.id):
            # The auction takes each unit's order on its own, so every unit's worst can coincide.
            most_mwh = book.period_hours * max(
                checker.output_for(schedule.modes, schedule.most_mw, operation.bilateral).sum()
                for schedule in possible_schedules(self.company, book, checker.id)
            )
            for gas, rate in checker.plant.kg_per_mwh.items():
                emitted[f"{gas}_kg"] = np.full(self.fan.scenarios, rate * most_mwh)
        accounts.add_emissions(self.emitted, emitted)

    def _book_flexible(self, run: FlexibleRun) -> Floats:
        self._earn(run.checker.lines(run.operation, self.fan.day_ahead))
        self._earn([(run.checker.id, "water", run.checker.stock_eur(run.followed))])
        return run.operation.imbalance

    def _run_farms(
        self, farms: Sequence[FarmChecker], stores_mw: dict[str, Floats]
    ) -> list[Floats]:
        available = {farm.id: farm.available_mw(self.fan.farm_share(farm)) for farm in farms}
        output, links = dict(available), self.company.portfolio.connection
        for farm in (farm for farm in farms if farm.id in self.book.recourse):
            output[farm.id] = self.book.in_scenarios(farm.id, "output_mw")
            self.violations += farm.check_output(output[farm.id], available[farm.id])
        output = farms_feeding(links, farms_within(links, output, stores_mw), available, stores_mw)
        return [self._book_farm(farm, output[farm.id]) for farm in farms]

    def _book_farm(self, farm: FarmChecker, output: Floats) -> Floats:
        book, cleared = self.book, self.book.clear(farm.id, self.fan.day_ahead, as_planned=True)
        share = book.scheduled(farm.id, "bilateral_mw")
        self._earn(farm.ppa_lines(output, self.fan.day_ahead, book.period_hours))
        return self._book(farm.id, Operation(cleared.modes, share, cleared.matched_mw, output))

    def _run_generic_unit(self) -> Floats | float:
        if (generic := generic_checker(self.company)) is None:
            return 0.0
        operation = generic.operate(self.book, self.fan.day_ahead)
        self.violations += generic.check_operation(operation)
        self._earn(generic.lines(self.book, operation, self.fan.day_ahead))
        return operation.imbalance
