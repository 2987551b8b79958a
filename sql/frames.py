"""The frames and unit states that belong to one solve, re-plan or settlement."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any, TypeVar

import polars as pl

from models.portfolio.plant import UnitState
from sql.store import Session

_STATES: dict[str, Any] = {
    "unit": pl.String,
    "mode": pl.Int64,
    "hours": pl.Float64,
    "mw": pl.Float64,
    "level_mwh": pl.Float64,
}
_Orders = TypeVar("_Orders")


@dataclass(frozen=True)
class Owner:
    """The rows of other tables that carry this id in this column."""

    session: Session
    column: str
    id: int

    def save(self, table: str, rows: pl.DataFrame) -> None:
        if not rows.is_empty():
            self.session.append(table, rows.with_columns(pl.lit(self.id).alias(self.column)))

    def load(self, table: str) -> pl.DataFrame:
        return self.session.frame(
            f"SELECT * EXCLUDE ({self.column}) FROM {table} WHERE {self.column} = ? ORDER BY rowid",
            [self.id],
        )

    def save_orders(self, prefix: str, orders: Any) -> None:
        """Each frame of a `Bid` or `LaterOffers` has the table named after its field."""
        for name in _frame_names(orders):
            self.save(f"{prefix}_{name}", getattr(orders, name))

    def load_orders(self, prefix: str, kind: type[_Orders]) -> _Orders:
        return kind(**{name: self.load(f"{prefix}_{name}") for name in _frame_names(kind())})

    def save_states(self, table: str, states: Mapping[str, UnitState]) -> None:
        rows = [{"unit": unit} | asdict(state) for unit, state in states.items()]
        self.save(table, pl.DataFrame(rows, schema=_STATES))

    def load_states(self, table: str) -> dict[str, UnitState]:
        return {unit: UnitState(*state) for unit, *state in self.load(table).iter_rows()}

    def save_file_ids(self, table: str, raw_file_ids: tuple[int, ...]) -> None:
        self.save(table, pl.DataFrame({"raw_file_id": pl.Series(raw_file_ids, dtype=pl.Int64)}))


def _frame_names(orders: Any) -> list[str]:
    return [name for name, value in vars(orders).items() if isinstance(value, pl.DataFrame)]


def new_owner(session: Session, table: str, column: str, row: Mapping[str, Any]) -> Owner:
    """Insert a row under the table's next id."""
    owner = Owner(session, column, session.next_id(table, column))
    session.insert(table, {column: owner.id, **row})
    return owner
