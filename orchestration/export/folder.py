"""An export folder holds one bid's files, never a mix. While offers.csv is there, all are."""

import csv
import json
import os
import tempfile
import zipfile
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from models.errors import InputError, NoResultError
from models.market.afternoon import STEPS_BY_NAME
from models.market.calendar import Horizon
from models.market.orders import Bid, LaterOffers
from models.portfolio.company import Company
from orchestration.export.nominations import nominations_of
from orchestration.export.orders import orders_of
from orchestration.export.orders_check import faults_in_orders
from orchestration.export.tables import NAMES, csv_text, labelled, tables_of

SUMMARY = "summary.json"
ORDERS, NOMINATIONS = "orders.csv", "nominations.csv"
PACKED = "csv.zip"
_CSV_FILES = (*(f"{name}.csv" for name in NAMES), ORDERS, NOMINATIONS)
_FILES = (*_CSV_FILES, "offers.xlsx", SUMMARY, PACKED)


def check_folder(folder: Path) -> None:
    """Before the solve, so that a mistyped --out costs no time."""
    existing = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if not existing.is_dir():
        raise InputError(f"--out {folder}: {existing} is a file; give a folder.")


def write_export(
    folder: Path,
    horizon: Horizon,
    summary: Mapping[str, Any],
    bid: Bid,
    later: LaterOffers | None = None,
    company: Company | None = None,
) -> None:
    """`summary` has at least portfolio, day, status and simulated.

    With the `company` of a daily bid, its orders and nominations are written too. If the orders
    do not read back as the bid, the rest is written without them and NoResultError is raised.
    """
    from orchestration.export.workbook import workbook_bytes

    tables = tables_of(horizon, summary, bid, later)
    contents = {f"{name}.csv": csv_text(table).encode() for name, table in tables.items()}
    contents["offers.xlsx"] = workbook_bytes(summary, tables)
    contents[SUMMARY] = json.dumps(summary, indent=2, default=str).encode()
    faults = []
    if company:
        nominations = labelled(nominations_of(company, bid), horizon, summary)
        contents[NOMINATIONS] = csv_text(nominations).encode()
        orders = csv_text(labelled(orders_of(company, bid).rows, horizon, summary))
        if not (faults := faults_in_orders(orders, company.portfolio, bid)):
            contents[ORDERS] = orders.encode()
    _install(folder, contents)
    if faults:
        raise NoResultError(
            f"{ORDERS} is not written, since it differs from the audited bid: {faults[0]}. "
            f"The other files in {folder} are valid; make the orders from them."
        )


def about_orders_in(path: Path, company: Company, bid: Bid) -> list[str]:
    """A warning if the orders in that folder, or beside that workbook, are not this bid's."""
    file = (path if path.is_dir() else path.parent) / ORDERS
    if not file.is_file():
        return []
    # A file that a spreadsheet has saved may be unreadable in any of these ways.
    with suppress(OSError, ValueError, KeyError, TypeError, AttributeError, csv.Error):
        if not faults_in_orders(file.read_text(encoding="utf-8-sig"), company.portfolio, bid):
            return []
    return [
        f"{file} does not match these offers, so do not send it. `mibel audit` with --out DIR "
        "writes one that does."
    ]


def copy_export(source: Path, folder: Path) -> None:
    files = [source / name for name in _FILES]
    _install(folder, {file.name: file.read_bytes() for file in files if file.exists()})


def pack_export(folder: Path) -> None:
    """Move the CSV files into a zip, there and in each later auction's folder.

    The workbook and the summaries stay as they are.
    """
    for step in STEPS_BY_NAME:
        if (folder / step / ORDERS).is_file():
            _pack(folder / step, sorted((folder / step).glob("*.csv")))
    _pack(folder, [file for name in _CSV_FILES if (file := folder / name).is_file()])


def _pack(folder: Path, files: list[Path]) -> None:
    draft = folder / f".{PACKED}.part"
    with draft.open("wb") as written:
        with zipfile.ZipFile(written, "w", zipfile.ZIP_DEFLATED, strict_timestamps=False) as packed:
            for file in files:
                packed.write(file, file.name)
        written.flush()
        os.fsync(written.fileno())
    draft.replace(folder / PACKED)
    for file in files:
        file.unlink()


def withdraw_export(folder: Path) -> bool:
    """Move an earlier export out of the way. Returns whether there was one."""
    found = [name for name in _FILES if (folder / name).is_file()]
    if found:
        (folder / "superseded").mkdir(exist_ok=True)
        _remove(folder / "superseded")
    for name in found:
        (folder / name).replace(folder / "superseded" / name)
    return bool(found)


def exported_solve_id(folder: Path) -> int | None:
    """None unless the folder holds a whole export."""
    try:
        whole = (folder / _FILES[0]).exists()
        return json.loads((folder / SUMMARY).read_bytes()).get("solve_id") if whole else None
    except (OSError, ValueError):
        return None


def _install(folder: Path, contents: Mapping[str, bytes]) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".draft-", dir=folder) as draft:
        for name, content in contents.items():
            (Path(draft) / f"{name}.part").write_bytes(content)
        _remove(folder)
        for name in (name for name in reversed(_FILES) if name in contents):
            (Path(draft) / f"{name}.part").replace(folder / name)


def _remove(folder: Path) -> None:
    for name in _FILES:
        (folder / name).unlink(missing_ok=True)
