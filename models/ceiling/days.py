"""Past days as they turned out."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

from models.arrays import Floats
from models.portfolio.company import Company


@dataclass(frozen=True, eq=False)
class PastDay:
    """`company` has the day's own fuel and CO2 prices. The rest is by period, without holes.

    `farm_mw` is what each farm could give, and `inflow_mw` is for the stores that follow a series.
    """

    company: Company
    day_ahead: Floats
    farm_mw: Mapping[str, Floats] = field(default_factory=dict)
    inflow_mw: Mapping[str, Floats] = field(default_factory=dict)

    @property
    def period_hours(self) -> float:
        return self.company.horizon.period_hours

    @property
    def price_after_tax(self) -> Floats:
        return (1 - self.company.tax_rate) * self.day_ahead

    def restates(self, unit: str) -> bool:
        """Whether a [[state]] says how that unit begins the day."""
        given, day = self.company.portfolio.state, self.company.horizon.day
        return any(state.unit == unit and state.day == day for state in given)


def cut_before(days: Sequence[PastDay], cuts: Sequence[bool]) -> Iterator[Sequence[PastDay]]:
    """Runs of days. A new one begins at each day that `cuts` marks."""
    firsts = [0, *(index for index, cut in enumerate(cuts) if cut and index)]
    for first, end in zip(firsts, [*firsts[1:], len(days)], strict=True):
        yield days[first:end]
