"""Rows that a file gives twice: harmless if they agree, refused if they do not."""

from collections.abc import Collection, Sequence

import polars as pl

from ingest.tables.table import ROW, Table
from models.errors import InputError


def without_repeats(
    rows: pl.DataFrame, key: Sequence[str], name: str, parts: str = "rows"
) -> pl.DataFrame:
    """One row a key, in the key's order. `rows` has the numbers of the file's `parts` in ROW."""
    distinct = rows.unique(pl.exclude(ROW), keep="first", maintain_order=True).sort(*key, ROW)
    clashes = distinct.filter(pl.struct(key).is_duplicated())
    if clashes.is_empty():
        return distinct
    what = ", ".join(f"{column} {clashes[column][0]}" for column in key)
    raise InputError(
        f"{name}, {parts} {clashes[ROW][0]} and {clashes[ROW][1]}: {what} is given twice with "
        "different values; keep the right row."
    )


def refuse_split_rows(table: Table, starts: pl.Series, used: Collection[str]) -> None:
    """Refuses rows that share a start because another column, such as a turbine, splits them."""
    others = [column for column in table.columns if column not in used]
    rows = table.cells.with_columns(starts.alias("#start")).drop_nulls("#start")
    shared = rows.filter(pl.col("#start").is_duplicated())
    for column in others:
        split = shared.filter(pl.col(column).n_unique().over("#start") > 1)
        # A row number or a remark beside a row that is merely repeated splits nothing.
        differ = split.select(pl.struct(*used).n_unique().over("#start").max() > 1).item()
        if split.height and (differ or split.height == rows.height):
            raise InputError(
                f"{table.name}, row {split[ROW][0]}: several rows have this time, and the column "
                f"{column!r} tells them apart. If it numbers the day's periods from 1, name it "
                "period. If it names parts, such as turbines, add them up to one row a period."
            )
