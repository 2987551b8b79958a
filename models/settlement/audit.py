"""Check a bid, knowing nothing of the model that made it."""

from collections.abc import Iterable, Iterator

import numpy as np

from models.arrays import Floats
from models.market.calendar import Horizon
from models.market.orders import Bid, LaterOffers
from models.portfolio.company import Company
from models.portfolio.plant import Farm, Plant
from models.portfolio.units import GENERIC_UNIT_ID, GenericUnit
from models.scenarios.fan import Fan
from models.settlement import accounts
from models.settlement.accounts import Line, Operation
from models.settlement.book import Book, Steps, by_period, by_unit
from models.settlement.cover import check_capacity, check_contracts
from models.settlement.form import (
    check_form,
    check_prices,
    check_rows,
    check_schedule,
    check_steps,
)
from models.settlement.limits import check_cvar, check_emissions
from models.settlement.physics import (
    MW_NOISE,
    band_fits,
    check_modes,
    check_output,
    first_of,
    limits_mw,
)
from models.settlement.result import AuditReport, Violation


def audit(company: Company, bid: Bid, fan: Fan) -> AuditReport:
    """Check the market's rules, then clear the offers in every scenario and check what follows."""
    if malformed := tuple(check_form(bid, company, fan.scenarios)):
        return AuditReport(malformed, np.nan, np.full(fan.scenarios, np.nan), np.nan)
    book = Book(bid, company.horizon.periods, company.horizon.period_hours)
    violations = [*check_contracts(company, book), *check_capacity(company, book)]
    if any(violation.rule == "mode" for violation in violations):
        return AuditReport(tuple(violations), np.nan, np.full(fan.scenarios, np.nan), np.nan)
    trial = _Trial(company, book, fan)
    violations += trial.violations
    violations += check_emissions(company.portfolio.emissions, trial.emitted, fan.probability)
    violations += check_cvar(company.portfolio.risk, trial.profit_eur, fan.probability)
    return AuditReport(
        tuple(dict.fromkeys(violations)),
        float(fan.probability @ trial.profit_eur),
        trial.profit_eur,
        book.collateral_eur(),
    )


class _Trial:
    """The offers cleared against the fan, one unit at a time so that memory stays small."""

    def __init__(self, company: Company, book: Book, fan: Fan) -> None:
        self.company, self.book, self.fan = company, book, fan
        self.violations: list[Violation] = []
        self.emitted = accounts.no_emissions(fan.scenarios)
        self.profit_eur = np.full(fan.scenarios, accounts.allowance_eur(company))
        thermal = sum(map(self._run_plant, company.plants), np.zeros(fan.day_ahead.shape))
        wind = sum(map(self._run_farm, company.farms), np.zeros(fan.day_ahead.shape))
        if company.portfolio.generic_unit:
            thermal += self._run_generic_unit(company.portfolio.generic_unit)
        strategy = company.portfolio.strategy
        surplus, deficit = fan.surplus_price, fan.deficit_price
        if surplus is None or deficit is None:
            surplus = fan.day_ahead - strategy.imbalance_penalty
            deficit = fan.day_ahead + strategy.imbalance_penalty
        for mw in [thermal + wind] if strategy.coordinated else [thermal, wind]:
            self.profit_eur += accounts.imbalance_eur(mw, surplus, deficit, book.period_hours)

    def _book(self, unit: str, operation: Operation, lines: Iterable[Line] = ()) -> Floats:
        """Add up a unit's euros, and return its imbalance."""
        sales = accounts.unit_lines(self.company, self.book, unit, operation, self.fan.day_ahead)
        self.profit_eur += sum(eur for _, _, eur in (*sales, *lines))
        return operation.imbalance

    def _run_plant(self, plant: Plant) -> Floats:
        book, prices = self.book, self.fan.day_ahead
        cleared, share = book.clear(plant.id, prices), book.scheduled(plant.id, "bilateral_mw")
        # The unit runs even where a must-run step is rejected, and the difference is imbalance.
        program = share + cleared.matched_mw
        if plant.id not in book.complex_orders and prices.min() < self.company.must_run_price:
            sales, sure = book.sales(plant.id), prices.clip(self.company.must_run_price)
            program += sales.at_or_below(sure) - sales.at_or_below(prices)
        operation = Operation(cleared.modes, share, cleared.matched_mw, program)
        if plant.id in book.recourse:
            operation = self._follow_recourse(plant, operation)
        self.violations += check_output(plant, operation.modes, operation.output)
        accounts.add_emissions(
            self.emitted, accounts.emissions_of(plant, operation, book.period_hours)
        )
        return self._book(plant.id, operation, accounts.plant_lines(self.company, plant, operation))

    def _follow_recourse(self, plant: Plant, sold: Operation) -> Operation:
        unit, fan, company = plant.id, self.fan, self.company
        modes = self.book.planned(unit, "mode").astype(int)
        output, trade, reserve = (
            self.book.planned(unit, column) for column in ("output_mw", "intraday_mw", "reserve_mw")
        )
        self.violations += check_modes(plant, modes, company.horizon)
        whole_band = np.abs(reserve - plant.reserve_mw) <= MW_NOISE
        broken = {
            "intraday_limit": np.abs(trade) > plant.intraday_limit_mw + MW_NOISE,
            "reserve": (reserve != 0) & ~(whole_band & band_fits(plant, modes, output)),
            "commitment": (modes != sold.modes)
            & (company.portfolio.strategy.commitment == "day_ahead"),
            "program": (np.abs(output - trade - sold.output) > MW_NOISE) & (not company.farms),
        }
        for rule, where in broken.items():
            self.violations += first_of(
                where, unit, rule, "the plan for a scenario breaks this rule"
            )
        for mw, prices in ((trade, fan.intraday), (reserve, fan.reserve)):
            if prices is not None:
                self.profit_eur += self.book.period_hours * (mw * prices).sum(axis=1)
        return Operation(modes, sold.bilateral, sold.matched, output, trade, reserve)

    def _run_farm(self, farm: Farm) -> Floats:
        book, cleared = self.book, self.book.clear(farm.id, self.fan.day_ahead)
        output = blowing = farm.blowing_mw(self.fan.wind_share(farm.id))
        if farm.id in book.recourse:
            output = book.planned(farm.id, "output_mw")
            wrong = np.abs(output - output.clip(0 if farm.curtailable else blowing, blowing))
            detail = "it plans {} MW with wind for {}"
            self.violations += first_of(wrong > MW_NOISE, farm.id, "wind", detail, output, blowing)
        share = book.scheduled(farm.id, "bilateral_mw")
        return self._book(farm.id, Operation(cleared.modes, share, cleared.matched_mw, output))

    def _run_generic_unit(self, generic: GenericUnit) -> Floats:
        operation = accounts.operate_generic_unit(self.book, generic, self.fan.day_ahead)
        unheld = np.abs(operation.imbalance)
        detail = "{} MW more may stay uncleared than the after-market contracts hold"
        self.violations += first_of(
            unheld > MW_NOISE, GENERIC_UNIT_ID, "after_market", detail, unheld
        )
        lines = accounts.generic_lines(self.book, generic, operation)
        return self._book(GENERIC_UNIT_ID, operation, lines)


def audit_later(
    company: Company, bid: Bid, day_ahead: Floats, later: LaterOffers
) -> tuple[Violation, ...]:
    """Check the reserve and intraday offers against what the day-ahead auction matched."""
    horizon, plants = company.horizon, [plant.id for plant in company.plants]
    intraday = horizon.intraday
    malformed = (
        *check_steps(later.intraday_steps, plants, intraday),
        *check_rows(later.reserve, plants, horizon.periods),
        *check_prices(later.reserve, horizon),
        *check_schedule(later.schedule, company),
    )
    if malformed:
        return malformed
    book = Book(bid, horizon.periods, horizon.period_hours)
    return tuple(
        violation
        for plant in company.plants
        for violation in _check_later(company, book, plant, day_ahead, later, intraday)
    )


def _check_later(
    company: Company,
    book: Book,
    plant: Plant,
    prices: Floats,
    later: LaterOffers,
    intraday: Horizon,
) -> Iterator[Violation]:
    unit, periods, repeats = plant.id, book.periods, intraday.periods // book.periods
    schedule, cleared = by_unit(later.schedule)[unit], book.clear(unit, prices[None, :])
    modes = by_period(schedule, "mode", periods).astype(int)
    yield from check_modes(plant, modes, company.horizon)
    fixed = ["bilateral_mw", "futures_mw"]
    fixed += ["mode"] if company.portfolio.strategy.commitment == "day_ahead" else []
    for column in fixed:
        changed = np.abs(by_period(schedule, column, periods) - book.scheduled(unit, column))
        yield from first_of(
            changed > MW_NOISE, unit, "schedule", f"{column} differs from the bid's"
        )
    band = by_period(by_unit(later.reserve).get(unit), "mw", periods)
    wrong = (band > 0) & ((modes == 0) | (band > plant.reserve_mw + MW_NOISE))
    yield from first_of(wrong, unit, "reserve", "it cannot hold a band of {} MW", band)
    program = book.scheduled(unit, "bilateral_mw") + cleared.matched_mw[0]
    rooms = {"sell": (limits_mw(plant, modes)[1] - program).clip(0), "buy": program}
    for side, room in rooms.items():
        steps = Steps.of(by_unit(later.intraday_steps).get(unit), side, intraday.periods)
        offered, most = steps.mw.sum(axis=0), room.clip(max=plant.intraday_limit_mw).repeat(repeats)
        detail = f"it offers to {side} {{}} MW and has room for {{}}"
        yield from first_of(
            offered > most + MW_NOISE, unit, "intraday_limit", detail, offered, most
        )
