"""What is to be solved: a company and a fan, how to bid, and what is already decided."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, TypeVar

from models.arrays import Bools, Floats, Ints
from models.planning.plan import ConditionalOrder, Shares
from models.portfolio.company import Company
from models.portfolio.plant import Farm, Plant
from models.portfolio.settings import Emissions, Risk
from models.scenarios.fan import Fan
from models.units.flexible.unit import FlexibleUnit

if TYPE_CHECKING:
    from linopy import Model

# For each mode (0 is off), what ending the day in it is worth after 1, 2, … periods there.
# Minus infinity forbids that end.
EndValue = tuple[Floats, ...]
Amount = TypeVar("Amount", float, Floats)
# A user's own constraints, added to the model in place.
Extra = Callable[["Model", Company, Fan], None]


@dataclass(frozen=True, eq=False)
class NextDay:
    """The periods after midnight whose contracts depend on how today ends.

    `periods` count from 0 at midnight. Each of `needs` is a set of plants and the MW that they
    must reach together in those periods. `ceiling_mw` is the most that each plant's outages
    allow then, by mode.
    """

    periods: Ints
    needs: tuple[tuple[tuple[str, ...], Floats], ...]
    ceiling_mw: Mapping[str, Floats]


@dataclass(frozen=True, eq=False)
class Impact:
    """The price falls by `per_mw` EUR/MWh for each MW of the company's net sale.

    The arrays estimate that sale by scenario and period, without flexible units of one schedule.
    """

    per_mw: float
    rest_mw: Floats
    plants_mw: Mapping[str, Floats]

    def net_mw(self, without: str | None = None) -> Floats:
        return sum((mw for unit, mw in self.plants_mw.items() if unit != without), self.rest_mw)


@dataclass(frozen=True, eq=False)
class Policy:
    """How a bid departs from the exact model of one day. The defaults depart in nothing."""

    # Scenarios share at most this many steps of an offer curve in a period.
    price_levels: int | None = None
    # Ramped plants offer a band of output that they can follow at any prices.
    bands: bool = False
    # All scenarios share one decision, and no reserve is held: small, and feasible if the day is.
    flat: bool = False
    end_values: Mapping[str, EndValue] = field(default_factory=dict)
    next_day: NextDay | None = None
    # EUR/MWh that steer the plan away from intraday trades without counting as a cost.
    trade_friction: float = 0.0
    # All available capacity is offered, emission limits are guarded against prices outside the
    # fan, and the collateral is limited.
    is_daily: bool = False
    # By plant and period, that capacity. The plan's own limits may be narrower.
    available_mw: Mapping[str, Floats] = field(default_factory=dict)
    # Farms offer what they expect, and plants plan without them.
    farms_at_forecast: bool = False
    # Every decision knows its scenario. No offer can do that: it measures what knowing is worth.
    knows_prices: bool = False
    # A wider fan in which the generic unit's after-market contracts must hold.
    cover_fan: Fan | None = None
    # It sizes orders and stores. The plan's euros stay those of the unmoved prices.
    impact: Impact | None = None


@dataclass(frozen=True, eq=False)
class Rounding:
    """Room under the limits for rounding to ticks: as a share of the worst case, or exactly."""

    room: float = 0.0
    whole_ticks: bool = False


@dataclass(frozen=True, eq=False)
class Decided:
    """Decisions already taken, in the terms of `Plan`."""

    modes: Mapping[str, Ints] = field(default_factory=dict)
    shares: Shares | None = None
    holds_reserve: Mapping[str, Bools] = field(default_factory=dict)
    exceeding: Mapping[str, Bools] = field(default_factory=dict)
    curve_levels: Mapping[str, Ints] = field(default_factory=dict)
    # The conditional orders among which each of these plants chooses one.
    orders: Mapping[str, Sequence[ConditionalOrder]] = field(default_factory=dict)
    # After the auction: the matched MW of each unit.
    cleared_mw: Mapping[str, Floats] | None = None


@dataclass(frozen=True, eq=False)
class Problem:
    """With only a company and a fan, it is the exact model of that day."""

    company: Company
    fan: Fan
    policy: Policy = Policy()
    decided: Decided = Decided()
    rounding: Rounding = Rounding()
    extra: Extra | None = None
    # If above 0, the plants' costs are grossed up by it, and so is every euro of the problem.
    tax_rate: float = 0.0

    def with_policy(self, **changes: Any) -> "Problem":
        return replace(self, policy=replace(self.policy, **changes))

    def with_decided(self, **changes: Any) -> "Problem":
        return replace(self, decided=replace(self.decided, **changes))

    def with_settings(self, table: str, **values: object) -> "Problem":
        return replace(self, company=self.company.with_settings(table, **values))

    def untaxed(self, eur: Amount) -> Amount:
        """Euros on which no tax is paid, as the problem counts them."""
        return eur / (1 - self.tax_rate)

    def after_tax(self, eur: Amount) -> Amount:
        """From the problem's euros to the company's."""
        return eur * (1 - self.tax_rate)

    @property
    def farms(self) -> tuple[Farm, ...]:
        """The farms whose offers the model decides."""
        return () if self.policy.farms_at_forecast else self.company.farms

    @property
    def emissions(self) -> Emissions:
        return self.company.portfolio.emissions

    @property
    def risk(self) -> Risk:
        return self.company.portfolio.risk

    @property
    def period_hours(self) -> float:
        return self.company.horizon.period_hours

    @property
    def after_auction(self) -> bool:
        return self.decided.cleared_mw is not None

    @property
    def looks_ahead(self) -> bool:
        """Whether the state at midnight has a value."""
        return self.policy.is_daily and self.company.portfolio.strategy.look_ahead

    @property
    def late_commitment(self) -> bool:
        """Whether plants start and stop scenario by scenario."""
        late = self.company.portfolio.strategy.commitment == "per_scenario"
        return (
            (late or self.policy.knows_prices) and not self.policy.flat and not self.after_auction
        )

    @property
    def has_duties(self) -> bool:
        """Whether today's or tomorrow's contracts tie the plants to each other."""
        return self.company.has_contracts or self.policy.next_day is not None

    def emits(self, plant: Plant) -> bool:
        """Whether the plant counts against an emission limit."""
        return any(plant.kg_per_mwh[gas] for gas in self.emissions.limits_kg)

    def balances(self, plant: Plant) -> bool:
        """Whether the plant's output may differ from what it sold, at the imbalance prices."""
        return bool(self.farms) and plant.orders == "curves"

    def is_connected(self, unit: FlexibleUnit) -> bool:
        """Whether the unit shares a grid connection."""
        return any(unit.id in link.units for link in self.company.portfolio.connection)

    def is_tied(self, unit: FlexibleUnit) -> bool:
        """Whether a connection, the risk or a user's constraints bear on the unit's output."""
        return self.is_connected(unit) or self.risk.shapes_plan or self.extra is not None

    def is_limited(self, plant: Plant) -> bool:
        """Whether a limit over the whole day or the whole fan bears on the plant's output."""
        return self.emits(plant) or self.risk.shapes_plan or self.extra is not None
