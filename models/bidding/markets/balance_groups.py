"""Balance groups: with wind, some units make one offer and share one imbalance."""

from dataclasses import dataclass

from models.planning.problem import Problem
from models.portfolio.plant import Farm, Plant


@dataclass(frozen=True)
class BalanceGroup:
    label: str
    plants: tuple[Plant, ...]
    farms: tuple[Farm, ...]

    @property
    def curve(self) -> str:
        """The name of its offer curve. No unit's id can have a newline in it."""
        return f"\n{self.label}"

    @property
    def units(self) -> tuple[Plant | Farm, ...]:
        return (*self.plants, *self.farms)


def balance_groups(problem: Problem) -> list[BalanceGroup]:
    company = problem.company
    plants = tuple(filter(problem.balances, company.plants))
    if company.portfolio.strategy.coordinated:
        groups = [BalanceGroup("company", plants, problem.farms)]
    else:
        groups = [BalanceGroup("thermal", plants, ()), BalanceGroup("wind", (), problem.farms)]
    return [group for group in groups if group.units]
