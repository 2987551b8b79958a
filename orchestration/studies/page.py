"""A study's files: a CSV for each table, and one page with every table and chart."""

from collections.abc import Iterator, Sequence
from html import escape
from pathlib import Path
from typing import Any

import plotly.graph_objects as go
import polars as pl
from jinja2 import Environment
from plotly.offline import get_plotlyjs

from orchestration.export.tables import csv_text
from orchestration.studies.lab import Experiment
from orchestration.templates import template_text

# Pairs of a strong and a pale shade.
_COLOURS = (
    "#1f77b4",
    "#aec7e8",
    "#ff7f0e",
    "#ffbb78",
    "#2ca02c",
    "#98df8a",
    "#d62728",
    "#ff9896",
    "#9467bd",
    "#c5b0d5",
)


def cell(column: str, value: Any) -> str:
    if value is None or isinstance(value, str):
        return value or ""
    whole = isinstance(value, int) or column.endswith(("_eur", "_mwh", "value"))
    return f"{value:,.0f}" if whole else f"{value:,.2f}"


def _traces(experiment: Experiment) -> Iterator[go.Bar | go.Scatter]:
    table, by = experiment.table, experiment.by
    columns = [column for column in experiment.y if column in table.columns]
    for number, rows in enumerate(table.partition_by(by) if by else [table]):
        x = [escape(v) if isinstance(v, str) else v for v in rows[experiment.x]]
        for place, column in enumerate(columns):
            name = f"{by} = {rows[by][0]}: {column}" if by else column
            pale = bool(by and place)
            colour = _COLOURS[(2 * number + pale if by else 2 * place) % len(_COLOURS)]
            common = {"x": x, "y": rows[column].to_list(), "name": escape(name)}
            if experiment.kind == "bars":
                yield go.Bar(marker_color=colour, **common)
            else:
                shape = "vh" if experiment.kind == "steps" else "linear"
                yield go.Scatter(line={"color": colour, "shape": shape}, **common)


def _chart(experiment: Experiment) -> str:
    figure = go.Figure(list(_traces(experiment)))
    figure.update_layout(
        template="plotly_white",
        height=380,
        margin={"t": 20},
        showlegend=True,
        xaxis_title=experiment.x,
    )
    return figure.to_html(
        full_html=False,
        include_plotlyjs=False,
        div_id=experiment.name,
        config={"displaylogo": False},
    )


def write_study(
    folder: Path, title: str, notes: Sequence[str], experiments: Sequence[Experiment]
) -> Path:
    """Returns the page. Each CSV row carries the first note, which says what the fan was."""
    folder.mkdir(parents=True, exist_ok=True)
    for experiment in experiments:
        rounded = experiment.table.with_columns(pl.col(pl.Float64).round(4), fan=pl.lit(notes[0]))
        (folder / f"{experiment.name}.csv").write_text(csv_text(rounded), encoding="utf-8")
    template = Environment(autoescape=True).from_string(template_text("study.html"))
    facts = {"title": title, "notes": notes, "experiments": experiments}
    page = folder / "study.html"
    page.write_text(template.render(facts, chart=_chart, cell=cell, plotly=get_plotlyjs()), "utf-8")
    return page
