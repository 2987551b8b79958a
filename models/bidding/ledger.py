"""Where each feature books what it earns."""

from dataclasses import dataclass, field

from models.arrays import Floats
from models.bidding.linear import Linear, Operand, total
from models.bidding.problem import Problem
from models.bidding.program import Program


@dataclass(eq=False)
class Ledger:
    """The problem, its program, and the euros booked so far."""

    problem: Problem
    program: Program = field(default_factory=Program)
    earnings: list[Linear] = field(default_factory=list)
    # Expected euros of the units without scenarios.
    expected_margins: list[Linear] = field(default_factory=list)
    # Expected euros that steer the plan but are not the day's profit.
    incentives: list[Linear] = field(default_factory=list)

    def earn(self, eur: Operand) -> None:
        """Book euros shaped (period), (1, period) or (scenario, period)."""
        self.earnings.append(Linear.of(eur).sum())

    def earn_hourly(self, eur_per_hour: Operand) -> None:
        self.earn(Linear.of(eur_per_hour) * self.problem.period_hours)

    def expected(self, eur: Linear) -> Linear:
        if eur.shape in ((), (1,)):
            return eur.broadcast((1,)).sum()
        return (eur * self.problem.fan.probability).sum()

    def expected_profit(self) -> Linear:
        return total([*map(self.expected, self.earnings), *self.expected_margins])

    def scenario_profit(self) -> Linear:
        return total(self.earnings).broadcast((self.problem.fan.scenarios,))

    def earned(self, solution: Floats) -> Floats:
        """By scenario, without the units that have no scenarios."""
        return sum((eur.value(solution) for eur in self.earnings), 0 * self.problem.fan.probability)
