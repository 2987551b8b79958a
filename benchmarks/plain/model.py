"""The markets, contracts and limits of the plain model."""

import numpy as np

from benchmarks.plain.matrix import Matrix, PlainResult, Terms, scaled
from benchmarks.plain.units import Machine, Units
from models.arrays import Floats, Ints
from models.market.calendar import Horizon
from models.portfolio.portfolio import Portfolio
from models.scenarios.fan import Fan
from models.units.generic.table import GenericUnit
from models.units.thermal.table import Thermal


def solve_plain(
    portfolio: Portfolio, fan: Fan, gap: float, seconds: float, tangents: int = 12, **options: bool
) -> PlainResult:
    """Quadratic costs become evenly spaced tangents. Wind goes with thermal units alone.

    `options` are those of HiGHS.
    """
    model = _Model(portfolio, fan, tangents)
    for name, value in options.items():
        model.matrix.highs.setOptionValue(name, value)
    return model.solve(gap, seconds)


class _Model:
    def __init__(self, portfolio: Portfolio, fan: Fan, tangents: int) -> None:
        self.portfolio, self.fan, self.tangents = portfolio, fan, tangents
        self.matrix, horizon = Matrix(), Horizon.undated(fan.periods)
        self.hours, self.shape = horizon.period_hours, fan.day_ahead.shape
        self.heads = np.unique(fan.branch_index, return_index=True)[1]
        late = portfolio.strategy.commitment == "per_scenario"
        self.units = Units(self.matrix, horizon, fan.scenarios if late else 1)
        self.machines = [self.units.thermal(unit) for unit in portfolio.thermal]
        self.machines += [m for plant in portfolio.combined_cycle for m in self.units.cycle(plant)]
        self.profit = scaled(-1, self.units.switching_eur)
        self.sure_eur = np.zeros(fan.scenarios)
        self.output = [self.matrix.columns(self.shape) for _ in self.machines]
        self.reach = [self._run(*pair) for pair in zip(self.machines, self.output, strict=True)]
        if portfolio.wind:
            self._offer_with_wind()
        else:
            self._offer_by_unit()
        self._limit_emissions()

    def _earn(self, hourly: Terms) -> None:
        self.profit += scaled(self.hours, hourly)

    def _run(self, machine: Machine, mw: Ints) -> Terms:
        plant, co2_price = machine.plant, self.portfolio.emissions.co2_price
        cost = self.units.running_cost(machine, mw, self.tangents)
        self._earn(scaled(-1 - co2_price * plant.co2_t_per_eur, cost))
        self._earn([(-co2_price * plant.co2_t_per_mwh, mw)])
        return self.units.reachable(machine, mw)

    def _within_limits(self, machine: Machine, mw: Terms, band: Terms) -> None:
        on = machine.status.on
        self.matrix.rows([*mw, *scaled(-1, band), (-machine.spec.min_mw, on)], low=0)
        self.matrix.rows([*mw, *band, (-machine.spec.max_mw, on)], high=0)

    def _offer(self, prices: Floats) -> Ints:
        mw = self.matrix.columns(prices.shape)
        if not self.portfolio.strategy.foresight:
            rising = np.take_along_axis(mw, prices.argsort(axis=0), axis=0)
            most = np.where(np.diff(np.sort(prices, axis=0), axis=0) > 0, np.inf, 0)
            self.matrix.rows([(1, rising[1:]), (-1, rising[:-1])], 0, most)
        return mw

    def _offer_by_unit(self) -> None:
        matrix, fan, portfolio = self.matrix, self.fan, self.portfolio
        bilateral: Terms = []
        futures: dict[str, Terms] = {future.id: [] for future in portfolio.future}
        for machine, output in zip(self.machines, self.output, strict=True):
            share, matched = matrix.columns((fan.periods,)), self._offer(fan.day_ahead[self.heads])
            bilateral.append((1, share))
            owed: Terms = []
            for future in portfolio.future:
                if future.units is None or machine.plant.id in future.units:
                    owed.append((1, matrix.columns((fan.periods,))))
                    futures[future.id].append(owed[-1])
            matrix.rows([*owed, (-1, matched)], high=0)
            self._within_limits(machine, [(1, share), (1, matched)], [])
            sold: Terms = [(1, share), (1, matched[fan.branch_index])]
            matrix.rows([*sold, *self._later_markets(machine, output), (-1, output)], 0, 0)
            self._earn([(fan.day_ahead, matched[fan.branch_index])])
        duty = np.zeros(fan.periods)
        for contract in portfolio.bilateral:
            mw, price = (self._by_period(value) for value in (contract.mw, contract.price))
            duty, self.sure_eur = duty + mw, self.sure_eur + self.hours * mw @ price
        if portfolio.generic_unit:
            bilateral.append((1, self._generic_share(portfolio.generic_unit, duty)))
        matrix.rows(bilateral, duty, duty)
        for future in portfolio.future:
            mw = self._by_period(future.mw)
            matrix.rows(futures[future.id], mw, mw)
            self.sure_eur += self.hours * (future.price - fan.day_ahead) @ mw

    def _by_period(self, value: float | list[float]) -> Floats:
        return np.repeat(value, self.fan.periods // np.size(value))

    def _later_markets(self, machine: Machine, output: Ints) -> Terms:
        """Hold the reserve, and give the intraday trade."""
        matrix, fan, plant, top = self.matrix, self.fan, machine.plant, machine.spec.max_mw
        trade: Terms = []
        band: Terms = []
        if self.portfolio.markets.intraday:
            limit = top if plant.intraday_limit_mw is None else plant.intraday_limit_mw
            trade = [(1, matrix.columns(self.shape, -limit, limit))]
            self._earn(scaled(fan.series("intraday"), trade))
        if self.portfolio.markets.reserve and plant.reserve_mw:
            holds = matrix.binaries((len(self.heads), fan.periods))[fan.branch_index]
            band = [(plant.reserve_mw, holds)]
            self._earn(scaled(fan.series("reserve"), band))
            before = self.units.delayed(output, plant.initial_mw or 0)
            room = np.full(fan.periods, top + self.hours * (plant.reserve_max_ramp_mw or 4 * top))
            room[0] += top * (plant.initial_mw is None)
            for sign in (1, -1):
                matrix.rows([(sign, output), (-sign, before), (top, holds)], high=room)
        if trade or band:
            self._within_limits(machine, [(1, output)], band)
        return trade

    def _generic_share(self, unit: GenericUnit, duty: Floats) -> Ints:
        matrix, prices = self.matrix, self.fan.day_ahead
        taken, sells = matrix.binaries(duty.shape), matrix.binaries(duty.shape)
        share, sale, purchase = (matrix.columns(duty.shape) for _ in range(3))
        matrix.rows([(unit.vpp_mw, taken), (1, purchase), (-1, sale), (-1, share)], 0, 0)
        matrix.rows([(1, sale), (-unit.vpp_mw, sells)], high=0)
        matrix.rows([(1, purchase), (duty, sells)], high=duty)
        matrix.rows([(1.0 * (prices < unit.sale_price), sale)], high=unit.sale_limit_mw)
        matrix.rows(
            [(1.0 * (prices >= unit.purchase_price), purchase)], high=unit.purchase_limit_mw
        )
        self._earn([(-unit.vpp_price * unit.vpp_mw, taken)])
        self._earn([(prices.clip(min=unit.sale_price), sale)])
        self._earn([(-prices.clip(max=unit.purchase_price), purchase)])
        return share

    def _offer_with_wind(self) -> None:
        matrix, fan = self.matrix, self.fan
        for machine, output in zip(self.machines, self.output, strict=True):
            self._within_limits(machine, [(1, output)], [])
        thermal: Terms = [(1, output) for output in self.output]
        reach, wind = [term for terms in self.reach for term in terms], []
        for farm in self.portfolio.wind:
            blowing = farm.capacity_mw * fan.series("wind")
            wind.append(matrix.columns(self.shape, blowing * (not farm.curtailable), blowing))
        farms: Terms = [(1, output) for output in wind]
        wind_mw = sum(farm.capacity_mw for farm in self.portfolio.wind)
        groups = [(thermal + farms, reach, wind_mw)]
        if not self.portfolio.strategy.coordinated:
            groups = [(thermal, reach, 0.0), (farms, [], wind_mw)]
        for made, reachable, capacity_mw in groups:
            offer = self._offer(fan.day_ahead)
            surplus, deficit = matrix.columns(self.shape), matrix.columns(self.shape)
            matrix.rows([(1, offer), *scaled(-1, reachable)], high=capacity_mw)
            matrix.rows([*made, (1, deficit), (-1, surplus), (-1, offer)], 0, 0)
            self._earn([(fan.day_ahead, offer), (fan.series("surplus_price"), surplus)])
            self._earn([(-fan.series("deficit_price"), deficit)])

    def _limit_emissions(self) -> None:
        matrix, rules, each = self.matrix, self.portfolio.emissions, (self.fan.scenarios, 1)
        self.sure_eur += rules.co2_price * rules.co2_allowance_t
        for gas, limit in rules.limits_kg.items():
            kg: Terms = []
            big = limit
            for machine, output in zip(self.machines, self.output, strict=True):
                if isinstance(machine.plant, Thermal):
                    rate = self.hours * getattr(machine.plant, f"{gas}_kg_per_mwh")
                    kg.append((rate, output))
                    big += rate * machine.spec.max_mw * self.fan.periods
            if not rules.exceed_probability:
                matrix.rows(kg, high=limit, shape=each)
                continue
            over, kg_if_over = matrix.binaries(each), matrix.columns(each)
            matrix.rows([*kg, (-big, over)], limit - big, limit, each)
            matrix.rows([(1, kg_if_over), (-big, over)], high=0)
            for sign in (1, -1):
                difference = scaled(sign, [*kg, (-1, kg_if_over)])
                matrix.rows([*difference, (big, over)], high=big, shape=each)
            chance, mean = self.fan.probability[:, None], (1 + rules.exceed_fraction) * limit
            matrix.rows([(chance, over)], high=rules.exceed_probability, shape=(1, 1))
            matrix.rows([(chance, kg_if_over), (-mean * chance, over)], high=0, shape=(1, 1))

    def solve(self, gap: float, seconds: float) -> PlainResult:
        matrix, risk, chance = self.matrix, self.portfolio.risk, self.fan.probability[:, None]
        if risk.min_cvar is not None:
            level, short = matrix.columns((1, 1), low=-np.inf), matrix.columns(chance.shape)
            terms: Terms = [*self.profit, (1, short), (-1, level)]
            matrix.rows(terms, low=-self.sure_eur[:, None], shape=chance.shape)
            tail: Terms = [(1, level), (-chance / (1 - risk.confidence), short)]
            matrix.rows(tail, low=risk.min_cvar, shape=(1, 1))
        sure_eur = float(self.fan.probability @ self.sure_eur)
        return matrix.maximise(scaled(chance, self.profit), sure_eur, gap, seconds)
