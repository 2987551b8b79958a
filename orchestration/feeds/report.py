"""What a fetch brought, and what it could not get and why."""

from collections import Counter
from dataclasses import dataclass, field
from datetime import date

from ingest.http.server import Outcome
from orchestration.feeds.wanted import Wanted


@dataclass(frozen=True)
class Problem:
    """Days of one feed that are missing for the same reason."""

    feed: str
    outcome: Outcome
    reason: str
    items: tuple[str, ...]
    days: tuple[date, ...]

    @property
    def first_day(self) -> date:
        return self.days[0]

    @property
    def last_day(self) -> date:
        return self.days[-1]

    @property
    def message(self) -> str:
        when = f"{len(self.days)} days from {self.first_day} to {self.last_day}"
        when = when if len(self.days) > 1 else str(self.first_day)
        return f"{self.feed} ({', '.join(self.items)}), {when}: {self.reason}"

    def as_dict(self) -> dict[str, str]:
        return {
            "feed": self.feed,
            "outcome": self.outcome.value,
            "first_day": str(self.first_day),
            "last_day": str(self.last_day),
            "message": self.message,
        }


@dataclass
class FetchReport:
    """`files` counts what was new, by feed."""

    files: Counter[str] = field(default_factory=Counter)
    notes: list[str] = field(default_factory=list)
    _missed: dict[tuple[str, Outcome, str], list[Wanted]] = field(default_factory=dict)

    def miss(self, want: Wanted, outcome: Outcome, reason: str) -> None:
        self._missed.setdefault((want.feed, outcome, reason), []).append(want)

    def add(self, other: "FetchReport") -> None:
        """Of other feeds."""
        self.files += other.files
        self.notes += other.notes
        self._missed |= other._missed

    @property
    def problems(self) -> list[Problem]:
        return [
            Problem(
                *cause,
                tuple(sorted({want.item for want in wanted})),
                tuple(sorted({want.day for want in wanted})),
            )
            for cause, wanted in self._missed.items()
        ]

    @property
    def failures(self) -> list[Problem]:
        """The problems that someone should look into, unlike data that is simply not out."""
        return [problem for problem in self.problems if problem.outcome.is_failure]
