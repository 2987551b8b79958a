"""Names for files and Dagster objects, from portfolio names that may be any text."""

import hashlib
import re
import unicodedata


def file_name(name: str) -> str:
    return name if re.fullmatch(r"[a-z0-9][a-z0-9_-]*", name) else _with_hash(name, "-")


def identifier(name: str) -> str:
    plain = re.fullmatch(r"[a-z0-9]+(-[a-z0-9]+)*", name)
    return name.replace("-", "_") if plain else _with_hash(name, "_")


def _with_hash(name: str, joint: str) -> str:
    """The hash keeps apart names that differ only in what was dropped."""
    letters = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode().lower()
    digest = hashlib.sha256(name.encode()).hexdigest()[:6]
    return joint.join([*re.findall(r"[a-z0-9]+", letters[:40]), digest])
