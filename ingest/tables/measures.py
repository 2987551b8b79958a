"""A table's numbers in the product's units, whatever unit their header or the title states."""

import re

import polars as pl

from ingest.tables.table import Table
from ingest.tables.units import Measure, Unit, split_unit, units_in
from ingest.text import quoted
from models.errors import InputError

_ACCEPTED = {
    Measure.POWER: (Measure.POWER, Measure.ENERGY),
    Measure.ENERGY_PRICE: (Measure.ENERGY_PRICE,),
    Measure.CAPACITY_PRICE: (Measure.CAPACITY_PRICE, Measure.ENERGY_PRICE),
    Measure.CARBON_PRICE: (Measure.CARBON_PRICE,),
}
_DIGITS = 9


def converted(
    table: Table, values: pl.Series, measure: Measure, minutes: pl.Series | None = None
) -> pl.Series:
    """The column in `measure`'s unit. Energy becomes power over each row's `minutes`."""
    column = values.name
    unit = _stated_unit(table, column, measure)
    if unit is None or (unit.factor == 1 and unit.measure != Measure.ENERGY):
        return values
    values, per = values * unit.factor, ""
    if unit.measure == Measure.ENERGY:
        if minutes is None or minutes.has_nulls():
            raise InputError(
                f"{table.name}: {column} is in {unit.written}, and the rows do not tell how long "
                "a period is. Add a column end, or give the values in MW."
            )
        values, per = values * 60 / minutes, " a period"
    table.notes.append(f"{column} is read in {unit.written}{per} and stored in {measure}")
    return values.round(_DIGITS).alias(column)


def _stated_unit(table: Table, column: str, measure: Measure) -> Unit | None:
    """The header's unit, else the title's. The `_mw` that ends a series' name states none."""
    header = table.headers.get(column, "")
    _, unit = split_unit(re.sub(r"(?i)_mw(?=\s*(:|$))", "", header))
    is_price = measure != Measure.POWER
    if unit is None or (is_price and unit.measure == Measure.MONEY):
        unit = _title_unit(table, column, measure)
    if unit and unit.measure not in _ACCEPTED[measure]:
        raise InputError(
            f"{table.name}: {column} is stated in {quoted(unit.written)}, which cannot be turned "
            f"into {measure}. Convert its values, and state {measure} in its header."
        )
    return unit


def _title_unit(table: Table, column: str, measure: Measure) -> Unit | None:
    kinds = (
        *_ACCEPTED[measure],
        Measure.OTHER if measure == Measure.POWER else Measure.FOREIGN_PRICE,
    )
    # Reserve in EUR per MW and hour may be written either way.
    alike = {Measure.CAPACITY_PRICE: Measure.ENERGY_PRICE}
    units = (unit for unit in units_in(table.title) if unit.measure in kinds)
    stated = {(alike.get(unit.measure, unit.measure), unit.factor): unit for unit in units}
    if len(stated) > 1:
        written = " and ".join(unit.written for unit in stated.values())
        raise InputError(
            f"{table.name}: the title names {written}, so the unit of {column} is unclear. "
            "Put it in brackets in that column's header."
        )
    return next(iter(stated.values()), None)
