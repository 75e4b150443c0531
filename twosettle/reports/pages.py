"""Renders the HTML templates. Everything that a template prints is escaped."""

from functools import cache
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from twosettle.reports import formats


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
    environment.filters.update(
        number=formats.number, dollars=formats.dollars, counted=formats.count
    )
    return environment


def render(template: str, **values: Any) -> str:
    return _environment().get_template(template).render(values)
