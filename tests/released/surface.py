"""The public surface of whichever version is imported, as plain data."""

import ast
import dataclasses
import enum
import inspect
import typing
from importlib import import_module
from pathlib import Path

import pydantic
import typer

from ingest.fan_file import read_fan
from ingest.portfolio_file import read_portfolio
from orchestration.cli import build_app

# Those of the example in docs/architecture.md, and the errors.
MODULES = (
    *("ingest.portfolio_file", "models.desk", "models.errors", "models.market.calendar"),
    *("models.market.outcome", "models.portfolio.company", "models.scenarios.fan"),
    *("models.settlement.audit", "models.settlement.settle"),
)
# Public too, by the module that a program imports them from.
CLASSES = ("models.portfolio.portfolio.Portfolio", "models.bidding.result.BidResult")


def describe(examples):
    """`examples` is a folder of portfolio files. Their values include every default."""
    return {
        "commands": dict(_commands("mibel", typer.main.get_command(build_app()))),
        "portfolio keys": dict(_keys("", find(CLASSES[0]))),
        "examples": {
            path.name: read_portfolio(path).model_dump(mode="json", by_alias=True)
            for path in Path(examples).glob("*.toml")
        },
        "names": {name: describe_name(name) for name in _public_names()},
        "returned": _returned([read_fan, *map(find, _public_names())]),
    }


def find(name):
    module, _, attribute = name.rpartition(".")
    return getattr(import_module(module), attribute)


def describe_name(name):
    """The parameters of a function, or of a class and its methods, by what is called."""
    thing = find(name)
    if inspect.isclass(thing):
        bases = {f"is a {base.__name__}": None for base in thing.__mro__[1:] if _is_ours(base)}
        return bases | _members(thing) | {"()": parameters(thing)}
    return {"()": parameters(thing)} if callable(thing) else {}


def _commands(name, command):
    options = {
        option if option.startswith("-") else f"argument {place}": _option(parameter)
        for place, parameter in enumerate(command.params)
        for option in parameter.opts
    }
    yield name, options
    for word, further in getattr(command, "commands", {}).items():
        yield from _commands(f"{name} {word}", further)


def _option(parameter):
    hint = parameter.type_descriptor.annotation
    kinds = [kind for kind in (hint, *typing.get_args(hint)) if isinstance(kind, enum.EnumType)]
    choices = [choice.value for kind in kinds for choice in kind]
    return {"required": parameter.required, "default": str(parameter.default), "choices": choices}


def _keys(table, model):
    """Each key of the portfolio file, with its default."""
    for name, field in model.model_fields.items():
        key, inner = table + (field.alias or name), _classes_in(field.annotation)
        tables = [kind for kind in inner if issubclass(kind, pydantic.BaseModel)]
        default = "a table" if tables else repr(field.get_default(call_default_factory=True))
        yield key, "required" if field.is_required() else default
        for kind in tables:
            yield from _keys(f"{key}.", kind)


def _public_names():
    yield from (*CLASSES, "ingest.fan_file.read_fan")
    for module in MODULES:
        for statement in ast.parse(inspect.getsource(import_module(module))).body:
            targets = getattr(statement, "targets", [getattr(statement, "target", statement)])
            names = [getattr(target, "name", getattr(target, "id", "_")) for target in targets]
            yield from (f"{module}.{name}" for name in names if not name.startswith("_"))


def _returned(things):
    """The members of each class that those return or hold, by its name alone: it may move."""
    found, waiting = {}, list(things)
    while waiting:
        thing = waiting.pop()
        if inspect.isfunction(thing):
            waiting += _classes_in(thing.__annotations__.get("return"))
        elif inspect.isclass(thing) and thing.__name__ not in found:
            found[thing.__name__] = _members(thing)
            waiting += [kind for hint in _fields(thing).values() for kind in _classes_in(hint)]
    return found


def _fields(kind):
    if issubclass(kind, pydantic.BaseModel):
        return {name: field.annotation for name, field in kind.model_fields.items()}
    if dataclasses.is_dataclass(kind):
        return {field.name: field.type for field in dataclasses.fields(kind)}
    return {}


def _members(kind):
    own = [name for base in kind.__mro__ if _is_ours(base) for name in vars(base)]
    members = {name: getattr(kind, name, None) for name in (*_fields(kind), *own)}
    return {
        name: parameters(member) if inspect.isfunction(member) or inspect.ismethod(member) else None
        for name, member in members.items()
        if not name.startswith(("_", "model_"))
    }


def parameters(function):
    """Each one's name, kind and default. None for an error, or a table that takes its keys."""
    if inspect.isclass(function) and not dataclasses.is_dataclass(function):
        return None
    return [
        [name, found.kind.name, "required" if found.default is found.empty else repr(found.default)]
        for name, found in inspect.signature(function).parameters.items()
    ]


def _classes_in(hint):
    inner = [kind for part in typing.get_args(hint) for kind in _classes_in(part)]
    return [hint] if inspect.isclass(hint) and _is_ours(hint) else inner


def _is_ours(kind):
    return kind.__module__.startswith(("models.", "ingest."))
