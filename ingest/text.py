"""Bytes to text, in the encodings that editors and spreadsheets write."""

import codecs
import difflib
import re
import unicodedata
from collections.abc import Iterable

from models.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_LONGEST_QUOTE = 60


def decode(content: bytes, name: str) -> str:
    """The text, with plain line ends and without byte-order marks."""
    for encoding in _likely_encodings(content):
        try:
            text = content.decode(encoding)
        except UnicodeDecodeError:
            continue
        if "\0" not in text:
            text = text.replace("\ufeff", "").removesuffix("\x1a")
            return text.replace("\r\n", "\n").replace("\r", "\n")
    raise InputError(
        f"{name} is not text in UTF-8, UTF-16 or Windows-1252, or it is cut off; "
        "save it again as UTF-8."
    )


def _likely_encodings(content: bytes) -> tuple[str, ...]:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return (encoding,)
    head = content[:200]
    if head[1::2].count(0) > len(head) / 4:
        return ("utf-16-le",)
    if head[::2].count(0) > len(head) / 4:
        return ("utf-16-be",)
    return "utf-8", "cp1252"


def plain(label: str) -> str:
    """A label without case, accents or punctuation: 'Wind (MW)' gives 'wind_mw'."""
    letters = unicodedata.normalize("NFKD", label).encode("ascii", "ignore").decode()
    return "_".join(re.findall(r"[a-z0-9]+", letters.lower()))


def nearest(word: str, known: Iterable[str], cutoff: float = 0.6) -> str | None:
    matches = difflib.get_close_matches(plain(word[:200]), list(known), n=1, cutoff=cutoff)
    return matches[0] if matches else None


def quoted(value: object) -> str:
    """A value from a file, short and printable enough for a message."""
    text = repr(value) if isinstance(value, str) else str(value)
    return text if len(text) <= _LONGEST_QUOTE else text[:_LONGEST_QUOTE] + "..."
