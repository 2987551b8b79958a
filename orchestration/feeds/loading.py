"""Parsed files into the store: each file's bytes and its rows in the same transaction."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date

import polars as pl

from ingest.feeds.delivery import DAY_COLUMN, INTRADAY, Parsed
from ingest.feeds.revisions import Arrival, corrections, first_known, stamped
from ingest.feeds.schemas import violations
from models.errors import InputError
from sql import feed_writes
from sql.store import Session, Store


@dataclass
class Loaded:
    stored: list[Parsed] = field(default_factory=list)
    unchanged: list[Parsed] = field(default_factory=list)
    refused: dict[Parsed, str] = field(default_factory=dict)
    rows: int = 0
    corrected_rows: int = 0
    outranked_rows: int = 0


def require_same_kind(session: Session, simulated: bool) -> None:
    if feed_writes.holds_other_kind(session, simulated):
        held, new = ("real", "simulated") if simulated else ("simulated", "real")
        raise InputError(
            f"This home holds {held} market data, and {new} data never goes beside it. "
            "Set MIBEL_HOME to another folder."
        )


def load(
    store: Store, files: Sequence[Parsed], arrival: Arrival, simulated: bool = False
) -> Loaded:
    """Files that break their feed's schema are left out; the rest are stored all or none."""
    loaded = Loaded()
    rounds = [_sound(group, loaded) for group in _rounds(files)]
    with store.write() as session:
        require_same_kind(session, simulated)
        for group in rounds:
            new = _not_yet_stored(session, group, arrival)
            loaded.unchanged += [file for file in group if file not in new]
            if new:
                _store(session, new, arrival, simulated, loaded)
    return loaded


def _rounds(files: Sequence[Parsed]) -> Iterator[list[Parsed]]:
    """Files that cannot revise each other are handled as one frame, lower versions first."""
    auctions: dict[tuple[int, str], list[Parsed]] = {}
    seen: dict[tuple[str, date, int | None], int] = {}
    for file in sorted(files, key=lambda file: file.delivery.version):
        delivery = file.delivery
        if delivery.day is None:
            yield [file]
            continue
        key = delivery.feed, delivery.day, delivery.session
        seen[key] = seen.get(key, 0) + 1
        auctions.setdefault((seen[key], delivery.feed), []).append(file)
    yield from (auctions[key] for key in sorted(auctions))


def _sound(group: list[Parsed], loaded: Loaded) -> list[Parsed]:
    """Checking costs the same for one file as for many, so a bad one is found by halving."""
    rows = pl.concat(file.delivery.rows for file in group)
    broken = violations(group[0].delivery.feed, rows)
    if not broken:
        return group
    if len(group) == 1:
        loaded.refused[group[0]] = f"{group[0].raw.origin}: {broken[0]}; correct the file."
        return []
    half = len(group) // 2
    return _sound(group[:half], loaded) + _sound(group[half:], loaded)


def _not_yet_stored(session: Session, group: list[Parsed], arrival: Arrival) -> list[Parsed]:
    if arrival.backdated:
        return group
    if arrival.live and len(group) == 1:
        # A server may go back to what it said before; an old folder imported again must not.
        (file,) = group
        return [] if feed_writes.latest_hash(session, file.raw.name) == file.sha256 else group
    held = feed_writes.files_with(session, [file.sha256 for file in group])
    versions = {(sha256, subject): n for sha256, subject, n in held.sort("version").rows()}
    return [
        f for f in group if versions.get((f.sha256, f.delivery.subject), 0) < f.delivery.version
    ]


def _store(
    session: Session, files: list[Parsed], arrival: Arrival, simulated: bool, loaded: Loaded
) -> None:
    feed = files[0].delivery.feed
    first_id = session.next_id("raw_files", "raw_file_id")
    records = pl.DataFrame([_record(file) for file in files]).with_columns(
        raw_file_id=first_id + pl.int_range(pl.len()),
        simulated=simulated,
        backdated=arrival.backdated,
        loaded_at=arrival.at,
    )
    owner = [n for n, file in enumerate(files) for _ in range(file.delivery.rows.height)]
    rows = pl.concat((file.delivery.rows for file in files), rechunk=True).hstack(
        records.select("raw_file_id", "authority", "version")[pl.Series(owner, dtype=pl.Int64)]
    )
    if not rows.is_empty():
        days = rows[DAY_COLUMN[feed]].unique().sort()
        held = feed_writes.standing_rows(session, feed, days[0], days[-1])
        rows = stamped(feed, files[0].delivery.source, rows, held, arrival)
        feed_writes.append_rows(session, feed, rows.drop("authority", "version"))
        loaded.rows += rows.height
        corrected, outranked = corrections(feed, rows, held)
        loaded.corrected_rows += corrected
        loaded.outranked_rows += outranked
    session.append("raw_files", records)
    if feed == INTRADAY:
        _record_cancelled(session, files, first_id, arrival)
    loaded.stored += files


def _record(file: Parsed) -> dict[str, object]:
    delivery = file.delivery
    return {
        "name": _storable(file.raw.name),
        "origin": _storable(file.raw.origin),
        "feed": delivery.feed,
        "source": delivery.source,
        "subject": delivery.subject,
        "authority": delivery.authority,
        "version": delivery.version,
        "sha256": file.sha256,
        "content": file.raw.content,
    }


def _storable(path: str) -> str:
    """A file name need not be valid Unicode."""
    return path.encode(errors="backslashreplace").decode()


def _record_cancelled(
    session: Session, files: list[Parsed], first_id: int, arrival: Arrival
) -> None:
    cancelled = [
        {"raw_file_id": first_id + n, "day": file.delivery.day, "session": file.delivery.session}
        for n, file in enumerate(files)
        if file.delivery.day and file.delivery.rows.is_empty()
    ]
    if cancelled:
        known_at = first_known(INTRADAY, arrival)
        session.append(
            "cancelled_auctions", pl.DataFrame(cancelled).with_columns(known_at=known_at)
        )
