"""Running a user's SQL, which may read the workspace and do nothing else."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from difflib import get_close_matches

import duckdb

from twosettle.errors import InputError
from twosettle.store.database import quoted
from twosettle.store.parquet_views import pattern
from twosettle.store.reader import Reader, view_names
from twosettle.store.workspace import Workspace

# A PIVOT is a MULTI, as DuckDB first has to list its columns.
_READING = (duckdb.StatementType.SELECT, duckdb.StatementType.MULTI)
_FIRST_WORDS = {"select", "with", "from", "values", "table", "pivot", "unpivot", "("}
_FIRST_WORDS |= {"describe", "show", "summarize"}
_TOKEN = re.compile(rb'"?(\w+|[!-~]|)')
# What can write from inside a SELECT, or run SQL that cannot be looked at beforehand.
_WRITING = re.compile(
    r"\bcopy\b|\( (insert|update|delete|merge) "
    r"|\b(enable_\w+|\w*checkpoint|\w+_external_resource\w*|\w+_grammar_extension|query"
    r"|json_execute_serialized_sql) \("
)


@contextmanager
def select(
    workspace: Workspace, sql: str, day: date | None = None, version: int | None = None
) -> Iterator[duckdb.DuckDBPyRelation]:
    """The answer to one SELECT, to be fetched inside the block."""
    with workspace.read(day, version=version) as db:
        try:
            _require_one_select(db, sql)
            db.create_views(sql)
            if re.match(r"\s*show\s+(all\s+)?tables", sql, re.IGNORECASE):
                db.create_views(" ".join(view_names()))
            _confine(db, workspace)
            yield db.sql(sql)
        except duckdb.Error as error:
            raise InputError(_explained(error)) from error


def _require_one_select(db: Reader, sql: str) -> None:
    kinds = [statement.type for statement in db.extract_statements(sql)]
    words = _words(sql)
    is_select = len(kinds) == 1 and kinds[0] in _READING and words[0] in _FIRST_WORDS
    if not is_select or _WRITING.search(" ".join(words)):
        raise InputError("`query` only reads: give it one SELECT. To save the answer, use --to.")


def _words(sql: str) -> list[str]:
    """The text's names, keywords and signs, as DuckDB's own tokenizer finds them."""
    text = sql.lower().encode()
    skipped = (duckdb.token_type.string_const, duckdb.token_type.comment)
    starts = [start for start, kind in duckdb.tokenize(text.decode()) if kind not in skipped]
    return [_TOKEN.match(text, start)[1].decode() for start in starts]  # type: ignore[index]


def _confine(db: Reader, workspace: Workspace) -> None:
    """The ledger is attached read-only. This shuts off every other file but the stored tables."""
    days = workspace.path / "days"
    db.execute(f"set allowed_directories = [{quoted(days.as_posix())}, {pattern(days)}]")
    db.execute("set enable_external_access = false")
    db.execute("set lock_configuration = true")


def _explained(error: duckdb.Error) -> str:
    missing = re.search(r"Table with name \"?(\w+)\"? does not exist", str(error))
    if not missing:
        return str(error)
    near = get_close_matches(missing[1].lower(), view_names(), n=1)
    hint = f"Did you mean `{near[0]}`?" if near else "`show tables` lists them."
    return f"There is no view `{missing[1]}`. {hint}"
