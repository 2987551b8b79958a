"""Files, zips and folders into the store, going on past the bad ones."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import Path

from ingest.archives import files_under, unpacked
from ingest.feeds.delivery import Hints, NotUsedError, Parsed, RawFile
from ingest.feeds.revisions import Arrival
from ingest.limits import MEGABYTE, read_bytes
from ingest.recognise import parse_file
from ingest.tables.clocks import named_clock
from models.errors import InputError
from orchestration import clock
from orchestration.feeds.loading import Loaded, load, require_same_kind
from sql.store import Store

_BATCH_FILES = 1_000
_BATCH_BYTES = 16 * MEGABYTE
_DOCUMENT_SUFFIXES = (".md", ".pdf", ".toml", ".doc", ".docx", ".png", ".jpg")


@dataclass
class ImportReport:
    """`refused` files are bad; `declined` ones are sound but of no use. Both are sentences."""

    loaded: int = 0
    unchanged: int = 0
    rows: int = 0
    corrected_rows: int = 0
    files: Counter[str] = field(default_factory=Counter)
    days: dict[str, set[date]] = field(default_factory=dict)
    refused: list[str] = field(default_factory=list)
    declined: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def add(self, loaded: Loaded) -> None:
        self.loaded += len(loaded.stored)
        self.unchanged += len(loaded.unchanged)
        self.rows += loaded.rows
        self.corrected_rows += loaded.corrected_rows
        self.refused += loaded.refused.values()
        if loaded.outranked_rows:
            self.notes.append(
                f"Prices kept on record but not in force: {loaded.outranked_rows:,}. OMIE's later "
                "version is stored; a file's version is the number that ends its name."
            )
        for file in loaded.stored:
            self.files[file.delivery.feed] += 1
            self.days.setdefault(file.delivery.feed, set()).update(file.delivery.days)
            self.notes += [f"{file.raw.origin}: {note}." for note in file.delivery.notes]


def import_paths(
    store: Store,
    paths: Iterable[Path | str],
    *,
    simulated: bool = False,
    farm: str | None = None,
    session: int | None = None,
    zone: str | None = None,
    timezone: str | None = None,
    index: str | None = None,
    backdated: bool = False,
    progress: Callable[..., None] = lambda steps=1, total=None: None,
) -> ImportReport:
    """`backdated` is as in Arrival, and the options before it as in Hints."""
    with store.read() as reading:
        require_same_kind(reading, simulated)
    report = ImportReport()
    given = [Path(path) for path in paths]
    hints = Hints(farm, session, zone, timezone and named_clock(timezone), index)
    named = set(map(str, given))
    files = _raw_files(_listed(given, store.home, report), report, progress)
    parsed = (item for raw in files for item in _parse(raw, hints, named, report))
    for batch in _batches(parsed):
        report.add(load(store, batch, Arrival(clock.now(), backdated=backdated), simulated))
    return report


def _listed(paths: list[Path], home: Path, report: ImportReport) -> list[Path]:
    """`mibel import .` often has the home under it, whose own files are no input."""
    files = []
    for path in paths:
        found = list(files_under(path, skipped={home.resolve()}))
        files += [entry for entry in found if isinstance(entry, Path)]
        report.refused += [str(entry) for entry in found if isinstance(entry, InputError)]
        if not found:
            report.refused.append(f"{path} holds no files; check the path.")
    return files


def _raw_files(
    files: list[Path], report: ImportReport, progress: Callable[..., None]
) -> Iterator[RawFile]:
    total = len(files)
    progress(0, total)
    for path in files:
        count = 0
        try:
            for member in unpacked(RawFile(path.name, str(path), read_bytes(path))):
                if isinstance(member, RawFile):
                    yield member
                else:
                    report.refused.append(str(member))
                total += count > 0
                count += 1
                progress(1, total)
        except InputError as error:
            report.refused.append(str(error))
        else:
            if count == 0:
                report.refused.append(f"{path} holds no files; get it again.")
        progress(int(count == 0), total)


def _parse(raw: RawFile, hints: Hints, named: set[str], report: ImportReport) -> list[Parsed]:
    """A document that merely lies among the data is no mistake, unlike one that the user names."""
    try:
        deliveries = parse_file(raw, hints)
    except NotUsedError as error:
        report.declined.append(str(error))
        return []
    except InputError as error:
        if raw.name.lower().endswith(_DOCUMENT_SUFFIXES) and raw.origin not in named:
            report.declined.append(f"{raw.origin} is a document, not market data.")
        else:
            report.refused.append(str(error))
        return []
    if len(deliveries) > 1:
        sheets = enumerate(deliveries, start=1)
        deliveries = [replace(d, subject=f"{d.subject} table {n}".strip()) for n, d in sheets]
    if empty := [d for d in deliveries if d.rows.is_empty() and d.day is None]:
        report.declined.append(f"{raw.origin} holds no values.")
    return [Parsed(raw, delivery) for delivery in deliveries if delivery not in empty]


def _batches(files: Iterator[Parsed]) -> Iterator[list[Parsed]]:
    batch: list[Parsed] = []
    size = 0
    for file in files:
        batch.append(file)
        size += len(file.raw.content)
        if len(batch) >= _BATCH_FILES or size >= _BATCH_BYTES:
            yield batch
            batch, size = [], 0
    if batch:
        yield batch
