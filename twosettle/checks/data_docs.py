"""Builds Great Expectations' Data Docs from stored check results."""

import shutil
from html import escape
from pathlib import Path
from typing import Any

import great_expectations as gx
import polars as pl
from great_expectations.core import (
    ExpectationSuiteValidationResult,
    ExpectationValidationResult,
    RunIdentifier,
)
from great_expectations.data_context.types.resource_identifiers import (
    ExpectationSuiteIdentifier,
    ValidationResultIdentifier,
)

from twosettle.checks.catalogue import Check, all_checks
from twosettle.checks.expectations import expectation_of, new_context
from twosettle.checks.listing import finding_texts

_LISTED = 20


def build_data_docs(outcomes: pl.DataFrame, failures: pl.DataFrame, to: Path) -> Path:
    """Write a page for each run's ICC and OCC, in place of the site at `to`. Returns its index."""
    shutil.rmtree(to, ignore_errors=True)
    site = {
        "class_name": "SiteBuilder",
        "show_how_to_buttons": False,
        "store_backend": {
            "class_name": "TupleFilesystemStoreBackend",
            "base_directory": str(to.resolve()),
        },
        "site_index_builder": {"class_name": "DefaultSiteIndexBuilder"},
    }
    context = new_context(data_docs_sites={"twosettle": site})
    for (run_id, phase), rows in outcomes.group_by("run_id", "phase", maintain_order=True):
        run = rows.row(0, named=True)
        suite = f"{run['operating_day']}_{run['stage']}_{phase}"
        name = f"version {run['version']}" if run["version"] else run["status"]
        identifier = RunIdentifier(name, run["recorded_utc"].isoformat() + "+00:00")
        found = failures.filter(run_id=run_id)
        results = [_result(row, found) for row in rows.iter_rows(named=True)]
        context.validation_results_store.set(
            ValidationResultIdentifier(ExpectationSuiteIdentifier(suite), identifier, suite),
            _validation(suite, identifier, results),
        )
    context.build_data_docs()
    return to / "index.html"


def _result(row: dict[str, Any], failures: pl.DataFrame) -> Any:
    name, stored = row["check_name"], row["description"]
    # A check of an older release may be gone from the catalogue.
    check = all_checks().get(name) or Check(name=name, phase=row["phase"], stages=[], about=stored)
    expectation = expectation_of(check)
    effect = f"{row['severity']}{', waived' if row['waived'] else ''}"
    expectation.description = f"{escape(stored, quote=False)} ({effect})"
    listed = failures.filter(check_name=name).head(_LISTED)
    texts = [escape(text) for text in finding_texts(listed)]
    return ExpectationValidationResult(
        success=row["passed"],
        expectation_config=expectation.configuration,
        result={
            "observed_value": f"{row['failures']} failing",
            "unexpected_count": row["failures"],
            "partial_unexpected_list": texts,
        },
    )


def _validation(suite: str, run: Any, results: list[Any]) -> Any:
    passed = sum(result.success for result in results)
    return ExpectationSuiteValidationResult(
        success=passed == len(results),
        results=results,
        suite_name=suite,
        statistics={
            "evaluated_expectations": len(results),
            "successful_expectations": passed,
            "unsuccessful_expectations": len(results) - passed,
            "success_percent": 100 * passed / len(results),
        },
        meta={"great_expectations_version": gx.__version__, "run_id": run, "batch_kwargs": {}},
    )
