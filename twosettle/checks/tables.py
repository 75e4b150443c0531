"""Turns a table's contract into a suite of expectations, and its verdicts into failing rows."""

from datetime import datetime
from decimal import Decimal
from typing import Any

import polars as pl

from twosettle.checks.catalogue import Rule, contract_rules, describe_range, describe_reference
from twosettle.checks.queries import FAILURE_SCHEMA, NO_FAILURES
from twosettle.checks.report import Judged
from twosettle.checks.scene import WITH_EARLIER_ROWS, Scene
from twosettle.checks.verdicts import Judge, by_suite
from twosettle.contracts import Contract, input_contracts


def judge_table(
    contract: Contract, frame: pl.DataFrame, scene: Scene, judge: Judge = by_suite
) -> list[Judged]:
    columns = {
        rule.name: subject
        for rule in contract_rules(contract)
        if (subject := _subject(rule, contract, frame, scene)) is not None
    }
    rules = [rule for rule in contract_rules(contract) if rule.name in columns]
    verdicts = judge(contract.name, frame.select(**columns), rules)
    judged = []
    for rule in rules:
        verdict = verdicts[rule.name]
        rows = NO_FAILURES
        if verdict.positions:
            rows = _explain(rule, contract, frame[verdict.positions], scene)
        failures = len(rows) if verdict.failures == len(verdict.positions) else verdict.failures
        judged.append(Judged(rule, verdict.passed, failures, rows))
    return judged


def _subject(rule: Rule, contract: Contract, frame: pl.DataFrame, scene: Scene) -> pl.Expr | None:
    """The values that a rule's expectation is about, if there are any."""
    if rule.kind == "key":
        return _key_codes(contract, frame)
    if rule.column is None:
        return pl.sum_horizontal(pl.lit(False), *_blanks(contract).values()).cast(pl.Int8)
    name = rule.column.frame_name
    if frame[name].null_count() == frame.height:
        return None
    if rule.kind != "known":
        return pl.col(name).cast(pl.Float64 if rule.kind == "range" else pl.Categorical)
    known = _known_names(str(rule.column.references), scene)
    if known is None:
        return None
    unknown = ~pl.col(name).is_in(known.implode())
    if contract.window in WITH_EARLIER_ROWS:  # an earlier day may name what has since retired
        unknown &= pl.col("start_utc") >= scene.inputs.day.start_utc
    return unknown.fill_null(False).cast(pl.Int8)


def _blanks(contract: Contract) -> dict[str, pl.Expr]:
    return {
        column.frame_name: pl.col(column.frame_name).is_finite().not_().fill_null(True)
        if column.type == "number"
        else pl.col(column.frame_name).is_null()
        for column in contract.columns.values()
        if not column.optional
    }


def _key_names(contract: Contract) -> list[str]:
    return [contract.columns[name].frame_name for name in contract.key]


def _key_codes(contract: Contract, frame: pl.DataFrame) -> pl.Expr:
    """The position of the first row with each row's key: pandas compares one integer quickly."""
    key, position = _key_names(contract), pl.int_range(pl.len(), dtype=pl.Int32)
    # Distinct hashes prove that each row is the first, at a fraction of the cost of grouping.
    if frame.select(key).hash_rows().n_unique() == frame.height:
        return position
    return position.first().over(key)


def _known_names(reference: str, scene: Scene) -> pl.Series | None:
    """The names that a reference allows; None where the case need not bring their table."""
    inputs, (reference, *others) = scene.inputs, reference.split(" or ")
    table, _, column = ("buses.bus" if reference == "pnode" else reference).partition(".")
    # Without branches a contingency names nothing. Other absences have a check of their own.
    if not inputs.has(table) and table != "branches":
        return None
    names = [inputs[table][column]]
    names += [inputs[other][name] for other, name in (own.split(".") for own in others)]
    if reference == "pnode":
        names += [inputs["aggregates"]["aggregate"], inputs["aggregate_factors"]["aggregate"]]
        if set(scene.stages) <= set(input_contracts()["prices_da"].stages):
            names += [inputs["prices_da"]["pnode"], inputs["prices_rt"]["pnode"]]
    return pl.concat([series.unique() for series in names])


def show(value: Any, scene: Scene) -> str:
    if value is None:
        return "blank"
    if isinstance(value, datetime):
        return scene.inputs.day.label(value)
    return f"{value.normalize():f}" if isinstance(value, Decimal) else str(value)


def _explain(rule: Rule, contract: Contract, rows: pl.DataFrame, scene: Scene) -> pl.DataFrame:
    """Word the failing rows. Of rows that share a key, the first is not at fault."""
    failures = []
    first_with_key: dict[str, dict[str, Any]] = {}
    if rule.kind == "required":
        blank = [pl.when(test).then(pl.lit(name)) for name, test in _blanks(contract).items()]
        rows = rows.with_columns(
            _blank=pl.concat_str(blank or [pl.lit("")], separator=", ", ignore_nulls=True)
        )
    for row in rows.iter_rows(named=True):
        key = ", ".join(
            f"{name} {show(row[frame_name], scene)}"
            for name, frame_name in zip(contract.key, _key_names(contract), strict=True)
            if row[frame_name] is not None
        )
        if rule.kind == "key":
            first = first_with_key.setdefault(key, row)
            if first is row:
                continue
            detail = f"{contract.name} has a duplicate row for {key}{_place_of(first, row)}."
        else:
            detail = f"{contract.name}{f' ({key})' if key else ''}: {_fault(rule, row, scene)}."
        column = rule.column.name if rule.column else ", ".join(contract.key)
        failures.append(
            {name: row.get(name) for name in ("source_file", "source_row", "start_utc", "account")}
            | {"detail": detail, "column_name": column if contract.is_input else None}
        )
    return pl.DataFrame(failures, schema=FAILURE_SCHEMA)


def _place_of(first: dict[str, Any], row: dict[str, Any]) -> str:
    if "source_row" not in first:
        return ""
    file = "" if first["source_file"] == row["source_file"] else f" of {first['source_file']}"
    return f": it repeats row {first['source_row']}{file}"


def _fault(rule: Rule, row: dict[str, Any], scene: Scene) -> str:
    column = rule.column
    if column is None:
        return f"no value for {row['_blank']}"
    value = show(row[column.frame_name], scene)
    if rule.kind == "range":
        return f"{column.name} is {value}, and must be {describe_range(column)}"
    if rule.kind == "keyword":
        return f"{column.name} {value!r} is not one of {', '.join(column.values)}"
    return f"unknown {column.name} {value!r}, which is not {describe_reference(column)}"
