"""What the bid asks of a kind of flexible unit."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Generic, Protocol, TypeVar

import numpy as np

from models.arrays import Floats
from models.bidding.intraday.curves import SessionInputs, UnitPlan
from models.market.ticks import tick_down
from models.planning.plan import NetCurve, PlannedAlone
from models.planning.problem import Problem
from models.scenarios.fan import Fan
from models.units.flexible.curves import one_schedule
from models.units.flexible.unit import FlexibleUnit

if TYPE_CHECKING:
    from models.planning.ledger import Ledger
    from models.planning.position import FlexiblePosition

Unit = TypeVar("Unit", bound=FlexibleUnit)


class InModel(Protocol):
    """One kind's variables and rules. It books its own costs, and the market books its trades."""

    position: "FlexiblePosition"

    def read(self, solution: Floats) -> tuple[dict[str, NetCurve], Floats | float]:
        """Each unit's plan, and by scenario any euros that the model's profit leaves out."""


class FlexibleKind(ABC, Generic[Unit]):
    """A kind needs only the first two methods. Euros are the problem's: see `Problem.untaxed`."""

    @abstractmethod
    def in_model(self, ledger: "Ledger", units: Sequence[Unit]) -> InModel: ...

    @abstractmethod
    def foresight_eur(self, problem: Problem, unit: Unit) -> float:
        """No offers earn more in expectation, with the value of the final state."""

    def plan_alone(self, problem: Problem, unit: Unit) -> PlannedAlone | None:
        """A fast form, for a unit whose best plan can be found without the model."""
        return None

    def with_blocks(self, problem: Problem, unit: Unit, curve: NetCurve) -> NetCurve:
        """The plan, with any blocks that move its sales and earn no less in any scenario."""
        return curve

    def on_ticks(self, problem: Problem, unit: Unit, curve: NetCurve) -> Floats:
        """Its `net_mw` in tenths of a MW, and still within the unit's limits."""
        return np.sign(curve.net_mw) * tick_down(np.abs(curve.net_mw))

    def fallback(self, problem: Problem, unit: Unit) -> NetCurve:
        """A plan that needs no solver."""
        return NetCurve(one_schedule(problem.fan.day_ahead), np.zeros((1, problem.fan.periods)))

    def plan_session(
        self, session: SessionInputs, units: Sequence[Unit], fan: Fan, farm_mw: Mapping[str, Floats]
    ) -> tuple[list[UnitPlan], list[str]]:
        """Plans for an intraday auction, and notes. A unit without one keeps its programme.

        `farm_mw` is what each farm expects to produce.
        """
        return [], []
