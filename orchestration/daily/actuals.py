"""Store a portfolio's matched programmes and meters, and give a day's to its settlement."""

import gzip
import hashlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path

import numpy as np
import polars as pl

from ingest.actuals_file import KINDS, parse_actuals
from ingest.archives import files_under, unpacked
from ingest.feeds.delivery import RawFile
from ingest.limits import read_bytes
from models.arrays import Floats
from models.errors import InputError
from models.market.calendar import hours_in
from models.portfolio.portfolio import Portfolio
from orchestration import clock
from orchestration.daily.task import Task
from orchestration.home import Home
from sql import actuals


@dataclass
class Imported:
    loaded: int = 0
    unchanged: int = 0
    rows: int = 0
    days: set[date] = field(default_factory=set)
    notes: list[str] = field(default_factory=list)
    refused: list[str] = field(default_factory=list)


@dataclass(frozen=True, eq=False)
class DayActuals:
    """MW by unit and quarter-hour, with NaN in the holes; and the files that each came from."""

    matched_mw: dict[str, Floats]
    metered_mw: dict[str, Floats]
    matched_file_ids: tuple[int, ...]
    metered_file_ids: tuple[int, ...]


def import_actuals(
    home: Home, portfolio: Portfolio, paths: Iterable[Path], timezone: str | None
) -> Imported:
    """Files, and the files in folders and zips. A bad one is listed, and the rest go on."""
    report = Imported()
    for path in paths:
        for file in _raw_files(path):
            try:
                if isinstance(file, InputError):
                    raise file
                _import_file(home, portfolio, file, timezone, report)
            except InputError as error:
                report.refused.append(str(error))
    return report


def actuals_of(task: Task) -> DayActuals:
    with task.store.read() as session:
        rows = actuals.load_day(session, task.source.name, task.day)

    def by_unit(rows: pl.DataFrame) -> dict[str, Floats]:
        series = {unit: np.full(4 * hours_in(task.day), np.nan) for unit in rows["unit"]}
        for (unit,), own in rows.partition_by("unit", as_dict=True).items():
            series[unit][own["quarter"].to_numpy()] = own["mw"].to_numpy()
        return series

    matched, metered = (rows.filter(kind=kind) for kind in KINDS)
    file_ids = (tuple(sorted(set(each["raw_file_id"]))) for each in (matched, metered))
    return DayActuals(by_unit(matched), by_unit(metered), *file_ids)


def _raw_files(path: Path) -> Iterator[RawFile | InputError]:
    for file in list(files_under(path, set())) or [InputError(f"{path} has no files.")]:
        try:
            if isinstance(file, InputError):
                raise file
            yield from unpacked(RawFile(file.name, str(file), read_bytes(file)))
        except InputError as error:
            yield error


def _import_file(
    home: Home, portfolio: Portfolio, file: RawFile, timezone: str | None, report: Imported
) -> None:
    content, path = file.content, file.origin
    parsed = parse_actuals(content, path, portfolio, timezone)
    record = {
        "name": file.name,
        "origin": str(Path(path).absolute()),
        "feed": "actuals",
        "source": "omie" if parsed.version else "file",
        "subject": portfolio.name,
        "authority": 0,
        "version": parsed.version or 1,
        "sha256": hashlib.sha256(content).hexdigest(),
        "simulated": home.is_demo,
        "backdated": False,
        "loaded_at": clock.now(),
        # OMIE's file lists every unit in the market, which is megabytes a day.
        "content": gzip.compress(content, mtime=0) if parsed.version else content,
    }
    with home.store.write() as session:
        held = actuals.newest_version(session, portfolio.name, parsed.rows["day"][0])
        if parsed.version and parsed.version < held:
            report.notes.append(f"{path}: version {held} is stored already, and stands.")
        is_new = (parsed.version or held) >= held and actuals.save_file(
            session, record, parsed.rows
        )
    report.notes += [f"{path}: {note}." for note in parsed.notes]
    if is_new:
        report.loaded, report.rows = report.loaded + 1, report.rows + parsed.rows.height
        report.days.update(parsed.rows["day"].unique())
    else:
        report.unchanged += 1
