"""Files, folders and zips, opened one after another as raw files."""

import lzma
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from pathlib import Path, PurePosixPath

from ingest.feeds.delivery import RawFile
from ingest.limits import MAX_FILE_BYTES, MAX_UNPACKED_BYTES, MAX_ZIP_MEMBERS, MEGABYTE
from ingest.tables.grid import ZIP_MARK, is_office_document, open_zip
from models.errors import InputError

_DEEPEST_ZIP = 3
_UNPACKING_ERRORS = (
    *(zipfile.BadZipFile, zlib.error, lzma.LZMAError),
    *(RuntimeError, EOFError, OSError, ValueError),
)


def files_under(path: Path, skipped: set[Path]) -> Iterator[Path | InputError]:
    """Each file under a path, or its error. Each folder joins `skipped`, to stop circles."""
    try:
        if not path.is_dir():
            yield path
            return
        skipped.add(path.resolve())
        for entry in sorted(path.iterdir()):
            if _is_litter([entry.name]) or (entry.is_dir() and entry.resolve() in skipped):
                continue
            if entry.is_file() or entry.is_dir():
                yield from files_under(entry, skipped)
            else:
                yield InputError(f"{entry} is a broken link or not an ordinary file; remove it.")
    except OSError as error:
        yield InputError(f"{path} cannot be read: {error.strerror}. Check its permissions.")


def unpacked(raw: RawFile) -> Iterator[RawFile | InputError]:
    """The file itself, or each file in a zip. A bad member gives an error, and the rest go on."""
    pending = [(raw, 0)]
    size = count = 0
    while pending:
        file, depth = pending.pop(0)
        archive = open_zip(file.content, file.origin) if file.content[:4] == ZIP_MARK else None
        if archive is None or is_office_document(archive):
            yield file
            continue
        size += sum(member.file_size for member in archive.infolist())
        count += len(archive.infolist())
        if size > MAX_UNPACKED_BYTES or count > MAX_ZIP_MEMBERS or depth >= _DEEPEST_ZIP:
            raise InputError(
                f"{raw.origin} holds zips beyond the limit of {MAX_UNPACKED_BYTES // MEGABYTE} MB, "
                f"{MAX_ZIP_MEMBERS:,} files or {_DEEPEST_ZIP} levels; unpack it."
            )
        for member in _members(archive, file.origin):
            if isinstance(member, RawFile) and member.content[:4] == ZIP_MARK:
                pending.append((member, depth + 1))
            else:
                yield member


def _members(archive: zipfile.ZipFile, origin: str) -> Iterator[RawFile | InputError]:
    for member in sorted(archive.infolist(), key=lambda member: member.filename):
        path = PurePosixPath(member.filename)
        place = f"{origin}/{path}"
        if member.filename.endswith("/") or _is_litter(path.parts):
            continue
        if member.file_size > MAX_FILE_BYTES:
            yield InputError(f"{place} is over the limit of {MAX_FILE_BYTES // MEGABYTE} MB.")
            continue
        try:
            with archive.open(member) as packed:
                content = packed.read(member.file_size + 1)
        except _UNPACKING_ERRORS:
            yield InputError(f"{place} is damaged or needs a password; get the zip file again.")
        else:
            yield RawFile(path.name, place, content)


def _is_litter(parts: Iterable[str]) -> bool:
    """What file managers and Office leave beside the user's files."""
    system = ("__MACOSX", "Thumbs.db", "desktop.ini")
    return any(p in system or (p.startswith((".", "~$")) and p != "..") for p in parts)
