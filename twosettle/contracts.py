"""Loads `data_contracts/`, the only definition of each input and result table."""

import tomllib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache, cached_property
from typing import Any

import polars as pl

from twosettle.resources import CONTRACTS_DIR

# price x quantity x factor has 28 decimals, which leaves ten whole digits in a DECIMAL(38).
TYPES: dict[str, tuple[pl.DataType, str]] = {
    "text": (pl.String(), "VARCHAR"),
    "keyword": (pl.String(), "VARCHAR"),
    "price": (pl.Decimal(18, 8), "DECIMAL(18, 8)"),
    "quantity": (pl.Decimal(18, 8), "DECIMAL(18, 8)"),
    "factor": (pl.Decimal(18, 12), "DECIMAL(18, 12)"),
    "money": (pl.Decimal(18, 2), "DECIMAL(18, 2)"),
    "exact": (pl.Decimal(38, 18), "DECIMAL(38, 18)"),
    "computed_price": (pl.Decimal(18, 6), "DECIMAL(18, 6)"),
    "computed_mw": (pl.Decimal(18, 3), "DECIMAL(18, 3)"),
    "number": (pl.Float64(), "DOUBLE"),
    "integer": (pl.Int64(), "BIGINT"),
    "boolean": (pl.Boolean(), "BOOLEAN"),
    "day": (pl.Date(), "DATE"),
    "time": (pl.Datetime("us"), "TIMESTAMP"),
}
PROVENANCE: dict[str, pl.DataType] = {"source_file": pl.String(), "source_row": pl.Int64()}


@dataclass(frozen=True)
class Column:
    name: str
    type: str
    about: str
    optional: bool = False
    default: Any = None
    values: list[str] = field(default_factory=list)
    min: float | None = None
    max: float | None = None
    references: str | None = None  # `table.column`, or `pnode` for a bus or an aggregate
    aliases: list[str] = field(default_factory=list)
    synonyms: dict[str, str] = field(default_factory=dict)  # other spellings of its `values`
    derived: bool = False  # the reader fills it in, and no file does
    label: bool = False  # it only says where a row came from, so a run's identity leaves it out

    @property
    def frame_name(self) -> str:
        """The name once read: a file's `start` becomes `start_utc`."""
        local = self.type == "time" and not self.name.endswith("_utc")
        return f"{self.name}_utc" if local else self.name

    @property
    def dtype(self) -> pl.DataType:
        return TYPES[self.type][0]

    @property
    def sql_type(self) -> str:
        return TYPES[self.type][1]


@dataclass(frozen=True)
class Contract:
    name: str
    is_input: bool
    about: str
    columns: Mapping[str, Column]
    stages: list[str]  # the stages that read an input, or write a result
    key: list[str] = field(default_factory=list)
    series: list[str] = field(default_factory=list)  # what names one hourly or five-minute series
    intervals: Sequence[int] = (60,)  # the minutes that a series may have besides 5, shortest first
    # Which rows of a table with a `start` a day needs. `horizon` adds the look-ahead hours,
    # `history` the earlier day that day-ahead factors come from, and `all` keeps every row.
    window: str = "day"
    own_accounts_only: bool = False  # a result whose rows `own_accounts` cuts to those accounts

    @property
    def schema(self) -> pl.Schema:
        """The frame's columns. An input also says where each row came from."""
        dtypes = {column.frame_name: column.dtype for column in self.columns.values()}
        if self.is_input and self.series:
            dtypes["minutes"] = pl.Int64()
        return pl.Schema(dtypes | PROVENANCE if self.is_input else dtypes)

    def empty(self) -> pl.DataFrame:
        return self._empty.clone()

    @cached_property
    def _empty(self) -> pl.DataFrame:
        return pl.DataFrame(schema=self.schema)

    def conform(self, frame: pl.DataFrame) -> pl.DataFrame:
        """Order and cast a computed frame's columns; absent optional ones become null."""
        optional = {c.frame_name for c in self.columns.values() if c.optional}
        absent = optional - set(frame.columns)
        frame = frame.with_columns(pl.lit(None).alias(name) for name in absent)
        return frame.select(pl.col(name).cast(dtype) for name, dtype in self.schema.items())

    def restore(self, stored: pl.DataFrame) -> pl.DataFrame:
        """A stored frame in today's columns. One added since is blank, or has its default."""
        defaults = {column.frame_name: column.default for column in self.columns.values()}
        return stored.select(
            pl.col(name).cast(dtype)
            if name in stored.columns
            else pl.repeat(pl.lit(defaults.get(name)).cast(dtype), pl.len()).alias(name)
            for name, dtype in self.schema.items()
        )


class _Folder(Mapping[str, Contract]):
    """Parses a contract on first use, since a command that only reads needs few of them."""

    def __init__(self, name: str) -> None:
        self._is_input = name == "inputs"
        self._paths = {path.stem: path for path in sorted((CONTRACTS_DIR / name).glob("*.toml"))}
        self._parsed: dict[str, Contract] = {}

    def __getitem__(self, table: str) -> Contract:
        if table not in self._parsed:
            declared = tomllib.loads(self._paths[table].read_text(encoding="utf-8"))
            columns = {name: Column(name, **rest) for name, rest in declared.pop("columns").items()}
            self._parsed[table] = Contract(table, self._is_input, columns=columns, **declared)
        return self._parsed[table]

    def __iter__(self) -> Iterator[str]:
        return iter(self._paths)

    def __len__(self) -> int:
        return len(self._paths)


@cache
def input_contracts() -> Mapping[str, Contract]:
    return _Folder("inputs")


@cache
def result_contracts() -> Mapping[str, Contract]:
    return _Folder("results")
