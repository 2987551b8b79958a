"""The whole portfolio file, and the rules that span its tables."""

from collections import Counter
from collections.abc import Hashable, Iterable
from typing import Literal, Self

from pydantic import Field, ValidationInfo, field_validator, model_validator

from models.market.afternoon import RESERVE, SESSIONS, Step
from models.portfolio.connection import Connection
from models.portfolio.dated import Bilateral, Co2Price, FuelPrice, Future, Outage, StateOverride
from models.portfolio.listing import Listing, UnitTable
from models.portfolio.settings import Charges, Emissions, Markets, Risk, Scenarios, Strategy
from models.portfolio.table import Name, OrderKind, Table, require
from models.units.cycle.table import CombinedCycle
from models.units.farm.table import Ppa, Solar, Wind, check_ppas
from models.units.flexible.table import FlexibleTable
from models.units.generic.table import GENERIC_UNIT_ID, GenericUnit
from models.units.storage.table import Storage
from models.units.thermal.table import Thermal

MAX_UNITS = 1000


class Portfolio(Table):
    name: Name
    zone: Literal["ES", "PT"] = "ES"
    strategy: Strategy = Strategy()
    scenarios: Scenarios = Scenarios()
    emissions: Emissions = Emissions()
    risk: Risk = Risk()
    charges: Charges = Charges()
    thermal: list[Thermal] = Field(default=[], max_length=MAX_UNITS)
    combined_cycle: list[CombinedCycle] = Field(default=[], max_length=MAX_UNITS)
    wind: list[Wind] = Field(default=[], max_length=MAX_UNITS)
    solar: list[Solar] = Field(default=[], max_length=MAX_UNITS)
    storage: list[Storage] = Field(default=[], max_length=MAX_UNITS)
    connection: list[Connection] = Field(default=[])
    generic_unit: GenericUnit | None = None
    bilateral: list[Bilateral] = Field(default=[])
    future: list[Future] = Field(default=[])
    ppa: list[Ppa] = Field(default=[])
    outage: list[Outage] = Field(default=[])
    fuel_price: list[FuelPrice] = Field(default=[])
    co2_price: list[Co2Price] = Field(default=[])
    state: list[StateOverride] = Field(default=[])
    # Last, since what `intraday` means depends on the units.
    markets: Markets = Markets()

    @field_validator("markets")
    @classmethod
    def _today_where_the_paper_cannot(cls, markets: Markets, info: ValidationInfo) -> Markets:
        """The paper's market takes only plants with curves, and farms: the rest get session 1."""
        tables = info.data
        default = tables.get("strategy", Strategy()).orders
        plants = (*tables.get("thermal", ()), *tables.get("combined_cycle", ()))
        units = (unit for listed in tables.values() if isinstance(listed, list) for unit in listed)
        is_beyond = any(isinstance(unit, FlexibleTable) for unit in units)
        is_beyond |= any((p.orders or default) != "curves" for p in plants)
        if markets.intraday and is_beyond and not markets.reserve:
            return markets.model_copy(update={"intraday": False, "sessions": [1]})
        return markets

    @property
    def plants(self) -> list[Thermal | CombinedCycle]:
        return [*self.thermal, *self.combined_cycle]

    @property
    def farms(self) -> list[Wind | Solar]:
        return [*self.wind, *self.solar]

    @property
    def flexible(self) -> list[FlexibleTable]:
        """The units that cover no contract, and buy or sell on their own."""
        return [*self.storage]

    @property
    def listings(self) -> list[Listing]:
        """Every unit but the generic one."""
        units: list[UnitTable] = [*self.plants, *self.farms, *self.flexible]
        return list(map(Listing.of, units))

    @property
    def has_generic_unit(self) -> bool:
        """It has one without a [generic_unit] table too, if it buys a contract in the market."""
        return bool(self.generic_unit) or any(each.cover == "market" for each in self.bilateral)

    @property
    def sessions(self) -> tuple[int, ...]:
        """Those of today's intraday auctions in which it takes part."""
        return tuple(self.markets.sessions or ())

    @property
    def steps(self) -> tuple[Step, ...]:
        """Its auctions after the day-ahead one, in the order of their gates."""
        steps = [*(SESSIONS[number] for number in self.sessions), *[RESERVE] * self.markets.afrr]
        return tuple(sorted(steps, key=lambda step: step.gate_hour))

    @property
    def reserve_units(self) -> dict[str, float]:
        """The `reserve_mw` of each plant and store that has at least a whole MW."""
        return {u.id: u.reserve_mw for u in (*self.plants, *self.storage) if u.reserve_mw >= 1}

    @property
    def decides_after_auction(self) -> bool:
        """Whether the paper's second step follows the day-ahead results."""
        late_starts = self.strategy.commitment == "per_scenario"
        return self.markets.reserve or self.markets.intraday or late_starts

    @property
    def scenario_count(self) -> int:
        """The size of the daily fan: as set, or what this kind of portfolio solves in good time."""
        if self.scenarios.count:
            return self.scenarios.count
        if self.farms or self.decides_after_auction:
            return 20
        curves = [unit for unit in self.thermal if self.orders_of(unit) == "curves"]
        ramped = any(
            u.ramp_up_mw or u.ramp_down_mw or u.startup_mw or u.shutdown_mw for u in curves
        )
        return 50 if ramped or self.emissions.limits_kg or self.risk.shapes_plan else 200

    def orders_of(self, plant: Thermal | CombinedCycle) -> OrderKind:
        return plant.orders or self.strategy.orders

    def offers_blocks(self, store: Storage) -> bool:
        """A store with water offers curves, whatever the strategy."""
        has_water = store.water_value is not None or bool(store.inflow_mw)
        return (store.orders or self.strategy.orders) == "blocks" and not has_water

    @model_validator(mode="after")
    def _names_are_unique(self) -> Self:
        units = [unit.id for unit in self.listings]
        units += [GENERIC_UNIT_ID] if self.has_generic_unit else []
        require(
            self.listings or self.generic_unit,
            "there is no unit; add a [[thermal]], [[combined_cycle]], [[wind]], [[solar]] or "
            "[[storage]] table",
        )
        _once(units, "units have the id")
        codes = [plant.omie_code for plant in self.plants] + [*{f.omie_code for f in self.wind}]
        codes += {farm.omie_code for farm in self.solar}
        traders: list[FlexibleTable | GenericUnit] = list(self.flexible)
        traders += [self.generic_unit] if self.generic_unit else []
        for trader in traders:
            codes += [trader.omie_code, trader.omie_purchase_code]
        buying = {contract.omie_code for contract in self.bilateral} - {None}
        require(
            len(buying) < 2,
            "the generic unit buys every [[bilateral]] through one offer unit; give one omie_code",
        )
        _once(
            filter(None, [*codes, *buying]), "units that cannot share an offer have the omie_code"
        )
        _once((contract.id for contract in self.bilateral), "[[bilateral]] tables have the id")
        _once((link.id for link in self.connection), "[[connection]] tables have the id")
        _once((contract.id for contract in self.future), "[[future]] tables have the id")
        _once((contract.id for contract in self.ppa), "[[ppa]] tables have the id")
        _once((f"{s.unit} on {s.day}" for s in self.state), "[[state]] tables are for")
        _once((f"{p.fuel} from {p.first_day}" for p in self.fuel_price), "[[fuel_price]] are for")
        _once((str(p.first_day) for p in self.co2_price), "[[co2_price]] tables are from")
        return self

    @model_validator(mode="after")
    def _references_exist(self) -> Self:
        plants = {plant.id: plant for plant in self.plants}
        for future in (future for future in self.future if future.settlement == "physical"):
            require(
                any(unit in plants for unit in future.units or plants),
                f"[[future]] {future.id!r}: none of its units is a thermal unit or combined cycle "
                f"of this portfolio; choose among {', '.join(plants) or 'those, once added'}",
            )
        check_ppas(self.ppa, self.farms)
        known = [unit.id for unit in self.listings]
        for outage in self.outage:
            require(
                outage.unit in known,
                f"[[outage]]: there is no unit {outage.unit!r}; choose among {', '.join(known)}",
            )
        for state in self.state:
            units = plants | {unit.id: unit for unit in self.flexible}
            require(
                state.unit in units,
                f"[[state]]: there is no unit {state.unit!r}; choose among {', '.join(units)}",
            )
            _check_state(state, units[state.unit])
        fuels = {price.fuel for price in self.fuel_price}
        for plant in self.plants:
            burns = any(mode.heat_rate or mode.no_load_fuel_mw for mode in plant.mode)
            require(
                burns == (plant.fuel is not None),
                f"unit {plant.id!r}: fuel and heat_rate go together; give both or neither",
            )
            require(
                plant.fuel is None or plant.fuel in fuels,
                f"unit {plant.id!r}: add a [[fuel_price]] for its fuel {plant.fuel!r}",
            )
        return self

    @model_validator(mode="after")
    def _connections_are_clear(self) -> Self:
        known = [unit.id for unit in (*self.farms, *self.storage)]
        fixed = {farm.id for farm in self.farms if not farm.curtailable}
        for link in self.connection:
            for unit in link.units:
                place = f"[[connection]] {link.id!r}, units: {unit!r}"
                choice = ", ".join(known) or "those, once added"
                require(unit in known, f"{place} is no farm or store; choose among {choice}")
                require(
                    unit not in fixed, f"{place} must give way at export_mw; make it curtailable"
                )
        connected = (unit for link in self.connection for unit in link.units)
        for unit, count in Counter(connected).items():
            require(count == 1, f"[[connection]]: {unit!r} is listed {count} times; list it once")
        return self

    @model_validator(mode="after")
    def _features_combine(self) -> Self:
        late_starts = self.strategy.commitment == "per_scenario"
        require(
            self.farms or not late_starts,
            'commitment = "per_scenario" needs [[wind]] or [[solar]]: without imbalances a unit '
            'must run as offered. Use "day_ahead", or orders = "blocks" to let the auction choose',
        )
        require(
            not (late_starts and (self.markets.reserve or self.markets.intraday or self.steps)),
            'commitment = "per_scenario" cannot go with [markets]: reserve and intraday offers '
            'need to know which units run. Use "day_ahead"',
        )
        require(
            self.reserve_units or not self.markets.afrr,
            "[markets] afrr = true, but no unit provides reserve. Give a plant or a store "
            "reserve_mw, the MW that it is qualified for each way: 1 or more",
        )
        require(
            not (self.generic_unit and any(each.cover == "market" for each in self.bilateral)),
            'cover = "market" cannot go with [generic_unit], which may offer only its balance. '
            "Remove cover, and let it buy the contract through purchase_limit_mw",
        )
        for plant in self.plants:
            if (orders := self.orders_of(plant)) != "curves":
                for feature in self._features_that_need_curves():
                    raise ValueError(
                        f'unit {plant.id!r}: orders = "{orders}" cannot go with {feature}. '
                        'Use orders = "curves"'
                    )
        return self

    def _features_that_need_curves(self) -> list[str]:
        features = {
            "[markets] or a per-scenario commitment, which plan on a known schedule": (
                self.decides_after_auction
            ),
            "foresight = true, which describes no real order": self.strategy.foresight,
        }
        return [feature for feature, used in features.items() if used]


def _once(names: Iterable[Hashable], what: str) -> None:
    for name, count in Counter(names).items():
        require(count == 1, f"{count} {what} {name!r}; keep one, or rename the others")


def _check_state(state: StateOverride, plant: Thermal | CombinedCycle | FlexibleTable) -> None:
    place = f"[[state]] of {state.unit!r} on {state.day}"
    if isinstance(plant, FlexibleTable):
        plant.check_state(state, place)
        return
    require(state.mwh is None, f"{place}: only a store has a level; give hours in place of mwh")
    if state.hours < 0:
        return
    if isinstance(plant, CombinedCycle):
        require(state.mode, f"{place}: a running combined cycle needs mode = 1 or 2")
    else:
        require(state.mode != 2, f"{place}: a thermal unit has no mode 2; remove mode")
    limits = plant.mode[(state.mode or 1) - 1]
    require(
        state.mw is None or limits.min_mw <= state.mw <= limits.max_mw,
        f"{place}: mw must lie between {limits.min_mw:g} and {limits.max_mw:g}",
    )
