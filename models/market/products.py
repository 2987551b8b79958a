"""OMIP's futures: from a contract's name to the days it delivers."""

import re
from dataclasses import dataclass
from datetime import date, timedelta

from models.errors import InputError

_ZONES = {"FTB": "ES", "FPB": "PT", "FFB": "FR", "FDB": "DE"}
_PEAK_LOAD = "FTK"
PEAK_HOURS = (8, 20)
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_WEEKDAYS = ("mo", "tu", "we", "th", "fr", "sa", "su")
_NAME = re.compile(
    r"(?P<instrument>[a-z]{3}) (?:"
    r"d (?P<weekday>[a-z]{2})(?P<day>\d\d[a-z]{3})|we (?P<weekend>\d\d[a-z]{3})"
    r"|wk(?P<week>\d\d?)|m (?P<month>[a-z]{3})|q(?P<quarter>[1-4])|yr)-(?P<year>\d\d)"
)


@dataclass(frozen=True)
class Product:
    zone: str
    first_day: date
    last_day: date


def is_peak_load(name: str) -> bool:
    """Such a contract delivers in PEAK_HOURS on the clock, from Monday to Friday."""
    return name.lstrip().upper().startswith(_PEAK_LOAD)


def delivery_days(name: str) -> tuple[date, date]:
    """The first and the last day of a base-load or a peak-load contract."""
    product = resolve_product("FTB" + name.lstrip()[3:] if is_peak_load(name) else name)
    return product.first_day, product.last_day


def resolve_product(name: str) -> Product:
    match = _NAME.fullmatch(" ".join(name.lower().split()))
    try:
        if match:
            return Product(_ZONES[match["instrument"].upper()], *_delivery(match))
    except (KeyError, ValueError):
        pass
    raise InputError(
        f"{name!r} is not an OMIP base-load contract. Write it as OMIP does: 'FTB D Fr13Nov-26', "
        "'FTB WE 07Mar-20', 'FTB Wk47-26', 'FTB M Jan-27', 'FTB Q1-27' or 'FTB YR-27'."
    )


def _delivery(match: re.Match[str]) -> tuple[date, date]:
    year = 2000 + int(match["year"])
    if stamp := match["day"] or match["weekend"]:
        first = date(year, _MONTHS.index(stamp[2:]) + 1, int(stamp[:2]))
        if _WEEKDAYS[first.weekday()] != (match["weekday"] or "sa"):
            raise ValueError("the date is not that day of the week")
        return first, first + timedelta(days=1 if match["weekend"] else 0)
    if match["week"]:
        monday = date.fromisocalendar(year, int(match["week"]), 1)
        return monday, monday + timedelta(days=6)
    if match["month"]:
        return _months(year, _MONTHS.index(match["month"]), 1)
    if match["quarter"]:
        return _months(year, 3 * (int(match["quarter"]) - 1), 3)
    return _months(year, 0, 12)


def _months(year: int, skipped: int, count: int) -> tuple[date, date]:
    years, month = divmod(skipped + count, 12)
    return date(year, skipped + 1, 1), date(year + years, month + 1, 1) - timedelta(days=1)
