"""`--help` without Python's type names and the bounds that only guard against slips."""

import re
from typing import Any

from typer.core import TyperCommand

# A value out of range is refused with the range.
_RANGE = r"(\d+<=)?x[<>]=\d+"


class PlainCommand(TyperCommand):
    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        pieces = super().collect_usage_pieces(ctx)
        # Typer wraps and repeats what the arguments' own names already say.
        return [re.sub(r"^\[(\[.*\])\]$|^\{(.*)\}\.*$", r"\1\2", piece) for piece in pieces]

    def format_options(self, ctx: Any, formatter: Any) -> None:
        for kind in ("argument", "option"):
            parameters = (each for each in self.get_params(ctx) if each.param_type_name == kind)
            records = filter(None, (each.get_help_record(ctx) for each in parameters))
            if rows := [(_plain_name(name, kind), _plain_text(text)) for name, text in records]:
                with formatter.section(f"{kind.title()}s"):
                    formatter.write_dl(rows)


def _plain_name(name: str, kind: str) -> str:
    if kind == "argument":
        return name.split()[0]
    return re.sub(r"<(?:list\[)?([\w|]+)\]?>", r"\1", re.sub(r"<int( range)?>", "N", name))


def _plain_text(text: str) -> str:
    return re.sub(rf"; {_RANGE}|\s*\[{_RANGE}\]", "", text)
