"""Bytes to text, in the encodings that editors and spreadsheets write."""

import codecs
import difflib
import re
import unicodedata
from collections.abc import Iterable
from contextlib import suppress

from models.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_LATIN_IN_UTF8 = re.compile(rb"[\xc2\xc3][\x80-\xbf]|\xe2[\x80\x82][\x80-\xbf]")
_PACKED_MARKS = (b"\x1f\x8b", b"7z\xbc\xaf", b"Rar!\x1a", b"\xfd7zXZ")
_LONGEST_QUOTE = 60


def decode(content: bytes, name: str) -> str:
    """The text, with plain line ends and without byte-order marks."""
    if content.startswith(_PACKED_MARKS):
        raise InputError(f"{name} is packed, but not as a zip file; unpack it.")
    with suppress(UnicodeDecodeError):
        text = _decoded(content)
        if "\0" not in text:
            text = text.replace("\ufeff", "").removesuffix("\x1a")
            return text.replace("\r\n", "\n").replace("\r", "\n")
    raise InputError(
        f"{name} is not text in UTF-8, UTF-16 or Windows-1252, or it is cut off; "
        "save it again as UTF-8."
    )


def _decoded(content: bytes) -> str:
    if encoding := _wide_encoding(content):
        return content.decode(encoding)
    with suppress(UnicodeDecodeError):
        return content.decode("utf-8")
    if not _LATIN_IN_UTF8.search(content):
        return content.removeprefix(codecs.BOM_UTF8).decode("cp1252")
    # Lines pasted from one file into another keep their own encoding.
    escaped = content.decode("utf-8", "surrogateescape")
    return re.sub(
        "[\udc80-\udcff]+",
        lambda stray: stray[0].encode("utf-8", "surrogateescape").decode("cp1252"),
        escaped,
    )


def _wide_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    head = content[:200]
    if head[1::2].count(0) > len(head) / 4:
        return "utf-16-le"
    if head[::2].count(0) > len(head) / 4:
        return "utf-16-be"
    return None


def plain(label: str) -> str:
    """A label without case, accents or punctuation: 'Wind (MW)' gives 'wind_mw'."""
    letters = unicodedata.normalize("NFKD", label).encode("ascii", "ignore").decode()
    return "_".join(re.findall(r"[a-z0-9]+", letters.lower()))


def nearest(word: str, known: Iterable[str], cutoff: float = 0.6) -> str | None:
    """The known word that is most like `word`, if any is alike enough."""
    matches = difflib.get_close_matches(plain(word[:200]), list(known), n=1, cutoff=cutoff)
    return matches[0] if matches else None


def quoted(value: object) -> str:
    """A value from a file, short and printable enough for a message."""
    text = str(value)
    text = text if len(text) <= _LONGEST_QUOTE else text[:_LONGEST_QUOTE] + "..."
    return repr(text) if isinstance(value, str) else text


def counted(count: int, noun: str) -> str:
    """'1 row', '2 rows'."""
    return f"{count:,} {noun}{'s' * (count != 1)}"
