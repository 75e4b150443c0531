"""Writes the reference pages from the contracts and settings: `python docs/generate.py`."""

import json
import re
from collections.abc import Iterable
from datetime import time
from pathlib import Path
from typing import Any

from pydantic.fields import FieldInfo

from twosettle.contracts import Column, Contract, input_contracts, result_contracts
from twosettle.inputs.market_toml import keywords
from twosettle.inputs.names import listed
from twosettle.resources import SQL_DIR
from twosettle.settings import Settings
from twosettle.settings.base import SettingsGroup
from twosettle.store import Workspace

DOCS = Path(__file__).parent
_GENERATED = "<!-- Written by `python docs/generate.py`. Change its sources, not this page. -->"

_CASE = """# The case format

A case is a folder of tables and an optional `market.toml` of [settings](settings.md). It may cover
many days. A table is `NAME.csv`, `NAME.xlsx`, `NAME.parquet`, or a folder `NAME/` of such files.
[Files](files.md) covers PJM's downloads and the spellings that are accepted.
`twosettle init participant DIR` and `twosettle init market DIR` write small cases to start from.

- `start` is the beginning of an interval: ISO 8601 with an offset, or a local time in the market's
  zone. A series is five-minute on a day when any of its rows is off the hour, and otherwise hourly.
- Identifiers are text, and their letter case matters: `007` stays `007`.
- Columns in brackets are optional.
- A `price` or `quantity` holds 8 decimals and a `factor` 12, all exactly. A `number` is a float.
- Where the workspace holds a stage's results, the case need not bring them."""

_SETTINGS = """# Settings

Settings go in the case's `market.toml`, one to a line. All are optional.

```toml
balancing = "five_minute"
mip_gap = 0.01
bid_close = 11:00:00
```"""

_VIEWS = """# Result views

`twosettle query "SQL"` reads these. Identifiers are text, and `start_utc` is the beginning of an
interval in UTC. Each stored result shows its current version and also has `operating_day`.
Each [input table](case-format.md) is kept as it was read, in the view `input_NAME`, with the
`source_file` and `source_row` of each row. [The workspace](workspace.md) describes the ledger and
the catalogue of runs."""


def pages() -> dict[str, str]:
    inputs, results = input_contracts().values(), result_contracts().values()
    parts = {
        "case-format.md": [_CASE, _index(inputs), *map(_input_table, inputs)],
        "settings.md": [_SETTINGS, *_setting_groups()],
        "views.md": [_VIEWS, *_derived_views(), "## Stored results", _index(results)],
    }
    parts["views.md"] += map(_result_table, results)
    return {name: "\n\n".join([_GENERATED, *texts]) + "\n" for name, texts in parts.items()}


def _table(header: list[str], rows: Iterable[Iterable[str]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    cells = ([" ".join(cell.split()).replace("|", r"\|") for cell in line] for line in lines)
    return "\n".join(f"| {' | '.join(line)} |" for line in cells)


def _index(contracts: Iterable[Contract]) -> str:
    rows = (
        (f"[`{c.name}`](#{c.name})", ", ".join(c.stages), _first_sentence(c.about))
        for c in contracts
    )
    return _table(["Table", "Stages", "Holds"], rows)


def _first_sentence(text: str) -> str:
    return re.split(r"(?<=\.) ", text, maxsplit=1)[0]


def _section(level: str, contract: Contract, rows: Iterable[Iterable[str]]) -> str:
    key = f" Its key is {listed(contract.key)}." if contract.key else ""
    columns = _table(["Column", "Type", "Meaning"], rows)
    return f"{level} {contract.name}\n\n{contract.about}{key}\n\n{columns}"


def _input_table(contract: Contract) -> str:
    rows = (
        (f"[`{c.name}`]" if c.optional else f"`{c.name}`", _input_type(c), _meaning(c))
        for c in contract.columns.values()
    )
    return _section("##", contract, rows)


def _input_type(column: Column) -> str:
    bounds = [
        f"{sign} {bound}"
        for sign, bound in (("≥", column.min), ("≤", column.max))
        if bound is not None
    ]
    if column.references:
        return "a bus or aggregate" if column.references == "pnode" else f"`{column.references}`"
    return listed(column.values) or " ".join([column.type, *bounds])


def _meaning(column: Column) -> str:
    default = (
        "" if column.default is None else f" Default `{json.dumps(column.default).strip(chr(34))}`."
    )
    return (
        column.about
        + default
        + (f" Also read from {listed(column.aliases)}." if column.aliases else "")
    )


def _result_table(contract: Contract) -> str:
    rows = (
        (f"`{c.frame_name}`", listed(c.values) or c.sql_type, c.about)
        for c in contract.columns.values()
    )
    return _section("###", contract, rows)


def _derived_views() -> list[str]:
    rows = []
    with Workspace(DOCS / "no workspace").read() as db:
        for path in sorted((SQL_DIR / "views").glob("*.sql")):
            comment = re.match(r"(--.*\n)*", path.read_text(encoding="utf-8"))
            about = re.sub(r"(?m)^--", "", comment[0]) if comment else ""
            rows.append((f"`{path.stem}`", about, listed(db.sql(f"from {path.stem}").columns)))
    return ["## Derived views", _table(["View", "Holds", "Columns"], rows)]


def _setting_groups() -> Iterable[str]:
    for group in Settings.__bases__:
        assert issubclass(group, SettingsGroup)
        title = re.sub(r"(?<=[a-z])(?=[A-Z])", "-", group.__name__.removesuffix("Settings"))
        rows = (
            (f"`{name}`", _default(field.default), _allowed(field), field.description or "")
            for name, field in group.model_fields.items()
        )
        table = _table(["Setting", "Default", "Values", "Meaning"], rows)
        yield f"## {title.capitalize()}\n\n{table}"


def _default(value: Any) -> str:
    if value in (None, "", ()):
        return "none"
    return f"`{json.dumps(value) if isinstance(value, str | bool) else value}`"


def _allowed(field: FieldInfo) -> str:
    signs = {"ge": "≥", "gt": ">", "le": "≤", "lt": "<"}
    bounds = [
        f"{sign} {getattr(rule, name)}"
        for rule in field.metadata
        for name, sign in signs.items()
        if hasattr(rule, name)
    ]
    kinds: dict[Any, str] = {bool: "`true`, `false`", time: "a local time", str: "text"}
    return (
        listed(keywords(field.annotation)) or ", ".join(bounds) or kinds.get(field.annotation, "")
    )


if __name__ == "__main__":
    for page, text in pages().items():
        (DOCS / page).write_text(text, encoding="utf-8", newline="\n")
