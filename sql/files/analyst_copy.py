"""`mibel.duckdb`, the copy that analysts open, so that their sessions never lock the desk out.

It is a link to `copies/N/mibel.duckdb`. When a session holds that file, the link moves on to a
new one. The held file keeps its path, and with it its own write-ahead log.
"""

import json
import shutil
from contextlib import suppress
from pathlib import Path
from typing import Any

import duckdb

from sql.files import mirror

NAME = "mibel.duckdb"


def wal_of(database: Path) -> Path:
    return database.with_name(database.name + ".wal")


def publish(working: Path, home: Path) -> list[str]:
    """Call it while holding the store's lock. Returns what the user should be told."""
    link, record = home / NAME, working.with_name("published.json")
    contents, last = mirror.contents(working), _read_record(record)
    _claim_stray_wal(home, even_if_held=False)
    untouched = last.get("file") == _stamp(link)
    if not (untouched and last["contents"] == contents):
        try:
            _update(working, link, last["contents"] if untouched else None, contents)
        except mirror.HeldError:
            if last.get("contents") == contents:
                return []
            _replace(working, home, keep_analysts_work=True)
        except (duckdb.Error, FileNotFoundError):
            _replace(working, home, keep_analysts_work=False)
        record.write_text(json.dumps({"contents": contents, "file": _stamp(link)}))
    return [notice for old in _earlier_copies(home) for notice in _retire(working, old, home)]


def _read_record(record: Path) -> dict[str, Any]:
    try:
        return json.loads(record.read_text())
    except (OSError, ValueError):
        return {}


def _stamp(database: Path) -> list[list[int]]:
    """Changes whenever the file or its log is written to."""
    stats = [path.stat() for path in (database, wal_of(database.resolve())) if path.exists()]
    return [[stat.st_ino, stat.st_size, stat.st_mtime_ns] for stat in stats]


def _update(working: Path, link: Path, had: dict[str, Any] | None, has: dict[str, Any]) -> None:
    copy = link.resolve(strict=True)
    same_tables = had and had["schema"] == has["schema"]
    if had and same_tables and all(has["rows"][t] >= rows for t, rows in had["rows"].items()):
        mirror.append_new_rows(working, copy, had["rows"], has["rows"])
    else:
        mirror.repair(working, copy)


def _replace(working: Path, home: Path, keep_analysts_work: bool) -> None:
    link, draft = home / NAME, home / "copies" / "draft"
    _claim_stray_wal(home, even_if_held=True)
    try:
        if not (keep_analysts_work and _snapshot(working, link.resolve(), draft)):
            _copy_database(working, draft)
        if link.exists() and not link.is_symlink():
            _move_database(link, _new_folder(home) / NAME)
        _point(link, draft.replace(_new_folder(home)) / NAME)
    finally:
        shutil.rmtree(draft, ignore_errors=True)


def _snapshot(working: Path, held: Path, draft: Path) -> bool:
    """Start from the held file, to keep what its session has saved so far."""
    with suppress(duckdb.Error, OSError):
        before = _stamp(held)
        _copy_database(held, draft)
        if _stamp(held) == before:
            mirror.repair(working, draft / NAME)
            return True
    return False


def _copy_database(source: Path, folder: Path) -> None:
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir(parents=True)
    shutil.copyfile(source, folder / NAME)
    if wal_of(source).exists():
        shutil.copyfile(wal_of(source), wal_of(folder / NAME))


def _move_database(source: Path, target: Path) -> None:
    target.parent.mkdir(exist_ok=True)
    source.replace(target)
    if wal_of(source).exists():
        wal_of(source).replace(wal_of(target))


def _new_folder(home: Path) -> Path:
    numbers = [int(folder.name) for folder in (home / "copies").iterdir() if folder.name.isdigit()]
    return home / "copies" / str(max(numbers, default=0) + 1)


def _point(link: Path, database: Path) -> None:
    draft = link.with_suffix(".link")
    draft.unlink(missing_ok=True)
    try:
        draft.symlink_to(database.relative_to(link.parent))
    except OSError:  # Windows, or a file system without links
        _move_database(database, link)
    else:
        draft.replace(link)


def _earlier_copies(home: Path) -> list[Path]:
    current = (home / NAME).resolve()
    return [
        copy for copy in sorted(home.glob(f"copies/[0-9]*/{NAME}")) if copy.resolve() != current
    ]


def _claim_stray_wal(home: Path, even_if_held: bool) -> None:
    """DuckDB 1.x keeps its log beside the link, where later versions do not look."""
    link = home / NAME
    if link.is_symlink() and link.exists() and wal_of(link).exists() and not _earlier_copies(home):
        with suppress(mirror.HeldError, duckdb.Error):
            if not even_if_held:
                mirror.ensure_free(link.resolve())
            wal_of(link).replace(wal_of(link.resolve()))


def _retire(working: Path, old: Path, home: Path) -> list[str]:
    """Once its session has ended, an earlier copy goes, unless it holds work saved since."""
    if wal_of(home / NAME).exists():
        return []
    try:
        work = mirror.analysts_work(working, old)
        if not work or work <= mirror.analysts_work(working, (home / NAME).resolve()):
            shutil.rmtree(old.parent)
            return []
    except mirror.HeldError:
        return []
    except duckdb.Error:
        pass
    kept = home / f"mibel-saved-{old.parent.name}.duckdb"
    _move_database(old, kept)
    shutil.rmtree(old.parent)
    return [f"What an earlier session saved in {NAME} is now in {kept}; ATTACH it to get it back."]
