"""Computing a stage into staged files. It needs no access to the ledger, so any worker may."""

import logging
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from twosettle.errors import Finding, InputError, MissingDataError, SolveError, TwosettleError
from twosettle.operations.day_state import DayState
from twosettle.operations.decision import Decision, decide
from twosettle.operations.job import Job, Outcome
from twosettle.stages import StageRunner
from twosettle.store.files import read_tables
from twosettle.store.staging import Attempt, CheckRow, staging, waiting_attempts
from twosettle.tables import DayInputs, Results

if TYPE_CHECKING:
    from twosettle.checks import CheckReport

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Work:
    """An attempt for the catalogue, with the error that ended it if there was one."""

    attempt: Attempt
    error: TwosettleError | None = None


def prepare(job: Job, stage: str, state: DayState) -> Work | Outcome:
    """Compute and stage one stage, unless the workspace already has its result."""
    attempt = Attempt(job.day, stage, reason=job.reason)
    reports: list[CheckReport] = []
    try:
        inputs = job.read([stage])
        decision = decide(job, stage, inputs, state)
        attempt = replace(
            described(attempt, inputs),
            parts=decision.parts,
            reason="; ".join(filter(None, [job.reason, decision.reason])),
            through_utc=decision.through_utc,
            files=decision.upstream,
        )
        if decision.action != "compute":
            # A row that cannot be read is dropped, and so leaves the identity as it was.
            if unread := refusals(inputs.findings):
                raise InputError(f"The inputs for {job.day} cannot be read:", unread)
            version = state.runs[stage].version
            return Outcome(job.day, stage, decision.action, version, decision.reason)
        _require_sound_upstream(stage, state)
        finished = None if refusals(inputs.findings) else _finished_earlier(job, attempt)
        return Work(finished or _compute(job, attempt, inputs, decision, state, reports))
    except TwosettleError as error:
        if isinstance(error, SolveError) and error.instance_mps:
            error = _with_saved_instance(job, attempt, error)
        return Work(unpublished(with_checks(attempt, reports), error), error)


def refusals(findings: Iterable[Finding]) -> list[Finding]:
    return [finding for finding in findings if finding.severity == "refuse"]


def described(attempt: Attempt, inputs: DayInputs) -> Attempt:
    settings_json = inputs.settings.model_dump_json()
    return replace(attempt, settings_json=settings_json, sources=inputs.files)


def with_checks(attempt: Attempt, reports: Iterable["CheckReport"]) -> Attempt:
    checks = tuple(
        CheckRow(o.name, o.phase, o.description, o.severity, o.passed, o.waived, o.failures)
        for report in reports
        for o in report.outcomes
    )
    failures = tuple(finding for report in reports for finding in report.findings)
    return replace(attempt, checks=checks, failures=failures)


def unpublished(attempt: Attempt, error: TwosettleError) -> Attempt:
    return replace(
        attempt,
        status="failed" if error.exit_status == 1 else "refused",
        message="\n".join(str(error).splitlines()[:4]),
        failures=tuple(dict.fromkeys(attempt.failures + error.findings)),
    )


def _require_sound_upstream(stage: str, state: DayState) -> None:
    for run in state.upstream_runs(stage):
        what = f"`{run.stage}` for {state.day}"
        # A clearing is binding even when the day before it was cleared again.
        if run.stale and run.stage != "clear":
            raise InputError(f"{what} is stale: what it used was replaced. Use `twosettle run`.")
        if run.through_utc and stage == "settle":
            raise MissingDataError(
                f"{what} stops at {run.through_utc:%H:%M} UTC. Finish it with `twosettle price`."
            )


def _finished_earlier(job: Job, attempt: Attempt) -> Attempt | None:
    """The same work, staged by a run that was stopped or found the ledger held open."""
    for waiting in waiting_attempts(job.workspace_folder, job.day, attempt.stage):
        used = tuple(file for file in waiting.files if not file.is_own)
        if (waiting.parts, used) == (attempt.parts, attempt.files):
            _log.info("%s %s: using the work that an earlier run finished", job.day, attempt.stage)
            return replace(waiting, reason=attempt.reason)
    return None


def _compute(
    job: Job,
    attempt: Attempt,
    inputs: DayInputs,
    decision: Decision,
    state: DayState,
    reports: list["CheckReport"],
) -> Attempt:
    def show_progress(done: int, total: int) -> None:
        if done * 4 // total > (done - 1) * 4 // total and done < total:
            _log.info("%s %s: %d of %d intervals", job.day, attempt.stage, done, total)

    _log.info("%s %s: running (%s)", job.day, attempt.stage, decision.reason)
    upstream = Results(read_tables(job.workspace_folder, decision.upstream))
    runner = StageRunner(
        inputs, upstream, state.waivers, decision.through_utc, show_progress, reports
    )
    with staging(job.workspace_folder, attempt) as aside:
        aside.add("input", inputs.tables)
        results = runner.run(attempt.stage, lambda unchecked: aside.add("result", unchecked.tables))
        warnings = results.warnings + state.gap_warnings(attempt.stage)
        return aside.finish(replace(with_checks(attempt, reports), warnings=warnings))


def _with_saved_instance(job: Job, attempt: Attempt, error: SolveError) -> SolveError:
    path = job.workspace_folder / "failed" / f"{job.day}.{attempt.stage}.{attempt.identity[:8]}.mps"
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(error.instance_mps)
    message = f"{error.message}\nNothing was published. The problem is saved as {path}"
    return SolveError(message, error.findings)
