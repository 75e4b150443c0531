"""Runs the ICC before a stage and the OCC after it."""

from collections.abc import Mapping, Sequence
from datetime import datetime

import duckdb
import polars as pl

from twosettle.checks.catalogue import READABLE, Check, Phase
from twosettle.checks.queries import Queries, applicable
from twosettle.checks.report import CheckReport, Judged, build_report
from twosettle.checks.scene import Scene
from twosettle.checks.tables import judge_table
from twosettle.contracts import input_contracts, result_contracts
from twosettle.tables import DayInputs, Results


def check_inputs(
    stages: str | Sequence[str],
    inputs: DayInputs,
    upstream: Results | None = None,
    waivers: Mapping[str, str] | None = None,
    through_utc: datetime | None = None,
) -> CheckReport:
    """The ICC of one stage, or of several that are to run in this order."""
    stages = [stages] if isinstance(stages, str) else stages
    scene = Scene(stages, inputs, upstream or Results(), through_utc=through_utc)
    judged = [
        verdict
        for name, contract in input_contracts().items()
        if not set(stages).isdisjoint(contract.stages) and (frame := scene.input(name)).height
        for verdict in judge_table(contract, frame, scene)
    ]
    unreadable = [finding.message for finding in inputs.findings if finding.severity == "refuse"]
    read = pl.DataFrame({"detail": unreadable}, schema={"detail": pl.String()})
    broken = bool(unreadable) or _has_unwaivable_failure(judged)
    judged += _judge_counts("icc", [(READABLE, read), *_run_queries(scene, "icc", broken)])
    subject = f"the input of {inputs.day}"
    return build_report(subject, "icc", judged, waivers or {}, inputs.findings)


def check_results(
    stage: str,
    inputs: DayInputs,
    upstream: Results,
    results: Results,
    waivers: Mapping[str, str] | None = None,
    through_utc: datetime | None = None,
) -> CheckReport:
    """The OCC of what one stage computed."""
    scene = Scene([stage], inputs, upstream, results, through_utc)
    judged = [
        verdict
        for name, contract in result_contracts().items()
        if results.has(name)
        for verdict in judge_table(contract, results[name], scene)
    ]
    judged += _judge_counts("occ", _run_queries(scene, "occ", _has_unwaivable_failure(judged)))
    return build_report(f"the {stage} results of {inputs.day}", "occ", judged, waivers or {})


def _has_unwaivable_failure(judged: list[Judged]) -> bool:
    return any(not verdict.passed and not verdict.check.waivable for verdict in judged)


def _run_queries(scene: Scene, phase: Phase, broken: bool) -> list[tuple[Check, pl.DataFrame]]:
    found: list[tuple[Check, pl.DataFrame]] = []
    with Queries(scene) as queries:
        for check, stages in applicable(scene, phase):
            try:
                found.append((check, queries.run(check, stages)))
            except (duckdb.DataError, duckdb.InvalidInputException):
                # SQL may assume sound tables. Unsound ones are refused already.
                if not broken:
                    raise
    return found


def _judge_counts(phase: Phase, found: list[tuple[Check, pl.DataFrame]]) -> list[Judged]:
    """One suite, which expects each check to have returned no failing rows."""
    from twosettle.checks.expectations import validate

    counts = pl.DataFrame({check.name: [rows.height] for check, rows in found})
    verdicts = validate(phase, counts, [check for check, _ in found])
    return [
        Judged(check, verdicts[check.name].passed, verdicts[check.name].failures, rows)
        for check, rows in found
    ]
