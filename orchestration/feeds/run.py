"""One fetch in progress: it stores each reply as it comes, and logs each day's outcome."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import polars as pl

from ingest.feeds.delivery import SERIES, Parsed
from ingest.feeds.revisions import Arrival
from ingest.feeds.steps import CAPACITY
from ingest.http.publishers import Publishers
from ingest.http.server import FetchError, Outcome
from orchestration import clock
from orchestration.feeds.loading import Loaded, load
from orchestration.feeds.report import FetchReport
from orchestration.feeds.wanted import Wanted
from sql import feed_status
from sql.store import Store

_NEVER_ASKED = (Outcome.NO_TOKEN, Outcome.OUT_OF_TIME)


@dataclass
class Run:
    store: Store
    publishers: Publishers
    advance: Callable[..., None]
    report: FetchReport = field(default_factory=FetchReport)
    _answers: list[feed_status.Answer] = field(default_factory=list)

    def keep(self, files: Sequence[Parsed], wanted: Sequence[Wanted]) -> Loaded:
        late_days = [want.day for want in wanted if want.was_late]
        loaded = load(self.store, files, Arrival(clock.now(), live=True, late_days=late_days))
        self.report.files.update(file.delivery.feed for file in loaded.stored)
        return loaded

    def keep_one(self, file: Parsed, wanted: Sequence[Wanted]) -> Outcome:
        """Raises if the reply breaks its feed's schema."""
        delivery = file.delivery
        if delivery.feed == SERIES and wanted[0].item != CAPACITY:
            # A month's reply also spans days that are held, perhaps from the user's own files.
            asked = pl.col("day").is_in([want.day for want in wanted])
            file = Parsed(file.raw, replace(delivery, rows=delivery.rows.filter(asked)))
        if not file.delivery.days:
            return Outcome.UNCHANGED
        loaded = self.keep([file], wanted)
        if loaded.refused:
            raise FetchError(Outcome.BAD_REPLY, f"A reply was not stored: {loaded.refused[file]}")
        return Outcome.STORED if loaded.stored else Outcome.UNCHANGED

    def got(self, want: Wanted, outcome: Outcome) -> None:
        self._log(want, outcome, "")

    def lacked(self, want: Wanted, publisher: str) -> None:
        """The server answered, and does not have the whole day."""
        now = clock.now()
        if want.held:
            self._log(want, Outcome.UNCHANGED, "")
        elif want.is_overdue(now):
            reason = f"{publisher} has no data, or not all of it."
            self.failed(want, FetchError(Outcome.NO_DATA, reason))
        else:
            reason = f"{publisher} has not published it yet; fetch again later."
            self.failed(want, FetchError(Outcome.NOT_PUBLISHED, reason))

    def failed(self, want: Wanted, error: FetchError) -> None:
        if error.outcome.is_failure or not want.held:
            self.report.miss(want, error.outcome, str(error))
        if error.outcome not in _NEVER_ASKED:
            self._log(want, error.outcome, str(error))

    def write_log(self) -> None:
        feed_status.log_answers(self.store, self._answers)
        self._answers.clear()

    def _log(self, want: Wanted, outcome: Outcome, message: str) -> None:
        self._answers.append((clock.now(), want.feed, want.item, want.day, outcome.value, message))
