"""The days of a backtest as a chain, each starting from the states in which the last one ended.

Stretches run side by side, each from a guess of its first states. The stretch before goes on past
that first day until it reaches states that were already walked from, usually in a day or two. Only
steps on the unbroken chain from the first day count, so the result never depends on the split.
"""

from collections.abc import Iterable
from datetime import date, timedelta
from itertools import groupby

from orchestration.backtest.day import FROM_THE_FILE
from sql.store import Row

# A day, and the states that it starts from.
Place = tuple[date, str]
SHORTEST_STRETCH_DAYS = 5


class Chain:
    """`steps` holds every day walked, and `linked` those on the chain. `end` is where it breaks."""

    def __init__(self, days: list[date], steps: Iterable[Row] = ()) -> None:
        self.days = days
        self.steps: dict[Place, Row] = {}
        self.linked: list[Row] = []
        self.end: Place = (days[0], FROM_THE_FILE)
        for step in steps:
            self.add(step)

    @property
    def is_whole(self) -> bool:
        return len(self.linked) == len(self.days)

    @property
    def days_walked(self) -> int:
        return len({day for day, _ in self.steps})

    def add(self, step: Row) -> None:
        self.steps.setdefault((step["day"], step["start_states"]), step)
        while self.end in self.steps:
            self.linked.append(self.steps[self.end])
            self.end = place_after(self.linked[-1])

    def needs(self, place: Place) -> bool:
        ahead = self.end[0] < place[0] and place not in self.steps
        return place[0] <= self.days[-1] and (place == self.end or ahead)

    def starts(self, stretches: int) -> list[Place]:
        """Where to walk from: every loose end, then guesses that cut the days left evenly."""
        loose = dict.fromkeys([self.end, *map(place_after, self.steps.values())])
        places = [place for place in loose if self.needs(place)]
        walked, begun = {day for day, _ in self.steps}, {day for day, _ in places}
        gaps = [list(run) for done, run in groupby(self.days, walked.__contains__) if not done]
        left = sum(map(len, gaps))
        for gap in gaps:
            parts = max(
                1, min(round(stretches * len(gap) / left), len(gap) // SHORTEST_STRETCH_DAYS)
            )
            firsts = (gap[len(gap) * part // parts] for part in range(parts))
            places += [(day, FROM_THE_FILE) for day in firsts if day not in begun]
        return places


def place_after(step: Row) -> Place:
    return step["day"] + timedelta(days=1), step["end_states"]
