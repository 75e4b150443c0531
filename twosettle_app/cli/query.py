"""The `query` command."""

import csv
import json
import sys
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, nullcontext
from enum import StrEnum
from pathlib import Path
from typing import IO, TYPE_CHECKING, Annotated, Any

import typer

from twosettle.errors import InputError
from twosettle_app.cli.options import DEFAULT_WORKSPACE, OptionalDayOption, WorkspaceOption
from twosettle_app.cli.tables import print_table

if TYPE_CHECKING:
    from duckdb import DuckDBPyRelation as Relation

_TABLE_ROWS = 1000
_NUMBERS = ("int", "decimal", "double", "float")


class Format(StrEnum):
    TABLE = "table"
    CSV = "csv"
    JSON = "json"
    PARQUET = "parquet"


def query(
    sql: Annotated[str, typer.Argument(metavar="SQL", help="One SELECT over the views.")],
    output_format: Annotated[Format, typer.Option("--format")] = Format.TABLE,
    to: Annotated[Path | None, typer.Option(help="A file to write instead of the output.")] = None,
    day: OptionalDayOption = None,
    version: Annotated[
        int | None, typer.Option(min=1, help="With --day: as that settlement version saw it.")
    ] = None,
    workspace: WorkspaceOption = DEFAULT_WORKSPACE,
) -> None:
    """Run read-only SQL over the result views."""
    from twosettle.store import Workspace
    from twosettle.store.query import select

    if version and not day:
        raise InputError("--version needs --day: each day counts its own versions.")
    if to and to.resolve().is_relative_to(workspace.resolve()):
        raise InputError("`query` never writes to the workspace. Give --to a file outside it.")
    is_binary = output_format == Format.PARQUET
    if is_binary and not to and sys.stdout.isatty():
        raise InputError("Parquet is not for a terminal. Use --to FILE, or redirect the output.")
    if not (opened := Workspace(workspace)).exists():
        print(f"Warning: {workspace} holds no workspace, so every view is empty.", file=sys.stderr)
    writers: dict[str, Callable[..., None]] = {
        "table": _table,
        "csv": _csv,
        "json": _json,
        "parquet": _parquet,
    }
    with select(opened, sql, day, version) as answer, _output(to, is_binary) as output:
        writers[output_format](answer, output)


def _output(to: Path | None, is_binary: bool) -> AbstractContextManager[IO[Any]]:
    if to is None:
        if not sys.stdout.isatty():  # Windows would write its code page, and mangle other letters
            sys.stdout.reconfigure(encoding="utf-8")  # type: ignore[union-attr]
        return nullcontext(sys.stdout.buffer if is_binary else sys.stdout)
    return to.open("wb") if is_binary else to.open("w", encoding="utf-8", newline="")


def _rows(answer: "Relation", spelling: str = "#{}::varchar") -> Iterator[tuple]:
    """DuckDB spells each value, so that no decimal passes through a float."""
    numbers = range(1, len(answer.columns) + 1)
    return iter(answer.project(", ".join(map(spelling.format, numbers))).iter_rows())


def _table(answer: "Relation", output: IO[str]) -> None:
    rows = list(_rows(answer.limit(_TABLE_ROWS + 1)))
    numeric = [kind.id.endswith(_NUMBERS) or kind.id == "integer" for kind in answer.types]
    print_table(answer.columns, rows[:_TABLE_ROWS], numeric, output)
    if len(rows) > _TABLE_ROWS:
        print(f"These are the first {_TABLE_ROWS} rows. --format csv gives all.", file=sys.stderr)


def _csv(answer: "Relation", output: IO[str]) -> None:
    writer = csv.writer(output, lineterminator="\n")
    writer.writerow(answer.columns)
    writer.writerows(_rows(answer))


def _json(answer: "Relation", output: IO[str]) -> None:
    names = [json.dumps(name) for name in answer.columns]
    spelling = "if(typeof(#{0}) like 'DECIMAL(%)', #{0}::varchar, to_json(#{0})::varchar)"
    output.write("[")
    for number, row in enumerate(_rows(answer, spelling)):
        fields = (f"{name}: {value or 'null'}" for name, value in zip(names, row, strict=True))
        output.write(f"{',' if number else ''}\n  {{{', '.join(fields)}}}")
    output.write("\n]\n")


def _parquet(answer: "Relation", output: IO[bytes]) -> None:
    from pyarrow.parquet import ParquetWriter

    batches = answer.to_arrow_reader()
    with ParquetWriter(output, batches.schema) as writer:
        for batch in batches:
            writer.write_batch(batch)
