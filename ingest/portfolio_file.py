"""The portfolio's TOML file, with each mistake told by its table, unit and key."""

import re
import tomllib
from collections.abc import Iterator
from contextlib import suppress
from datetime import date
from pathlib import Path
from typing import Any, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from ingest.limits import MAX_PORTFOLIO_BYTES, read_bytes
from ingest.text import decode, nearest, quoted
from models.errors import InputError
from models.portfolio.portfolio import Portfolio

_MOST_MISTAKES_SHOWN = 5
_DATE_KEYS = ("from", "to", "day")
_DAY_FIRST = re.compile(r"(\d\d?)[/.-](\d\d?)[/.-](\d{4})")
_SYNTAX_REMEDIES = (
    (r"=\s*-?[\d.]+,\d", "Write numbers with a decimal point and no thousands separator."),
    (r"=\s*\d\d?[/.-]\d\d?[/.-]\d\d", "Write dates as 2026-12-31."),
    ("[\u201c\u201d\u2018\u2019]", "Use straight quotes."),
    ("[\u00a0\u2212\u2013]", "Retype the line: it has a no-break space or a long dash."),
    (r"=\s*(True|False|TRUE|FALSE)", "Write true and false in lower case."),
    (r"=\s*[A-Za-z]", "Put text in double quotes."),
    (r"^[^=\[]*$", "Start a title or a remark with #."),
)
_EXPECTED = {
    "float_type": "must be a number, with no quotes and no unit",
    "int_type": "must be a whole number, with no quotes",
    "bool_type": "must be true or false, with no quotes",
    "string_type": "must be text in double quotes",
    "finite_number": "must be a finite number",
}


def read_portfolio(path: Path | str) -> Portfolio:
    """The validated portfolio in a TOML file. Raises InputError with its first mistakes."""
    return parse_portfolio(portfolio_text(path), str(path))


def portfolio_text(path: Path | str) -> str:
    """The file's text, whatever its encoding."""
    return decode(read_bytes(Path(path), MAX_PORTFOLIO_BYTES), str(path))


def parse_portfolio(text: str, source_name: str) -> Portfolio:
    """As `read_portfolio`, from text. With no `name` it takes the stem of `source_name`."""
    document = {"name": Path(source_name).stem} | _parse_toml(text, source_name)
    _read_day_first_dates(document)
    try:
        return Portfolio.model_validate(document)
    except ValidationError as error:
        mistakes = list(_mistakes(error.errors(), document))
    lines = [f"{source_name}: {mistake}" for mistake in mistakes[:_MOST_MISTAKES_SHOWN]]
    if len(mistakes) > len(lines):
        lines.append(f"{source_name}: and {len(mistakes) - len(lines)} more.")
    raise InputError("\n".join(lines))


def _parse_toml(text: str, name: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        cause, _, place = str(error).rpartition(" (at ")
    except (RecursionError, ValueError):
        raise InputError(f"{name} has a value too long or too deeply nested; correct it.") from None
    lines = text.rstrip("\n").split("\n")
    found = re.match(r"line (\d+)", place)
    number = min(int(found[1]), len(lines)) if found else len(lines)
    line = lines[number - 1].strip()
    remedies = (remedy for pattern, remedy in _SYNTAX_REMEDIES if re.search(pattern, line))
    remedy = next(remedies, "Correct that line.")
    if cause.startswith("Cannot"):
        remedy = "Give each key once, and open each unit or contract with [[double brackets]]."
    raise InputError(f"{name}, line {number}: {quoted(line)} is not valid TOML ({cause}). {remedy}")


def _read_day_first_dates(document: dict[str, Any]) -> None:
    lists = (value for value in document.values() if isinstance(value, list))
    for table in (item for items in lists for item in items if isinstance(item, dict)):
        for key in _DATE_KEYS:
            if found := _DAY_FIRST.fullmatch(str(table.get(key))):
                with suppress(ValueError):  # the model then refuses the text, with its place
                    table[key] = date(int(found[3]), int(found[2]), int(found[1]))


def _mistakes(errors: list[ErrorDetails], document: dict[str, Any]) -> Iterator[str]:
    """One sentence a key. A misspelt key is not reported again as a missing one."""
    told: set[tuple[str, str]] = set()
    # A key that takes a number or a list fails once for each: the deeper error says more.
    for error in sorted(errors, key=lambda e: (e["type"] != "extra_forbidden", _is_shape(e))):
        place, key, model = _locate(error, document)
        if (place, key) in told:
            continue
        told.add((place, key))
        if error["type"] == "extra_forbidden":
            known = _keys(model)
            suggestion = nearest(key, known)
            told.add((place, suggestion or key))
            sentence = f"unknown key {quoted(key)}; " + (
                f"did you mean {suggestion!r}?"
                if suggestion
                else f"choose among {', '.join(known)}"
            )
        else:
            sentence = _describe(error, key, model)
        sentence += "" if sentence.endswith((".", "?")) else "."
        yield f"{place}: {sentence}" if place else sentence


def _is_shape(error: ErrorDetails) -> bool:
    is_list = isinstance(error["input"], list)
    return error["type"] == "list_type" or (is_list and error["type"] == "float_type")


def _locate(error: ErrorDetails, document: dict[str, Any]) -> tuple[str, str, type[BaseModel]]:
    """The table in the file's own words, the key within it, and the table's model."""
    model: type[BaseModel] = Portfolio
    value: Any = document
    places: list[str] = []
    steps = list(error["loc"])
    while steps:
        key = str(steps.pop(0))
        inner = _table_model(model, key)
        value = value.get(key) if isinstance(value, dict) else None
        if inner is None or not (steps or error["type"] == "value_error"):
            return ", ".join(places), key, model
        if steps and isinstance(steps[0], int):
            position = int(steps.pop(0))
            value = value[position]
            label = value.get("id", value.get("unit")) if isinstance(value, dict) else None
            which = quoted(label) if isinstance(label, str) else f"number {position + 1}"
            places.append(f"{key} {which}" if places else f"[[{key}]] {which}")
        else:
            places.append(f"[{key}]")
        model = inner
    return ", ".join(places), "", model


def _keys(model: type[BaseModel]) -> dict[str, Any]:
    return {field.alias or key: field.annotation for key, field in model.model_fields.items()}


def _table_model(model: type[BaseModel], key: str) -> type[BaseModel] | None:
    annotation = _keys(model).get(key)
    kinds = (annotation, *get_args(annotation))
    return next((k for k in kinds if isinstance(k, type) and issubclass(k, BaseModel)), None)


def _describe(error: ErrorDetails, key: str, model: type[BaseModel]) -> str:
    kind, given = error["type"], quoted(error["input"])
    if kind == "value_error":
        reason = error["msg"].removeprefix("Value error, ")
        return f"{key}: {reason}" if key else reason
    if kind == "missing":
        return f"{key} is missing; add it"
    if kind == "list_type" and _table_model(model, key):
        return f"{key} is a list of tables; open each with double brackets, as [[{key}]]"
    if kind == "model_type" and key:
        return f"{key} is a single table; open it once, as [{key}]"
    if kind == "too_long":
        limits = error["ctx"]
        return f"{key} has {limits['actual_length']} entries; the limit is {limits['max_length']}"
    if kind.startswith("date"):
        return f"{key} must be a date such as 2026-12-31, not {given}"
    expected = _EXPECTED.get(kind) or re.sub(r"^\w+ should", "must", error["msg"])
    return f"{key or 'it'} {expected}, not {given}"
