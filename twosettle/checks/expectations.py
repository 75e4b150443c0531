"""The one place that calls Great Expectations, which gives every check its verdict."""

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
Terms = tuple[Any, tuple[tuple[str, Any], ...]]  # a kind of expectation, and its arguments
_MOST_REMEMBERED = 10_000
_passed: set[tuple[Any, ...]] = set()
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
    kind, arguments = _terms(check)
    given = {name: list(own) if isinstance(own, tuple) else own for name, own in arguments}
    return kind(column=check.name, description=check.about, **given)


def _terms(check: Check) -> Terms:
    if not isinstance(check, Rule):
        return gxe.ExpectColumnMaxToBeBetween, (("max_value", 0),)
    if check.kind == "key":
        return gxe.ExpectColumnValuesToBeUnique, ()
    if check.column is None or check.kind == "known":
        return gxe.ExpectColumnValuesToBeInSet, (("value_set", (0,)),)
    if check.kind == "range":
        bounds = ("min_value", check.column.min), ("max_value", check.column.max)
        return gxe.ExpectColumnValuesToBeBetween, bounds
    return gxe.ExpectColumnValuesToBeInSet, (("value_set", tuple(check.column.values)),)


def all_pass(name: str, samples: Sequence[tuple[Check, pl.Series]]) -> bool:
    """An expectation costs 10 ms however few its values, so none is run twice on the same ones."""
    fresh = {(_terms(check), *values): (check, values) for check, values in samples}
    fresh = {key: sample for key, sample in fresh.items() if key not in _passed}
    if not fresh:
        return True
    alike: dict[Terms, tuple[Check, list[pl.Series]]] = {}
    for check, values in fresh.values():
        alike.setdefault(_terms(check), (check, []))[1].append(values)
    columns = {check.name: pl.concat(parts) for check, parts in alike.values()}
    height = max(map(len, columns.values()))
    padded = {key: own.extend_constant(None, height - len(own)) for key, own in columns.items()}
    verdicts = validate(name, pl.DataFrame(padded), [check for check, _ in alike.values()])
    if passed := all(verdict.passed for verdict in verdicts.values()):
        if len(_passed) > _MOST_REMEMBERED:
            _passed.clear()
        _passed.update(fresh)
    return passed


def validate(name: str, frame: pl.DataFrame, checks: Sequence[Check]) -> dict[str, Verdict]:
    """Validate `frame` as one suite."""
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
