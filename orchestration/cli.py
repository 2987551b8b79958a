"""The `mibel` command. Command modules import what is heavy inside their functions."""

import atexit
import gc
import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.metadata import version
from typing import Annotated

import typer

from models.errors import InputError, MibelError
from orchestration.commands.shared import output
from orchestration.commands.shared.usage import PlainCommand

_COMMANDS = {
    "demo": "demo.demo",
    "init": "portfolio.init",
    "check": "portfolio.check",
    "fetch": "feeds.fetch",
    "import": "feeds.import_files",
    "bid": "daily.bid",
    "fan": "offers.fan",
    "audit": "offers.audit",
    "sent": "offers.sent",
    "intraday": "intraday.intraday",
    "reserve": "reserve.reserve",
    "settle": "daily.settle",
    "report": "report.report",
    "replay": "replay.replay",
    "solve": "solve.solve",
    "backtest": "backtest.backtest",
    "backtest-report": "backtest.backtest_report",
    "study": "study.study",
    "sql": "query.sql",
    "ui": "ui.ui",
    "alerts": "alerts.alerts",
}
_ABOUT_JSON = "With --json, prints one JSON object."
_INTERRUPTED = 130
_STOPPED = "Stopped. What was finished is stored; run the command again for the rest."
# New objects between two collections of garbage. One day's work seldom reaches the first figure.
_COLLECT_EVERY_IN_A_DAY, _COLLECT_EVERY = 1_500_000, 200_000


def _show_version(asked: bool) -> None:
    if asked:
        output.emit({"version": version("mibel")}, f"mibel {version('mibel')}")
        raise typer.Exit


def _options(
    as_json: Annotated[
        bool, typer.Option("--json", help="Print one JSON object. Goes with every command.")
    ] = False,
    show_version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Print the version.")
    ] = False,
) -> None:
    """The bidding desk of a generation company in the Iberian electricity market.

    All state lives in the folder MIBEL_HOME (default ./mibel-home).
    Exit status: 0 done, 1 no valid result, 2 bad input.
    """


def build_app() -> typer.Typer:
    app = typer.Typer(add_completion=False, rich_markup_mode=None, pretty_exceptions_enable=False)
    app.callback()(_options)
    for name, target in _COMMANDS.items():
        module, attribute = f"orchestration.commands.{target}".rsplit(".", 1)
        command = getattr(import_module(module), attribute)
        if isinstance(command, typer.Typer):
            app.add_typer(command, name=name)
        else:
            app.command(name, cls=PlainCommand, epilog=_ABOUT_JSON)(command)
    return app


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command and return its exit status."""
    words = list(sys.argv[1:] if arguments is None else arguments) or ["--help"]
    if arguments is None:
        spare_the_collector(
            one_day=not {"bid", "intraday", "reserve", "settle"}.isdisjoint(words[:2])
        )
    end = words.index("--") if "--" in words else len(words)
    rest = [word for word in words[:end] if word != "--json"] + words[end:]
    with output.replying(as_json=rest != words and "--help" not in words):
        try:
            status = _run(rest)
        except MibelError as error:
            output.report_error(str(error))
            return error.exit_status
        else:
            if status == _INTERRUPTED:
                output.report_error(_STOPPED)
            return status
        finally:
            _publish()


def spare_the_collector(one_day: bool = False) -> None:
    """The libraries load a million objects that live until the end. At Python's defaults, looking
    through them for garbage, again and again and once more on exit, takes seconds."""
    gc.set_threshold(_COLLECT_EVERY_IN_A_DAY if one_day else _COLLECT_EVERY)
    atexit.register(gc.freeze)


def _run(words: list[str]) -> int:
    try:
        return build_app()(words, prog_name="mibel", standalone_mode=False) or 0
    except (typer.Abort, KeyboardInterrupt):
        return _INTERRUPTED
    except typer.TyperException as error:
        name = f"mibel {words[0]}" if words and words[0] in _COMMANDS else "mibel"
        raise InputError(f"{error.format_message().rstrip('.')}. See `{name} --help`.") from None
    except OSError as error:
        from orchestration.home import file_problem

        raise MibelError(file_problem(error)) from None


def _publish() -> None:
    if store := sys.modules.get("sql.store"):
        for problem in store.publish_opened():
            output.warn(problem)
