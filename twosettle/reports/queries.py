"""Runs the queries in `sql/reports/`."""

import re
from functools import cache
from typing import Any

import polars as pl

from twosettle.resources import SQL_DIR
from twosettle.store.reader import Reader


@cache
def _text(name: str) -> str:
    return (SQL_DIR / "reports" / f"{name}.sql").read_text(encoding="utf-8")


def prepared(db: Reader, name: str, **offered: Any) -> str:
    """A query's text, once those of the offered variables that it reads are set."""
    text = _text(name)
    for variable in set(re.findall(r"getvariable\('(\w+)'\)", text)):
        db.execute(f"set variable {variable} = ?", [offered[variable]])
    return text


def query(db: Reader, name: str, **offered: Any) -> pl.DataFrame:
    return db.sql(prepared(db, name, **offered)).pl()


def query_rows(db: Reader, name: str, **offered: Any) -> list[tuple[Any, ...]]:
    return db.execute(prepared(db, name, **offered)).fetchall()


def pnode_names(db: Reader) -> dict[str, str]:
    """What the case's pnode directory calls each pnode. Names are for reading, never for keys."""
    return dict(
        db.execute(
            "select pnode, name from input_pnodes where name != '' order by operating_day, name"
        ).fetchall()
    )
