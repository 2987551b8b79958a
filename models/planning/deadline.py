"""One clock for all the steps of a bid."""

import math
import time
from dataclasses import dataclass, field, replace

# Under a shorter limit, the steps without which there would be no offers still get this long.
LEAST_SECONDS = 10.0


@dataclass(frozen=True)
class Deadline:
    seconds: float = math.inf
    began: float = field(default_factory=time.perf_counter)
    has_last_resort: bool = True

    @property
    def elapsed_seconds(self) -> float:
        return time.perf_counter() - self.began

    @property
    def seconds_left(self) -> float:
        return self.seconds - self.elapsed_seconds

    @property
    def passed(self) -> bool:
        return self.seconds_left <= 0

    def part(self, share: float) -> "Deadline":
        """The end of that share of the time that is left."""
        return replace(self, seconds=self.elapsed_seconds + share * max(0.0, self.seconds_left))

    def last_resort(self) -> "Deadline":
        return replace(self, seconds=max(self.seconds, LEAST_SECONDS * self.has_last_resort))
