"""Renders the HTML templates. Everything that a template prints is escaped."""

from functools import cache
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup, escape

from twosettle.reports import formats
from twosettle.reports.table import Column, Table
from twosettle.text import count

_LONGEST_UNWRAPPED = 20


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=FileSystemLoader(Path(__file__).with_name("templates")),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
    )
    environment.filters.update(table_body=_table_body, counted=count)
    environment.filters.update(dollars=formats.dollars, number=formats.number)
    return environment


def render(template: str, **values: Any) -> str:
    return _environment().get_template(template).render(values)


def _table_body(table: Table) -> Markup:
    """Built here because a template is slow over the cells of 1,000 statements."""
    headings = "".join(
        f'<th class="{"n" if column.is_number else column.kind}">{escape(column.heading)}</th>'
        for column in table.columns
    )
    cells = map(_cells, table.columns, table.shown_columns())
    rows = [f"<tr>{''.join(row)}</tr>\n" for row in zip(*cells, strict=True)]
    if table.has_total:
        rows[-1] = rows[-1].replace("<tr>", '<tr class="total">', 1)
    return Markup(f"<thead><tr>{headings}</tr></thead>\n<tbody>\n{''.join(rows)}</tbody>")


def _cells(column: Column, texts: list[str]) -> list[str]:
    if column.is_number:  # digits and punctuation, with nothing to escape
        return [f'<td class="{"n zero" if text == "0.00" else "n"}">{text}</td>' for text in texts]
    return [
        f'<td class="{column.kind if len(text) > _LONGEST_UNWRAPPED else "brief"}">'
        f"{escape(text)}</td>"
        for text in texts
    ]
