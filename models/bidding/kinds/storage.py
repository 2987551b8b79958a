"""How stores are bid."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from models.arrays import Floats
from models.bidding.intraday.curves import SessionInputs, UnitPlan
from models.bidding.intraday.stores import plan_stores
from models.bidding.kinds.kind import FlexibleKind, InModel
from models.bidding.orders.store_blocks import with_blocks
from models.planning.plan import NetCurve, PlannedAlone
from models.planning.problem import Problem
from models.scenarios.fan import Fan
from models.units.storage.alone import plan_store_alone
from models.units.storage.fallback import fallback_curve
from models.units.storage.midnight import foresight_eur
from models.units.storage.rounding import on_ticks
from models.units.storage.store import Store

if TYPE_CHECKING:
    from models.planning.ledger import Ledger


class StorageKind(FlexibleKind[Store]):
    def in_model(self, ledger: "Ledger", units: Sequence[Store]) -> InModel:
        # linopy takes a second to load, and many companies never need it.
        from models.units.storage.formulation import Stores

        return Stores(ledger, units)

    def foresight_eur(self, problem: Problem, unit: Store) -> float:
        eur = foresight_eur(unit, problem.fan, problem.period_hours, problem.looks_ahead)
        return problem.untaxed(eur)

    def plan_alone(self, problem: Problem, unit: Store) -> PlannedAlone | None:
        return plan_store_alone(problem, unit)

    def with_blocks(self, problem: Problem, unit: Store, curve: NetCurve) -> NetCurve:
        return with_blocks(problem, unit, curve)

    def on_ticks(self, problem: Problem, unit: Store, curve: NetCurve) -> Floats:
        """Behind a connection it only rounds down, which cannot overload that."""
        return on_ticks(unit, curve, problem.period_hours, may_grow=not problem.is_connected(unit))

    def fallback(self, problem: Problem, unit: Store) -> NetCurve:
        return fallback_curve(problem, unit)

    def plan_session(
        self,
        session: SessionInputs,
        units: Sequence[Store],
        fan: Fan,
        farm_mw: Mapping[str, Floats],
    ) -> tuple[list[UnitPlan], list[str]]:
        return plan_stores(session, units, fan, farm_mw)
