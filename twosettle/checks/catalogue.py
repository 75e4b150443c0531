"""Every check: those declared in `data_contracts/checks/`, and those that a contract implies."""

import re
import tomllib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from difflib import get_close_matches
from functools import cache
from typing import Any, Literal

from twosettle.contracts import Column, Contract, input_contracts, result_contracts
from twosettle.errors import InputError, Severity
from twosettle.resources import CONTRACTS_DIR

OWN_PREFIX = "expectations."  # begins the name of a check from a case's own suite
Phase = Literal["icc", "occ"]
RuleKind = Literal["required", "key", "keyword", "range", "known"]


@dataclass(frozen=True, kw_only=True)
class Check:
    name: str
    phase: Phase
    stages: list[str]
    about: str
    remedy: str = ""
    severity: Severity = "refuse"
    missing_data: bool = False  # waiting for data could cure it
    waivable: bool = True  # false where the engine cannot run on what fails it


@dataclass(frozen=True, kw_only=True)
class Query(Check):
    """A check whose SQL returns the failing rows."""

    sql: str
    table: str | None = None  # an input without which there is nothing to check

    @property
    def words(self) -> frozenset[str]:
        return _words(self.sql)


@dataclass(frozen=True, kw_only=True)
class Rule(Check):
    """A check that follows from a table's contract."""

    kind: RuleKind
    column: Column | None = None


READABLE = Check(
    name="files_are_readable",
    phase="icc",
    stages=input_contracts()["buses"].stages,  # every stage that reads a case
    about="Every file has its columns, and every cell can be read as its type.",
    waivable=False,
)


@cache
def _words(sql: str) -> frozenset[str]:
    return frozenset(re.findall(r"\w+", sql.lower()))


def _expand(declared: dict[str, Any]) -> Iterator[Query]:
    """A declaration with `tables` stands for one check of each, with `{table}` filled in."""
    if "tables" not in declared:
        yield Query(**declared)
    for table in declared.pop("tables", []):
        filled: dict[str, Any] = {
            key: value.replace("{table}", table) if isinstance(value, str) else value
            for key, value in declared.items()
        }
        stages = [stage for stage in filled["stages"] if stage in input_contracts()[table].stages]
        yield replace(Query(**filled), table=table, stages=stages)


@cache
def declared_checks() -> Mapping[str, Query]:
    checks: dict[str, Query] = {}
    for path in sorted((CONTRACTS_DIR / "checks").glob("*.toml")):
        file = tomllib.loads(path.read_text(encoding="utf-8"))
        for declared in file["checks"]:
            for check in _expand(declared | {"sql": file.get("prelude", "") + declared["sql"]}):
                if checks.setdefault(check.name, check) is not check:
                    raise ValueError(f"{path.name} declares the check {check.name} again.")
    return checks


def describe_range(column: Column) -> str:
    if column.min is not None and column.max is not None:
        return f"from {column.min:g} to {column.max:g}"
    return f"at least {column.min:g}" if column.max is None else f"at most {column.max:g}"


def describe_reference(column: Column) -> str:
    tables, name = (
        re.sub(r"\.\w+", "", str(column.references)),
        str(column.references).split(".")[-1],
    )
    return f"a {name} in {tables}" if name != "pnode" else "a bus or an aggregate"


def contract_rules(contract: Contract) -> list[Rule]:
    table = contract.name

    def rule(kind: RuleKind, about: str, remedy: str, column: Column | None = None) -> Rule:
        prefix = table if contract.is_input else f"result.{table}"
        return Rule(
            name=f"{prefix}.{column.name}.{kind}" if column else f"{prefix}.{kind}",
            phase="icc" if contract.is_input else "occ",
            stages=contract.stages,
            about=about,
            remedy=remedy if contract.is_input else "This is a fault in twosettle: report it.",
            waivable=kind == "range",
            kind=kind,
            column=column,
        )

    rules = []
    if not contract.is_input:  # the reader refuses an input's blank cells and unknown keywords
        rules.append(rule("required", f"No required value in {table} is blank or NaN.", ""))
    if contract.key:
        about = f"No two rows of {table} have the same {', '.join(contract.key)}."
        remedy = "If one repeats or corrects the other, keep the right one."
        for name in {"meter", "block"}.intersection(contract.key):
            remedy += f" If both count, give each its own time, or its own `{name}`."
        rules.append(rule("key", about, remedy))
    for column in contract.columns.values():
        subject = f"Each {column.name} in {table} is"
        if column.values and not contract.is_input:
            about = f"{subject} one of {', '.join(column.values)}."
            rules.append(rule("keyword", about, "", column))
        if column.min is not None or column.max is not None:
            about = f"{subject} {describe_range(column)}."
            rules.append(rule("range", about, "Correct the value.", column))
        if column.references:
            about = f"{subject} {describe_reference(column)}."
            rules.append(rule("known", about, "Correct the name, or add it there.", column))
    return rules


@cache
def all_checks() -> Mapping[str, Check]:
    contracts = [*input_contracts().values(), *result_contracts().values()]
    rules = [rule for contract in contracts for rule in contract_rules(contract)]
    return {check.name: check for check in (READABLE, *declared_checks().values(), *rules)}


def require_waivable(name: str) -> None:
    """Raise an error that says why, if no check of that name can be waived."""
    if name.startswith(tuple(f"{OWN_PREFIX}{table}." for table in input_contracts())):
        return  # only the case knows its own checks
    check = all_checks().get(name)
    if check is None:
        nearest = get_close_matches(name, all_checks(), n=1)
        hint = f"Did you mean {nearest[0]}?" if nearest else "`twosettle checks` lists them."
        raise InputError(f"There is no check named {name!r}. {hint}")
    if not check.waivable:
        raise InputError(f"{name} cannot be waived: nothing sound can be computed while it fails.")
