"""The chart library, which the home's reports share."""

import os
from importlib.metadata import version
from pathlib import Path


def library_name() -> str:
    """It carries the version, so that old reports keep the one that they were made with."""
    return f"plotly-{version('plotly')}.min.js"


def library_text() -> str:
    from plotly.offline import get_plotlyjs

    return get_plotlyjs()


def store_library(reports: Path) -> None:
    if not (path := reports / library_name()).exists():
        write_whole(path, library_text())


def write_whole(path: Path, text: str) -> Path:
    """A reader sees the old file or the new one, never a part."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{path.name}.{os.getpid()}.part")
    try:
        draft.write_text(text, encoding="utf-8")
        return draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
