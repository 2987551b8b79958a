"""What commands print: results on standard output, everything else on standard error."""

import io
import json
import math
import os
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, redirect_stdout
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import Any, TextIO

from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress, TimeElapsedColumn
from rich.table import Table
from rich.text import Text

_UNLIMITED_WIDTH = 10_000
_RAISING = ("strict", "surrogateescape")


@dataclass
class _Reply:
    as_json: bool = False
    fields: dict[str, Any] = field(default_factory=dict)


_reply = _Reply()


def emit(fields: Mapping[str, Any], *shown: str | Table) -> None:
    """A command's result: `fields` with --json, else `shown`. Raising afterwards is fine."""
    _reply.fields.update(fields)
    if _reply.as_json:
        return
    console = _console(stderr=False)
    with console.capture() as drawn:
        for item in shown:
            console.print(item, soft_wrap=isinstance(item, str))
    _write(sys.stdout, drawn.get())


def emit_text(fields: Mapping[str, Any], text: str) -> None:
    """As `emit`, for text that goes out byte for byte."""
    _reply.fields.update(fields)
    if not _reply.as_json:
        _write(sys.stdout, text)


def _write(stream: TextIO, text: str) -> None:
    """A reader that leaves early, as `| head` does, must not make a finished bid a failed one."""
    try:
        stream.write(text)
        stream.flush()
    except BrokenPipeError:
        with Path(os.devnull).open("w") as nowhere:
            os.dup2(nowhere.fileno(), stream.fileno())


def is_json() -> bool:
    return _reply.as_json


def warn(sentence: str) -> None:
    _write(sys.stderr, f"{sentence}\n")


def table(
    columns: Sequence[str],
    rows: Iterable[Sequence[Any]],
    title: str | None = None,
    exact: bool = False,
) -> Table:
    """Numbers go to the right, with two decimals unless `exact`; text is never read as markup."""
    rows = list(rows)
    shown = Table(title=title and Text(title), title_justify="left", box=None, pad_edge=False)
    shown.show_header = any(columns)
    for index, name in enumerate(columns):
        numeric = any(isinstance(row[index], int | float) for row in rows)
        shown.add_column(Text(name), justify="right" if numeric else "left", overflow="fold")
    for row in rows:
        shown.add_row(*(Text(_cell(value, exact)) for value in row))
    return shown


@contextmanager
def progress(description: str, total: int | None) -> Iterator[Callable[..., None]]:
    """A bar on standard error. Yields `advance(steps=1, total=None)`."""
    columns = (*Progress.get_default_columns()[:2], MofNCompleteColumn(), TimeElapsedColumn())
    with Progress(*columns, console=_console(stderr=True), redirect_stdout=False) as bar:
        task = bar.add_task(description, total=total)
        yield lambda steps=1, total=None: bar.update(task, advance=steps, total=total)


@contextmanager
def replying(as_json: bool) -> Iterator[None]:
    """Around one command. With --json, what libraries print goes to standard error."""
    _reply.as_json, _reply.fields = as_json, {}
    if isinstance(sys.stdout, io.TextIOWrapper) and sys.stdout.errors in _RAISING:
        sys.stdout.reconfigure(errors="backslashreplace")  # a terminal may lack a name's letters
    if not as_json:
        yield
        return
    sys.stdout.flush()
    real_stdout = os.dup(1)
    os.dup2(2, 1)
    try:
        with redirect_stdout(sys.stderr):
            yield
    finally:
        sys.stdout.flush()
        os.dup2(real_stdout, 1)
        os.close(real_stdout)
        _write(sys.stdout, f"{json.dumps(_plain(_reply.fields))}\n")


def report_error(sentence: str) -> None:
    _reply.fields.setdefault("status", "error")
    _reply.fields["error"] = sentence
    warn(sentence)


def _console(stderr: bool) -> Console:
    console = Console(stderr=stderr, markup=False, emoji=False, highlight=False)
    if not stderr and not console.is_terminal:
        console.width = _UNLIMITED_WIDTH
    return console


def _cell(value: Any, exact: bool) -> str:
    if value is None:
        return ""
    if exact and isinstance(value, float):
        return str(round(value, 6))
    return f"{value:,.2f}" if isinstance(value, float) else str(value)


def _plain(value: Any) -> Any:
    """JSON has no NaN, dates, paths or numpy types."""
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if hasattr(value, "tolist"):
        return _plain(value.tolist())
    if isinstance(value, Decimal):
        return float(value)
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, date):
        return value.isoformat()
    return value if value is None or isinstance(value, int | str) else str(value)
