"""What every step is given: which portfolio, which day, and the run it belongs to."""

import shlex
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date, timedelta

from models.errors import NoResultError
from models.market.calendar import gate
from models.portfolio.portfolio import Portfolio
from models.scenarios.past.history import History
from orchestration import clock
from orchestration.alerts import Alert, raise_alert, with_clock_times
from orchestration.daily.stored import StoredBid, load_standing
from orchestration.home import Home
from orchestration.portfolios import Source
from sql import alerts, bids
from sql.feeds import load_history
from sql.store import Row, Store, StoreError


class TooEarlyError(NoResultError):
    """The day has no offers or no prices yet. The deadlines alert on that when it is time."""


@dataclass(frozen=True)
class Task:
    """A `dry_run` raises no alert, and stores nothing that it works out on the way."""

    home: Home
    source: Source
    day: date
    run_id: str | None = None
    dry_run: bool = False
    # The causes of the alerts that this task has raised, or found open already.
    causes: list[str] = field(default_factory=list, compare=False)

    @property
    def store(self) -> Store:
        return self.home.store

    def stamp(self) -> Row:
        return {"made_at": clock.now(), "run_id": self.run_id}

    def is_before_gate(self) -> bool:
        return clock.now() < gate(self.day)

    def alert(self, kind: str, cause: str, remedy: str) -> None:
        if not self.dry_run:
            cause = cause if kind == "bad_input" else with_clock_times(cause, self.day)
            self.causes.append(cause)
            alert = Alert(kind, cause, remedy, self.source.name, self.day, self.run_id)
            raise_alert(self.home, alert)

    def command(self, verb: str) -> str:
        """The command for this portfolio and day, ready to paste."""
        return f"mibel {verb} {shlex.quote(str(self.source.path))} --day {self.day}"

    def open_alerts(self) -> list[Row]:
        with self.store.read() as session:
            return alerts.open_for(session, self.source.name, self.day)

    def history(self, portfolio: Portfolio, days_back: int) -> History:
        first_day = self.day - timedelta(days=days_back)
        return load_history(self.store, portfolio.zone, first_day, self.day)

    def offers_left_standing(self, failed_run_id: str | None) -> str:
        """For a bid that failed: the trader must know whose offers stand."""
        with suppress(StoreError), self.store.read() as session:
            if row := bids.standing_row(session, self.source.name, self.day):
                if failed_run_id is None or row["run_id"] != failed_run_id:
                    return f"The earlier offers of solve {row['solve_id']} still stand."
                return f"The offers of solve {row['solve_id']} are stored, and stand."
        return ""

    def standing(self) -> StoredBid:
        if stored := load_standing(self.store, self.source.name, self.day):
            return stored
        raise TooEarlyError(
            f"Portfolio {self.source.name!r} has no valid offers for {self.day}. "
            f"Make them with `{self.command('bid')}`."
        )
