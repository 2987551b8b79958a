"""The portfolios of a home: its own *.toml files, and *.path files that name one elsewhere."""

import os
import tomllib
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from ingest.portfolio_file import parse_portfolio, portfolio_text, read_portfolio
from models.errors import InputError
from models.market.afternoon import SESSIONS, Step
from models.portfolio.portfolio import Portfolio
from orchestration.home import Home
from orchestration.names import file_name


@dataclass(frozen=True)
class Source:
    """Where a portfolio is kept. The file is read anew at every step."""

    name: str
    path: Path
    decides_after_auction: bool = False
    problem: str | None = None
    steps: tuple[Step, ...] = ()

    @property
    def gates(self) -> tuple[Step, ...]:
        """Its steps. The paper's second step has the gate of the first intraday auction."""
        return (SESSIONS[1],) if self.decides_after_auction else self.steps

    @classmethod
    def of(cls, path: Path) -> "Source":
        portfolio = read_portfolio(path)
        return cls(
            portfolio.name, path.absolute(), portfolio.decides_after_auction, steps=portfolio.steps
        )

    def read(self) -> tuple[Portfolio, str]:
        if self.problem:
            raise InputError(self.problem)
        text = portfolio_text(self.path)
        portfolio = parse_portfolio(text, str(self.path))
        if portfolio.name != self.name:
            raise InputError(
                f"{self.path} now names the portfolio {portfolio.name!r}, not {self.name!r}. "
                "Reload the definitions in the UI, and run it under its new name."
            )
        return portfolio, text


def find_sources(home: Home) -> list[Source]:
    """A broken file is listed too, so that its own runs fail and say why."""
    paths = sorted(home.portfolios.glob("*.toml"))
    paths += [Path(_first_line(pointer)) for pointer in sorted(home.portfolios.glob("*.path"))]
    sources: dict[str, Source] = {}
    for path in paths:
        try:
            source = Source.of(path)
        except InputError:
            source = Source(_name_in_broken(path), path)
        first = sources.setdefault(source.name, source)
        if first.path != path and path.parent == home.portfolios:
            problem = (
                f"{path} and {first.path} both name the portfolio {source.name!r}. Only the "
                "second is bid; rename or remove one."
            )
            sources[path.name] = Source(path.name, path, problem=problem)
    return list(sources.values())


def stored_source(home: Home, file_or_name: str) -> Source:
    """For looking at stored bids, which needs no file: the store has its text."""
    if not os.path.isfile(file_or_name):  # noqa: PTH113 (a name need not be a possible path)
        for source in stored_sources(home):
            if source.name == file_or_name:
                return source
    return Source.of(Path(file_or_name))


def stored_sources(home: Home) -> list[Source]:
    """Every portfolio that has been bid, scheduled or not."""
    with home.store.read() as session:
        query = "SELECT portfolio, last(path ORDER BY rowid) FROM portfolio_versions GROUP BY ALL"
        return [Source(name, Path(path)) for name, path in session.frame(query).iter_rows()]


def portfolio_named(home: Home, file_or_name: str) -> Portfolio:
    """The scheduled file of that name, else the text that was last bid under it, else that file."""
    scheduled = _scheduled(home, file_or_name)
    if scheduled and scheduled.path.exists():
        return scheduled.read()[0]
    with home.store.read() as session:
        query = "FROM portfolio_versions WHERE portfolio = ? ORDER BY portfolio_version_id DESC"
        if version := session.row(query, [file_or_name]):
            return parse_portfolio(version["text"], version["path"])
    if os.path.isfile(file_or_name):  # noqa: PTH113 (as above)
        return read_portfolio(Path(file_or_name))
    names = ", ".join(repr(source.name) for source in find_sources(home)) or "none"
    raise InputError(
        f"There is no portfolio {file_or_name!r}; give its file. This home has {names}."
    )


def scheduled_elsewhere(home: Home, source: Source) -> Source | None:
    """The other file that the home bids under this name, if there is one."""
    known = _scheduled(home, source.name)
    return known if known and known.path.resolve() != source.path.resolve() else None


def remember(home: Home, source: Source, take_over: bool = False) -> str | None:
    """Add a file to the home's portfolios. Returns what the user should be told, if anything.

    A name that is scheduled already passes to this file only with `take_over`.
    """
    known = _scheduled(home, source.name)
    if known and known.path.resolve() == source.path.resolve():
        return None
    if known and (known.path.parent == home.portfolios or not take_over):
        is_own = known.path.parent == home.portfolios
        remedy = "replace that file" if is_own else "bid with --schedule"
        return (
            f"Scheduled bids of {source.name!r} use {known.path}, not {source.path}. "
            f"To change that, {remedy}."
        )
    pointer = home.portfolios / f"{file_name(source.name)}.path"
    pointer.parent.mkdir(parents=True, exist_ok=True)
    draft = pointer.with_suffix(".draft")
    draft.write_text(f"{source.path}\n", encoding="utf-8")
    draft.replace(pointer)
    if home.is_demo:  # its schedules are off
        return None
    return f"From now on `mibel ui` bids {source.path} every day. To stop that, delete {pointer}."


def _scheduled(home: Home, name: str) -> Source | None:
    """A pointer counts even if its file has gone, since that may be on a drive that is away."""
    if known := next((known for known in find_sources(home) if known.name == name), None):
        return known
    pointer = home.portfolios / f"{file_name(name)}.path"
    if pointer.exists() and not (path := Path(_first_line(pointer))).exists():
        return Source(name, path)
    return None


def _first_line(pointer: Path) -> str:
    return pointer.read_text(encoding="utf-8-sig", errors="replace").partition("\n")[0].strip()


def _name_in_broken(path: Path) -> str:
    with suppress(InputError):
        for line in portfolio_text(path).splitlines():
            with suppress(ValueError):
                if isinstance(name := tomllib.loads(line).get("name"), str) and name.strip():
                    return name
    return path.stem or "unnamed"
