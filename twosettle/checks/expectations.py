"""The one place that calls Great Expectations, which gives every check its verdict."""

import hashlib
import threading
from collections.abc import Sequence
from difflib import get_close_matches
from functools import cache
from typing import Any

import great_expectations as gx
import great_expectations.expectations as gxe
import polars as pl
from great_expectations.data_context.types.base import (
    DataContextConfig,
    InMemoryStoreBackendDefaults,
    ProgressBarsConfig,
)
from great_expectations.expectations.registry import (
    get_expectation_impl,
    list_registered_expectation_implementations,
)

from twosettle.checks.catalogue import Check, Rule
from twosettle.checks.row_conditions import require_plain
from twosettle.checks.verdicts import MAX_FINDINGS, Verdict

_RESULT_FORMAT = {"result_format": "SUMMARY", "partial_unexpected_count": MAX_FINDINGS}
_REMEMBERED_ROWS, _REMEMBERED_SUITES = 50_000, 500
_remembered: dict[bytes, dict[str, Verdict]] = {}
_LOCK = threading.Lock()  # a context holds one batch at a time


def new_context(**config: Any) -> Any:
    """A context that writes nothing, draws no progress bar and reports no usage."""
    return gx.get_context(
        project_config=DataContextConfig(
            store_backend_defaults=InMemoryStoreBackendDefaults(init_temp_docs_sites=False),
            progress_bars=ProgressBarsConfig(globally=False),
            analytics_enabled=False,
            **config,
        )
    )


@cache
def _batches() -> Any:
    asset = new_context().data_sources.add_pandas("twosettle").add_dataframe_asset("table")
    return asset.add_batch_definition_whole_dataframe("day")


def expectation_of(check: Check) -> Any:
    """What is expected of the column that bears the check's name.

    For a range or a keyword that column holds the table's own values, and for a key a code for
    each row's key. For required values and references it counts each row's blank or unknown
    cells: a set of 13,000 buses would cost two seconds to pass. For a declared check it is the
    number of rows that its SQL returned.
    """
    common = {"column": check.name, "description": check.about}
    if not isinstance(check, Rule):
        return gxe.ExpectColumnMaxToBeBetween(max_value=0, **common)
    if check.kind == "key":
        return gxe.ExpectColumnValuesToBeUnique(**common)
    if check.column is None or check.kind == "known":
        return gxe.ExpectColumnValuesToBeInSet(value_set=[0], **common)
    if check.kind == "range":
        low, high = check.column.min, check.column.max
        return gxe.ExpectColumnValuesToBeBetween(min_value=low, max_value=high, **common)
    return gxe.ExpectColumnValuesToBeInSet(value_set=check.column.values, **common)


def validate(name: str, frame: pl.DataFrame, checks: Sequence[Check]) -> dict[str, Verdict]:
    """Validate `frame` as one suite."""
    if not checks:
        return {}
    if frame.height > _REMEMBERED_ROWS:
        return _validate(name, frame, checks)
    # Stages and days share many small tables, and a suite costs 10 ms a check however few its rows.
    key = hashlib.sha256(frame.write_csv().encode()).digest()  # the header names the checks
    if (verdicts := _remembered.get(key)) is None:
        if len(_remembered) >= _REMEMBERED_SUITES:
            _remembered.clear()
        verdicts = _remembered[key] = _validate(name, frame, checks)
    return verdicts


def _validate(name: str, frame: pl.DataFrame, checks: Sequence[Check]) -> dict[str, Verdict]:
    expectations = [expectation_of(check) for check in checks]
    with _LOCK:
        batch = _batches().get_batch({"dataframe": frame.to_pandas()})
        suite = gx.ExpectationSuite(name, expectations=expectations)
        validation = batch.validate(suite, result_format=_RESULT_FORMAT)
    verdicts = {}
    for result in validation.results:
        check, found = result.expectation_config.kwargs["column"], result.result
        if not found:
            raise RuntimeError(f"The check {check} could not be run: {result.exception_info}")
        verdicts[check] = Verdict(
            passed=bool(result.success),
            failures=int(found.get("unexpected_count", found.get("observed_value"))),
            positions=[int(index) for index in found.get("partial_unexpected_index_list", [])],
        )
    return verdicts


def validate_saved(
    frame: Any, kind: str, kwargs: dict[str, Any], parameters: dict[str, Any]
) -> tuple[bool, dict[str, Any]]:
    """Whether a pandas frame meets one expectation of a case's suite, and what was seen.

    Raises a ValueError that says why, if the expectation cannot be run.
    """
    # A JSON schema may name others, which would be fetched from the network.
    known = [name for name in list_registered_expectation_implementations() if "schema" not in name]
    if kind not in known:
        hint = "".join(f". Did you mean {name}?" for name in get_close_matches(kind, known, n=1))
        raise ValueError(f"twosettle runs no expectation of the type {kind!r}{hint}")
    try:
        expectation = get_expectation_impl(kind)(**kwargs | {"result_format": _RESULT_FORMAT})
        condition: Any = getattr(expectation, "row_condition", None)
        require_plain(condition.dict() if hasattr(condition, "dict") else condition, frame.columns)
        with _LOCK:
            batch = _batches().get_batch({"dataframe": frame})
            result = batch.validate(
                expectation, result_format=_RESULT_FORMAT, expectation_parameters=parameters
            )
    except Exception as error:  # a wrong argument may raise anything in the library
        raise ValueError(str(error)) from error
    for problem in (result.exception_info, *result.exception_info.values()):
        if hasattr(problem, "get") and problem.get("raised_exception"):
            raise ValueError(problem["exception_message"].removeprefix("Error: "))
    return bool(result.success), result.result
