"""Numbers with a decimal point or a decimal comma, told apart by the rest of the file."""

from collections.abc import Collection, Sequence

import polars as pl

from ingest.tables.table import Table

_MISSING = ("", "-", "--", "na", "n/a", "n.a.", "#n/a", "#n/d", "n/d", "n/e", "nan", "null", "none")
_NUMBER = r"^[+-]?((\d+(D\d*)?|D\d+)(e[+-]?\d+)?|[1-9]\d{0,2}(T\d{3})+(D\d*)?)$"
_WITH_POINT, _WITH_COMMA = (
    _NUMBER.replace(r"\d", "[0-9]").replace("D", decimal).replace("T", thousands)
    for decimal, thousands in ((r"\.", ","), (",", r"\."))
)
_SPACED_THOUSANDS = r"^[+-]?[0-9]{1,3}([\s'][0-9]{3})+([.,][0-9]*)?$"


def read_numbers(
    table: Table, columns: Sequence[str], shares: Collection[str] = ()
) -> pl.DataFrame:
    """Those columns as floats, null where a cell is empty. `shares` may be in per cent."""
    readings = {column: _readings(table.cells[column], column in shares) for column in columns}
    marks = {column: _proven_marks(reading) for column, reading in readings.items()}
    in_file: set[str] = set().union(*marks.values())
    numbers = []
    for column, reading in readings.items():
        point, comma = reading["point"], reading["comma"]
        unread = point.is_null() & comma.is_null() & ~reading["missing"]
        table.refuse(unread, column, "is not a number; correct or remove it.")
        mark = marks[column] or in_file
        if not mark and table.delimiter == "," and not reading["has_comma"].any():
            mark = {"point"}
        values = comma.fill_null(point) if mark == {"comma"} else point.fill_null(comma)
        if len(mark) != 1 or not _groups_alike(reading, values):
            table.refuse(
                point != comma,
                column,
                "is ambiguous: its mark may be for decimals or for thousands. Save the file "
                "without thousands separators, or with another number of decimals.",
            )
        table.refuse(values.is_infinite(), column, "is too large; correct it.")
        numbers.append(values.alias(column))
    return pl.DataFrame(numbers)


def _readings(cells: pl.Series, is_share: bool) -> pl.DataFrame:
    """Each cell's value under either convention; null where that one cannot read it."""
    text, divisor = pl.col("text"), pl.col("divisor")
    tidy = text.str.to_lowercase().str.replace("\u2212", "-").str.strip_chars("\u20ac \u00a0")
    as_in_accounts = tidy.str.replace(r"^\(([0-9.,' ]+)\)$|^([0-9.,' ]+)-$", "-${1}${2}")
    distinct = cells.unique()
    frame = distinct.to_frame("text").select(as_in_accounts, divisor=1.0)
    if is_share:
        frame = frame.select(
            text.str.strip_suffix("%").str.strip_chars(),
            divisor=pl.when(text.str.ends_with("%")).then(100.0).otherwise(1.0),
        )
    spaced = text.str.contains(_SPACED_THOUSANDS)
    frame = frame.with_columns(
        text=pl.when(spaced).then(text.str.replace_all(r"[\s']", "")).otherwise(text)
    )
    point = text.str.replace_all(",", "", literal=True)
    comma = text.str.replace_all(".", "", literal=True).str.replace(",", ".", literal=True)
    readings = frame.select(
        point=pl.when(text.str.contains(_WITH_POINT)).then(_float(point) / divisor),
        comma=pl.when(text.str.contains(_WITH_COMMA)).then(_float(comma) / divisor),
        missing=text.is_in(_MISSING),
        has_comma=text.str.contains(",", literal=True),
        both_marks=text.str.contains(r"\..*,|,.*\."),
    )
    return readings[cells.cast(pl.Enum(distinct)).to_physical()]


def _groups_alike(reading: pl.DataFrame, values: pl.Series) -> bool:
    """Whether the rest of a column bears out that its 1.234 is a thousand and more."""
    point, comma, value = pl.col("point"), pl.col("comma"), pl.col("value").abs()
    grouped = (point != comma) & (value == pl.max_horizontal(point.abs(), comma.abs()))
    has_decimals = point.is_null() != comma.is_null()
    ungrouped = (point == comma) & (value >= value.filter(grouped).min())
    alike = ~grouped.any() | pl.col("both_marks").any() | ~(has_decimals | ungrouped).any()
    return reading.with_columns(value=values).select(alike).item()


def _float(text: pl.Expr) -> pl.Expr:
    return text.cast(pl.Float64, strict=False)


def _proven_marks(reading: pl.DataFrame) -> set[str]:
    return {
        mark
        for mark, other in (("point", "comma"), ("comma", "point"))
        if (reading[mark].is_not_null() & reading[other].is_null()).any()
    }


def whole_numbers(cells: pl.Series) -> pl.Series:
    """The cells as integers, null where one is not. Spreadsheets may write 7 as 7.0 or 7,00."""
    return cells.str.replace(r"[.,]0{1,2}$", "").cast(pl.Int64, strict=False)
