"""Rows that a file gives twice: harmless if they agree, refused if they do not."""

from collections.abc import Sequence

import polars as pl

from ingest.tables.table import ROW
from models.errors import InputError


def without_repeats(rows: pl.DataFrame, key: Sequence[str], name: str) -> pl.DataFrame:
    """One row a key, in the key's order. `rows` has the file's row numbers in ROW."""
    distinct = rows.unique(pl.exclude(ROW), keep="first", maintain_order=True).sort(*key, ROW)
    clashes = distinct.filter(pl.struct(key).is_duplicated())
    if clashes.is_empty():
        return distinct
    what = ", ".join(f"{column} {clashes[column][0]}" for column in key)
    raise InputError(
        f"{name}, rows {clashes[ROW][0]} and {clashes[ROW][1]}: {what} is given twice with "
        "different values; keep the right row."
    )
