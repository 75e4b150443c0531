"""Runs the ICC before a stage and the OCC after it."""

from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime

import duckdb
import polars as pl

from twosettle.checks.case_suites import judge_suites
from twosettle.checks.catalogue import READABLE, Check, Phase
from twosettle.checks.queries import Queries, applicable
from twosettle.checks.report import CheckReport, Judged, build_report
from twosettle.checks.scene import Scene
from twosettle.checks.tables import judge_table
from twosettle.checks.verdicts import Judge, at_once, by_suite
from twosettle.contracts import Contract, input_contracts, result_contracts
from twosettle.tables import DayInputs, Results

Found = list[tuple[Check, pl.DataFrame]]  # each declared check with its failing rows


def check_inputs(
    stages: str | Sequence[str],
    inputs: DayInputs,
    upstream: Results | None = None,
    waivers: Mapping[str, str] | None = None,
    through_utc: datetime | None = None,
    from_utc: datetime | None = None,
) -> CheckReport:
    """The ICC of one stage, or of several that are to run in this order."""
    stages = [stages] if isinstance(stages, str) else stages
    scene = Scene(stages, inputs, upstream or Results(), through_utc=through_utc, from_utc=from_utc)
    tables = [
        (contract, frame)
        for name, contract in input_contracts().items()
        if not set(stages).isdisjoint(contract.stages) and (frame := scene.input(name)).height
    ]
    unreadable = [finding.message for finding in inputs.findings if finding.severity == "refuse"]
    read = pl.DataFrame({"detail": unreadable}, schema={"detail": pl.String()})
    judge = at_once if unreadable else by_suite
    judged, found = _judge_and_query(scene, "icc", tables, judge)
    judged += _judge_counts("icc", [(READABLE, read), *found], judge)
    if not unreadable:  # a table that lacks its unreadable rows would fail them falsely
        judged += judge_suites(scene)
    subject = f"the input of {inputs.day}"
    return build_report(subject, "icc", judged, waivers or {}, inputs.findings)


def check_results(
    stage: str,
    inputs: DayInputs,
    upstream: Results,
    results: Results,
    waivers: Mapping[str, str] | None = None,
    through_utc: datetime | None = None,
    from_utc: datetime | None = None,
) -> CheckReport:
    """The OCC of what one stage computed, which may be only the intervals from `from_utc`."""
    scene = Scene([stage], inputs, upstream, results, through_utc, from_utc)
    tables = [(c, results[name]) for name, c in result_contracts().items() if results.has(name)]
    judged, found = _judge_and_query(scene, "occ", tables, by_suite)
    judged += _judge_counts("occ", found, by_suite)
    return build_report(f"the {stage} results of {inputs.day}", "occ", judged, waivers or {})


def _judge_and_query(
    scene: Scene, phase: Phase, tables: list[tuple[Contract, pl.DataFrame]], judge: Judge
) -> tuple[list[Judged], Found]:
    """DuckDB runs the declared checks while Great Expectations judges the tables."""
    with ThreadPoolExecutor(1) as pool:
        querying = pool.submit(_run_queries, scene, phase)
        judged = [verdict for table in tables for verdict in judge_table(*table, scene, judge)]
        found, errors = querying.result()
    # SQL may assume sound tables. Unsound ones are refused already.
    broken = any(not verdict.passed and not verdict.check.waivable for verdict in judged)
    if errors and not broken and judge is by_suite:
        raise errors[0]
    return judged, found


def _run_queries(scene: Scene, phase: Phase) -> tuple[Found, list[duckdb.Error]]:
    found: Found = []
    errors: list[duckdb.Error] = []
    with Queries(scene) as queries:
        for check, stages in applicable(scene, phase):
            try:
                found.append((check, queries.run(check, stages)))
            except (duckdb.DataError, duckdb.InvalidInputException) as error:
                errors.append(error)
    return found, errors


def _judge_counts(phase: Phase, found: Found, judge: Judge) -> list[Judged]:
    """One suite, which expects each check to have returned no failing rows."""
    counts = pl.DataFrame({check.name: [rows.height] for check, rows in found})
    verdicts = judge(phase, counts, [check for check, _ in found])
    return [
        Judged(check, verdicts[check.name].passed, verdicts[check.name].failures, rows)
        for check, rows in found
    ]
