"""The cells of a CSV, Excel or Parquet file, as numbered rows of text."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date

from ingest.limits import MAX_COLUMNS, MAX_ROWS, MAX_UNPACKED_BYTES, MAX_ZIP_MEMBERS, MEGABYTE
from ingest.text import decode
from models.errors import InputError

Row = tuple[int, list[str]]
ZIP_MARK = b"PK\x03\x04"
_DELIMITERS = (";", "\t", "|", ",")
# The bar in ENTSO-E's "BZN|ES" parts no cells.
_AREA_LABEL = re.compile(r"\b(BZN|CTA|CTY|MBA|SCA|IPA|IBA)\|", re.IGNORECASE)
_SAMPLE_CHARACTERS = 20_000
_WORKBOOK = "xl/workbook.xml"
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"


@dataclass(frozen=True)
class Grid:
    """One sheet, without its empty rows. `delimiter` is None where the cells have types."""

    name: str
    rows: Iterator[Row]
    delimiter: str | None
    text: str = ""
    sheet: str = ""


def read_grids(content: bytes, name: str) -> Iterator[Grid]:
    """One grid for a text or Parquet file, or for each visible sheet of a workbook."""
    if content.startswith(b"PAR1"):
        yield Grid(name, _parquet_rows(content, name), None)
    elif content.startswith(ZIP_MARK):
        yield from _sheets(content, name)
    elif content.startswith(_OLD_EXCEL):
        raise InputError(
            f"{name} is an old or password-protected Excel workbook; save it as plain .xlsx or CSV."
        )
    else:
        yield text_grid(decode(content, name), name)


def is_binary_table(content: bytes) -> bool:
    return content.startswith((b"PAR1", ZIP_MARK, _OLD_EXCEL))


def text_grid(text: str, name: str, delimiter: str | None = None) -> Grid:
    """The rows of delimited text, by default split at the mark that most of its lines have."""
    sample = _AREA_LABEL.sub("", text[:_SAMPLE_CHARACTERS])
    lines = [line for line in sample.split("\n") if line.strip()]
    counts = {mark: sum(mark in line.strip() for line in lines) for mark in _DELIMITERS}
    # Decimal commas are on every line too, so any other mark that most lines have comes first.
    common = (mark for mark in _DELIMITERS if counts[mark] * 2 >= max(*counts.values(), 1))
    delimiter = delimiter or next(common, ",")
    return Grid(name, _text_rows(text, delimiter, name), delimiter, text)


def unit_grid(text: str, name: str) -> Grid:
    """For a table with a column `unit`. It is split at its header's mark, since a unit's name may
    put another one on every row."""
    lines = re.findall(r"(?im)^.*\bunit\b.*", text[:_SAMPLE_CHARACTERS])
    counts = [(line.count(mark), mark) for line in lines[:2] for mark in _DELIMITERS]
    most, delimiter = max(counts, default=(0, ","))
    return text_grid(text, name, delimiter if most > 1 else None)


def open_zip(content: bytes, name: str) -> zipfile.ZipFile:
    """The archive, unless it is damaged or would unpack beyond the limits."""
    try:
        archive = zipfile.ZipFile(io.BytesIO(content))
    except (zipfile.BadZipFile, NotImplementedError, ValueError):
        raise InputError(f"{name} is a damaged or cut-off zip file; get it again.") from None
    members = archive.infolist()
    if len(members) > MAX_ZIP_MEMBERS or sum(m.file_size for m in members) > MAX_UNPACKED_BYTES:
        raise InputError(
            f"{name} unpacks to more than the limit of {MAX_UNPACKED_BYTES // MEGABYTE} MB or "
            f"{MAX_ZIP_MEMBERS:,} files; split it."
        )
    return archive


def is_office_document(archive: zipfile.ZipFile) -> bool:
    return not {_WORKBOOK, "[Content_Types].xml", "mimetype"}.isdisjoint(archive.namelist())


def _text_rows(text: str, delimiter: str, name: str) -> Iterator[Row]:
    line_count = text.count("\n") + 1
    if line_count > MAX_ROWS:
        raise _too_large(name)
    # Only a quote that is never closed reads on into the empty line added here.
    lines = (found[0] for found in re.finditer(r"[^\n]*\n", text + "\n\n"))
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    number = 1
    try:
        for cells in reader:
            if cells and reader.line_num > line_count:
                raise csv.Error
            if "".join(cells).strip():
                yield number, cells
            number = reader.line_num + 1
    except csv.Error:
        raise InputError(
            f"{name}, row {number}: a cell has no end; close its quote, or check the file's kind."
        ) from None


def _sheets(content: bytes, name: str) -> Iterator[Grid]:
    import openpyxl

    if _WORKBOOK not in open_zip(content, name).namelist():
        raise InputError(f"{name} is not an .xlsx workbook; save it as .xlsx, CSV or Parquet.")
    try:
        with warnings.catch_warnings(action="ignore"):  # about styles, which are not read
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
        sheets = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
    except Exception:  # openpyxl lets through whatever its zip and XML readers raise
        raise _damaged(name) from None
    for sheet in sheets:
        sheet.reset_dimensions()
        place = f"{name}, sheet {sheet.title!r}" if len(sheets) > 1 else name
        yield Grid(
            place, _typed_rows(sheet.iter_rows(values_only=True), place), None, sheet=sheet.title
        )


def _parquet_rows(content: bytes, name: str) -> Iterator[Row]:
    import pyarrow.parquet

    def values() -> Iterator[tuple[object, ...]]:
        file = pyarrow.parquet.ParquetFile(io.BytesIO(content))
        if file.metadata.num_rows > MAX_ROWS or file.metadata.num_columns > MAX_COLUMNS:
            raise _too_large(name)
        yield tuple(file.schema_arrow.names)
        for batch in file.iter_batches():
            # Through text, so that a 32-bit 0.1 stays 0.1.
            columns = (c.cast("string") if c.type == "float" else c for c in batch.columns)
            yield from zip(*(column.to_pylist() for column in columns), strict=True)

    return _typed_rows(values(), name)


def _typed_rows(rows: Iterator[tuple[object, ...]], name: str) -> Iterator[Row]:
    try:
        for number, values in enumerate(rows, start=1):
            if number > MAX_ROWS + 1:
                raise _too_large(name)
            cells = [_cell_text(value) for value in values]
            if "".join(cells).strip():
                yield number, cells
    except InputError:
        raise
    except Exception:  # as above, and likewise for pyarrow
        raise _damaged(name) from None


def _cell_text(value: object) -> str:
    if isinstance(value, float):
        if value.is_integer():
            return str(int(value))
        # A fourth decimal keeps a true 1.234 from being taken for thousands.
        return re.sub(r"(\.\d{3})$", r"\g<1>0", repr(value))
    if isinstance(value, date):
        return value.isoformat()
    return "" if value is None else str(value)


def _too_large(name: str) -> InputError:
    return InputError(
        f"{name} is beyond the limit of {MAX_ROWS:,} rows or {MAX_COLUMNS:,} columns; split it."
    )


def _damaged(name: str) -> InputError:
    return InputError(f"{name} is damaged or cut off; save it again.")
