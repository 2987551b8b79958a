"""The decisions that answer a problem."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from models.arrays import Bools, Floats, Ints

# A price, and the MW that it adds.
OfferStep = tuple[float, float]
# A unit, a period from 0, a side, and its steps.
Offer = tuple[str, int, str, list[OfferStep]]


@dataclass(frozen=True, eq=False)
class Shares:
    """Who covers the contracts, in MW by period. `futures` is keyed by future, then by plant.

    `next_day_mw` is what each plant must be able to reach in the periods of `NextDay`.
    """

    bilateral: Mapping[str, Floats]
    futures: Mapping[str, Mapping[str, Floats]]
    generic_bilateral: Floats
    vpp: Floats
    next_day_mw: Mapping[str, Floats] = field(default_factory=dict)

    @classmethod
    def none(cls, plants: list[str], periods: int) -> "Shares":
        nothing = np.zeros(periods)
        return cls(dict.fromkeys(plants, nothing), {}, nothing, nothing)

    def futures_of(self, plant: str) -> Floats:
        parts = [shares[plant] for shares in self.futures.values() if plant in shares]
        return np.sum([np.zeros_like(self.vpp), *parts], axis=0)

    def load_of(self, plant: str) -> Floats:
        """All the MW that the plant owes to contracts."""
        return self.bilateral[plant] + self.futures_of(plant)


@dataclass(frozen=True, eq=False)
class ConditionalOrder:
    """One plant's exclusive group or complex order, and what comes of it in each scenario.

    `modes` is what the plant does if the auction takes nothing, and `most_mwh` its energy if the
    auction takes the most that it can. `profit_eur` values all output at the day-ahead price;
    `final_value_eur` is what the state at midnight adds. `search_slack_eur` bounds what a better
    choice among the profiles tried would add to their expected sum. `sure_mw` is by period what the
    plan counts on selling at any price, where that is more than it offers at the must-run price.
    """

    modes: Ints
    offers: list[Offer]
    blocks: list[dict[str, Any]]
    complex_orders: list[dict[str, Any]]
    most_mwh: float
    modes_taken: Ints
    output_mw: Floats
    profit_eur: Floats
    final_value_eur: Floats
    search_slack_eur: float = 0.0
    is_best_possible: bool = False
    sure_mw: Floats | float = 0.0

    def objective_eur(self, probability: Floats) -> float:
        return float(probability @ (self.profit_eur + self.final_value_eur))


@dataclass(frozen=True, eq=False)
class Tiers:
    """In each period, a tier is a range of prices in which a flexible unit has one net output.

    `from_price` is by tier and period: minus infinity for the first, and infinity for those that
    a period lacks. `of_scenario` is each scenario's tier by period. `paths` are the sequences of
    tiers along which it must keep its limits.
    """

    from_price: Floats
    of_scenario: Ints
    paths: Ints
    ordered: bool = True

    @property
    def paths_are_scenarios(self) -> bool:
        return self.paths is self.of_scenario


@dataclass(frozen=True, eq=False)
class Retiming:
    """A flexible unit's exclusive group: the same sales, in other periods.

    `in_group` marks the periods that it covers. `source` is by block and period: the period of the
    plan whose MW stand there. `taken` is the block that clears in each scenario.
    """

    in_group: Bools
    source: Ints
    taken: Ints


@dataclass(frozen=True, eq=False)
class NetCurve:
    """A flexible unit's net output, by tier and period. Purchases are negative."""

    tiers: Tiers
    net_mw: Floats
    retiming: Retiming | None = None

    @property
    def steps_mw(self) -> Floats:
        """By tier and period, what its blocks leave to its steps."""
        return self.net_mw * ~self.retiming.in_group if self.retiming else self.net_mw

    @property
    def blocks_mw(self) -> Floats:
        """By block and period."""
        if not self.retiming:
            return self.net_mw[:0]
        return self.net_mw[0][self.retiming.source] * self.retiming.in_group

    @property
    def output_mw(self) -> Floats:
        """By scenario and period."""
        mw = np.take_along_axis(self.steps_mw, self.tiers.of_scenario, axis=0)
        return mw + self.blocks_mw[self.retiming.taken] if self.retiming else mw


@dataclass(frozen=True, eq=False)
class PlannedAlone:
    """A flexible unit's plan, its profit by scenario, and what its final state adds."""

    curve: NetCurve
    profit_eur: Floats
    final_value_eur: float


@dataclass(frozen=True, eq=False)
class Plan:
    """Arrays by unit are shaped (scenario or 1, period)."""

    modes: Mapping[str, Ints]
    shares: Shares
    output_mw: Mapping[str, Floats]
    # By curve: the MW sold on the day-ahead market plus the bilateral share behind it.
    program_mw: Mapping[str, Floats] = field(default_factory=dict)
    curve_levels: Mapping[str, Ints] = field(default_factory=dict)
    # The least and the most output by period, of ramped plants that follow their marginal cost.
    band_mw: Mapping[str, tuple[Floats, Floats]] = field(default_factory=dict)
    orders: Mapping[str, ConditionalOrder] = field(default_factory=dict)
    intraday_mw: Mapping[str, Floats] = field(default_factory=dict)
    holds_reserve: Mapping[str, Bools] = field(default_factory=dict)
    # By gas: the scenarios that may exceed its limit.
    exceeding: Mapping[str, Bools] = field(default_factory=dict)
    flexible: Mapping[str, NetCurve] = field(default_factory=dict)


def allowed_gap_eur(gap: float, objective_eur: float) -> float:
    """A share of the objective, and never less than a cent."""
    return max(gap * abs(objective_eur), 0.01)
