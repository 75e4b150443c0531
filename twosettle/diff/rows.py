"""The input rows that differ between two versions, whatever their order or their files."""

from collections.abc import Mapping

import polars as pl

from twosettle.contracts import Contract, input_contracts
from twosettle.market_time import OperatingDay

_PLACE = ["source_file", "source_row"]
_SCHEMA = pl.Schema(
    dict.fromkeys(["table", "change", "key", "detail", "account", "source_file"], pl.String())
    | {"source_row": pl.Int64()}
)
_VALUE_TYPES = ("price", "quantity", "factor", "number")


def changed_rows(
    old: Mapping[str, pl.DataFrame], new: Mapping[str, pl.DataFrame], day: OperatingDay
) -> pl.DataFrame:
    found = [pl.DataFrame(schema=_SCHEMA)]
    for name in sorted({*old, *new}):
        contract = input_contracts()[name]
        was, now = (tables.get(name, contract.empty()) for tables in (old, new))
        found.append(_changes(contract, was, now, day.timezone))
    return pl.concat(found)


def _changes(contract: Contract, was: pl.DataFrame, now: pl.DataFrame, zone: str) -> pl.DataFrame:
    columns = contract.columns
    # Bids have no key: they are told apart by everything but their numbers, and then by order.
    named = contract.key or [name for name in columns if columns[name].type not in _VALUE_TYPES]
    key = [columns[name].frame_name for name in named]
    values = [column.frame_name for column in columns.values() if column.frame_name not in key]
    gone, come = _without_common_rows(was, now, key + values, keyed=bool(contract.key))
    gone, come = (_numbered(frame, key) for frame in (gone, come))
    paired = come.join(
        gone, on=[*key, "nth"], how="full", coalesce=True, nulls_equal=True, suffix="_was"
    ).sort(*key, "nth")

    def text(name: str, suffix: str = "") -> pl.Expr:
        return _text(pl.col(name + suffix), contract.schema[name], zone)

    added, removed = pl.col("source_file_was").is_null(), pl.col("source_file").is_null()
    details = [
        pl.when(pl.col(name).ne_missing(pl.col(f"{name}_was"))).then(
            pl.when(added | removed)
            .then(f"{name} " + pl.coalesce(text(name), text(name, "_was")))
            .otherwise(
                f"{name} "
                + text(name, "_was").fill_null("blank")
                + " to "
                + text(name).fill_null("blank")
            )
        )
        for name in values
    ]

    def either(name: str) -> pl.Expr:
        return pl.coalesce(name, f"{name}_was") if name not in key else pl.col(name)

    return paired.select(
        table=pl.lit(contract.name),
        change=pl.when(added)
        .then(pl.lit("added"))
        .when(removed)
        .then(pl.lit("removed"))
        .otherwise(pl.lit("changed")),
        key=pl.concat_str([text(name) for name in key], separator=", ", ignore_nulls=True),
        detail=pl.concat_str(details or [pl.lit("")], separator=", ", ignore_nulls=True),
        account=either("account") if "account" in columns else None,
        source_file=either("source_file"),
        source_row=either("source_row"),
    ).cast(_SCHEMA)


def _without_common_rows(
    was: pl.DataFrame, now: pl.DataFrame, columns: list[str], keyed: bool
) -> tuple[pl.DataFrame, pl.DataFrame]:
    was, now = (frame.select(columns + _PLACE) for frame in (was, now))
    if not keyed:
        was, now = (_numbered(frame, columns) for frame in (was, now))
        columns = [*columns, "nth"]
    return (
        was.join(now, on=columns, how="anti", nulls_equal=True),
        now.join(was, on=columns, how="anti", nulls_equal=True),
    )


def _numbered(frame: pl.DataFrame, key: list[str]) -> pl.DataFrame:
    return frame.sort(_PLACE).with_columns(nth=pl.int_range(pl.len()).over(key))


def _text(values: pl.Expr, dtype: pl.DataType, zone: str) -> pl.Expr:
    if isinstance(dtype, pl.Datetime):
        local = values.dt.replace_time_zone("UTC").dt.convert_time_zone(zone)
        return local.dt.strftime("%Y-%m-%dT%H:%M%:z")
    if isinstance(dtype, pl.Decimal):
        return values.cast(pl.String).str.strip_chars_end("0").str.strip_suffix(".")
    return values.cast(pl.String)
