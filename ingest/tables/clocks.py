"""Time zones as headers and titles state them."""

import re
from functools import cache
from zoneinfo import available_timezones

from ingest.text import plain, quoted
from models.errors import InputError

MADRID, LISBON, UTC = "Europe/Madrid", "Europe/Lisbon", "UTC"
_PLACES = {
    "madrid|peninsular|espanola|spain|spanish|central_european": MADRID,
    "lisbon|lisboa|portugal|portuguese|portuguesa|western_european": LISBON,
    "canarias?|canary": "Atlantic/Canary",
}
_ABOUT_TIME = re.compile(r"(^|_)(time|times|timezone|clock|hora|horas|horario|horaria|tz)(_|$)")
_FILLERS = "((de|of|in|s|legal|local|oficial|standard|continental)_)*"
_ZONE_FIELD = re.compile(r"(^|_)(time_?zone|zona_horaria|[hf]uso_horario|tz)_(?!local)")
_NAMED = re.compile(r"\b(?:Europe|Atlantic|Africa|America|Asia|Etc)/[\w+-]+", re.IGNORECASE)
_UTC = re.compile(r"(?<![a-z])(?:utc|gmt)(?: ?([+-]) ?(\d\d?)(?::?(\d\d))?)?(?![a-z])")
# "Exported at 09:30 UTC" says nothing about the rows.
_TIME_OF_EXPORT = re.compile(r"\d:\d\d(:\d\d)? ?\(?(utc|gmt|ces?t|wes?t)\b", re.IGNORECASE)
_IN_HEADER = re.compile(r"\s*[(\[][^()\[\]]*[)\]]\s*$|[ _](utc|gmt|ces?t|wet)$", re.IGNORECASE)


@cache
def _zone_names() -> dict[str, str]:
    return {name.lower(): name for name in available_timezones()}


def named_clock(name: str) -> str:
    """The time zone that a user's option names, as the time zone database spells it."""
    if clock := clock_in(f"time zone {name}") or _zone_names().get(name.lower()):
        return clock
    raise InputError(f"{quoted(name)} is not a time zone; give {MADRID}, {LISBON} or {UTC}.")


def clock_in(line: str) -> str | None:
    """The time zone that one line of text states, if any."""
    line = _TIME_OF_EXPORT.sub("", line)
    words = plain(line)
    if named := _NAMED.search(line):
        return _zone_names().get(named[0].lower())
    if re.search(r"(^|_)ces?t(_|$)", words):
        return MADRID
    if re.search(r"\bWET\b", line) or re.search(r"(zone|time)_wes?t$|wet_west", words):
        return LISBON
    utc = _UTC.search(line.lower())
    # "(UTC+01:00) Madrid" is Madrid's clock, summer time included; "Spain, times in UTC" is not.
    if utc[1] if utc else _ABOUT_TIME.search(words):
        for places, clock in _PLACES.items():
            after = rf"(times?|zone|hora|horario|horaria|tz)_{_FILLERS}({places})(_|$)"
            before = rf"({places})_{_FILLERS}(time|clock)"
            if re.search(places if utc else f"{after}|{before}", words):
                return clock
    if not utc or int(utc[3] or 0):
        return None
    hours = int(f"{utc[1]}{utc[2]}") if utc[1] else 0
    return _zone_names().get(f"etc/gmt{-hours:+}") if hours else UTC


def is_about_clock(line: str) -> bool:
    """Whether the line is a field such as 'Time zone: ...', whatever it says then."""
    return _ZONE_FIELD.search(plain(line)) is not None


def split_clock(header: str) -> tuple[str, str | None]:
    """A header without its time zone, and that zone: 'MTU (UTC)' gives 'MTU' and 'UTC'."""
    found = _IN_HEADER.search(header)
    if found and (clock := clock_in(f"time {found[0]}")):
        return header[: found.start()], clock
    if found and "local" in found[0].lower():
        return header[: found.start()], None
    return header, None


def clock_name(clock: str) -> str:
    """For messages: "Madrid's clock", "UTC" or "UTC+1"."""
    if clock.startswith("Etc/GMT") and clock[7:]:
        return f"UTC{-int(clock[7:]):+}"
    return f"{clock.rpartition('/')[2]}'s clock" if "/" in clock else clock
