"""`mibel sql`."""

import csv
import io
from collections.abc import Sequence
from typing import Annotated, Any

import typer

from models.errors import InputError
from orchestration.commands.shared import output

_VIEWS = """
    SELECT view_name AS view, comment FROM duckdb_views()
    WHERE NOT internal AND comment IS NOT NULL ORDER BY view_name
"""
_MOST_ROWS_SHOWN = 1000


def sql(
    query: Annotated[
        str | None, typer.Argument(metavar="QUERY", help="DuckDB SQL; - reads standard input.")
    ] = None,
    as_csv: Annotated[bool, typer.Option("--csv", help="Print every row as CSV.")] = False,
    views: Annotated[bool, typer.Option("--views", help="List the views.")] = False,
    example: Annotated[
        str | None, typer.Option(metavar="NAME", help="Run an example query; `list` names them.")
    ] = None,
) -> None:
    """Run a read-only query on the store."""
    from orchestration.home import home_to_look_at

    if (query is not None) + views + (example is not None) != 1:
        raise InputError("Give a query, --views or --example, as in mibel sql 'FROM profits'.")
    if example == "list":
        columns, rows = ["example", "question"], [(n, _title(t)) for n, t in _examples().items()]
    else:
        home = home_to_look_at()
        columns, rows = home.store.query(_VIEWS if views else _text(query, example))
        if home.is_demo:
            output.warn(f"{home.path} holds the demo: its figures are SIMULATED.")
    fields = {"columns": columns, "rows": rows}
    if as_csv:
        output.emit_text(fields, _csv(columns, rows))
        return
    output.emit(fields, output.table(columns, rows[:_MOST_ROWS_SHOWN], exact=True))
    if len(rows) > _MOST_ROWS_SHOWN and not output.is_json():
        output.warn(f"These are {_MOST_ROWS_SHOWN:,} of {len(rows):,} rows; --csv prints them all.")


def _text(query: str | None, example: str | None) -> str:
    if query is not None:
        return typer.get_text_stream("stdin").read() if query == "-" else query
    if example not in _examples():
        raise InputError(f"There is no example {example!r}; choose among {', '.join(_examples())}.")
    return _examples()[example]


def _examples() -> dict[str, str]:
    from sql.schema import scripts

    return {name.removesuffix(".sql"): text for name, text in scripts("queries").items()}


def _title(script: str) -> str:
    return script.partition("\n")[0].removeprefix("-- ")


def _csv(columns: Sequence[str], rows: Sequence[Sequence[Any]]) -> str:
    from orchestration.export.cells import csv_cell

    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(map(csv_cell, row) for row in (columns, *rows))
    return text.getvalue()
