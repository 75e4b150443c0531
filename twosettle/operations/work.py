"""One stage of one day, from the decision to staged files. It never opens the ledger."""

import logging
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace

from twosettle.checks import CheckReport
from twosettle.errors import Finding, InputError, MissingDataError, SolveError, TwosettleError
from twosettle.market_time import INTERVAL
from twosettle.operations import appending
from twosettle.operations.day_state import HISTORY, DayState
from twosettle.operations.job import Job
from twosettle.operations.posted import read_and_decide
from twosettle.stages import STAGES, Stage
from twosettle.stages.computation import Computation
from twosettle.stages.declaration import occ
from twosettle.stages.month_end import TABLES_OF_A_BILL
from twosettle.store.frames import read_results
from twosettle.store.staging import Attempt, CheckRow, staging, waiting_attempts
from twosettle.tables import DayInputs, Results

_log = logging.getLogger(__name__)


class Work:
    """Not a dataclass, so that Prefect passes it from task to task without looking inside."""

    def __init__(self, job: Job, stage: Stage, state: DayState) -> None:
        self.job, self.stage, self.state = job, stage, state
        self.attempt = Attempt(job.day, stage.name)
        self.steps_left: list[str] = []
        self.reports: list[CheckReport] = []
        self.resources = ExitStack()

    @property
    def is_due(self) -> bool:
        """False if the workspace has the result already."""
        return bool(self.steps_left)

    def begin(self) -> None:
        job, stage, root = self.job, self.stage, self.job.workspace_folder
        inputs, attempt = read_and_decide(job, stage, self.state)
        self.attempt = attempt
        if attempt.status != "published":
            # A row that cannot be read is dropped, and so leaves the identity as it was.
            inputs.require_readable()
            return
        self._require_sound_upstream()
        if not inputs.unreadable and (finished := self._finished_earlier()):
            self.attempt = replace(finished, reason=attempt.reason)
            return
        _log.info("%s %s: running (%s)", job.day, stage.name, attempt.reason)
        self._run = Computation(
            *(stage, inputs, read_results(root, attempt.files), self.state.waivers),
            from_utc=attempt.from_utc,
            through_utc=attempt.through_utc,
            resume=appending.last_period(root, self.state, attempt) if stage.resumes else Results(),
            on_progress=self._show_progress,
            reports=self.reports,
        )
        current = self.state.runs.get(stage.name)
        built_on = [
            file
            for file in (current.files if current and not current.through_utc else ())
            if file.role == "result" or file.table_name in HISTORY
            if not stage.posts or file.table_name in TABLES_OF_A_BILL
        ]
        self._aside = self.resources.enter_context(staging(root, attempt, built_on))
        self.resources.enter_context(self._run.resources)
        self._stage_inputs(inputs)
        self.steps_left = list(stage.steps)

    def do(self, name: str) -> None:
        """Take the next step. Results are written aside while the OCC judges them."""
        assert self.steps_left[0] == name, f"`{self.steps_left[0]}` comes before `{name}`"
        step = self.stage.steps[name]
        step(self._run)
        del self.steps_left[0]
        if step is not occ and all(self.stage.steps[left] is occ for left in self.steps_left):
            self._stage_results()

    def finish(self) -> Attempt:
        assert not self.steps_left, f"`{self.steps_left[0]}` comes before publication"
        if self.attempt.status == "published" and not self.attempt.folder:
            warnings = self._run.results.warnings + self.state.gap_warnings(self.stage)
            checked = with_checks(self.attempt, self.reports)
            whole = replace(checked, warnings=warnings, fallbacks=self._fallbacks())
            whole = replace(whole, notices=tuple(self._run.results["emergency_notices"]["message"]))
            self.attempt = self._aside.finish(whole)
        self.resources.close()
        return self.attempt

    def _stage_inputs(self, inputs: DayInputs) -> None:
        through_utc = self.attempt.through_utc
        feeds = appending.new_inputs(inputs, self.attempt) if through_utc else {}
        self._aside.add("input", {n: f for n, f in inputs.tables.items() if n not in feeds})
        self._aside.add("input", feeds, through_utc)
        sources = appending.sources_of(inputs, feeds, self.attempt)
        self.attempt = replace(self.attempt, sources=sources)

    def _stage_results(self) -> None:
        run = self._run
        if run.from_utc and not run.through_utc:
            run.results = appending.packed(self.job.workspace_folder, self.state, run)
            run.from_utc = None
        self._aside.add("result", run.results.tables, run.through_utc)

    def _fallbacks(self) -> tuple[Finding, ...]:
        """A live run tells of its newest interval, and another of what is not yet known."""
        run = self._run
        found = [finding for finding in run.findings if finding.severity == "fall_back"]
        if self.job.live:
            newest = (run.through_utc or run.inputs.day.end_utc) - INTERVAL
            why = run.failed_intervals.get(newest)
            return tuple(f for f in found if f.start_utc == newest or f.message == why)
        current = self.state.runs.get(self.stage.name)
        pieces = current.pieces if current else ()
        known = [f for piece in pieces for f in self.state.findings.get(piece.run_id, ())]
        return tuple(finding for finding in found if finding not in known)

    def _require_sound_upstream(self) -> None:
        for run in self.state.upstream_runs(self.stage):
            what = f"`{run.stage}` for {self.job.day}"
            # A clearing is binding even when the day before it was cleared again.
            if run.stale and not STAGES[run.stage].binding:
                raise InputError(
                    f"{what} is stale: what it used was replaced. Use `twosettle run`."
                )
            if run.through_utc and not self.stage.appends:
                remedy = f"Finish it with `twosettle {run.stage}`."
                raise MissingDataError(f"{what} stops at {run.through_utc:%H:%M} UTC. {remedy}")

    def _finished_earlier(self) -> Attempt | None:
        """The same work, staged by a run that was stopped or found the ledger held open."""
        mine = self.attempt
        for waiting in waiting_attempts(self.job.workspace_folder, self.job.day, mine.stage):
            used = tuple(file for file in waiting.files if not file.is_own)
            task = waiting.parts, used, waiting.from_utc, waiting.edition
            if task == (mine.parts, mine.files, mine.from_utc, mine.edition):
                _log.info(
                    "%s %s: using work that an earlier run finished", self.job.day, mine.stage
                )
                return waiting
        return None

    def _show_progress(self, done: int, total: int) -> None:
        if total > 12 and done * 4 // total > (done - 1) * 4 // total and done < total:
            _log.info("%s %s: %d of %d intervals", self.job.day, self.stage.name, done, total)


@contextmanager
def working(job: Job, stage: Stage, state: DayState) -> Iterator[Work]:
    """An error before the work is finished removes what was staged, and carries the attempt."""
    work = Work(job, stage, state)
    try:
        with work.resources:
            work.begin()
            yield work
    except TwosettleError as error:
        if work.attempt.folder:
            raise
        if isinstance(error, SolveError) and error.instance_mps:
            error = _with_saved_instance(job, work.attempt, error)
        raise ending(with_checks(work.attempt, work.reports), error) from error.__cause__


def prepare(job: Job, stage: Stage, state: DayState) -> Attempt:
    """Every step in one call."""
    with working(job, stage, state) as work:
        while work.is_due:
            work.do(work.steps_left[0])
        return work.finish()


def with_checks(attempt: Attempt, reports: Iterable[CheckReport]) -> Attempt:
    checks = tuple(
        CheckRow(o.name, o.phase, o.description, o.severity, o.passed, o.waived, o.failures)
        for report in reports
        for o in report.outcomes
    )
    failures = tuple(finding for report in reports for finding in report.findings)
    return replace(attempt, checks=checks, failures=failures)


def ending(attempt: Attempt, error: TwosettleError) -> TwosettleError:
    """The error, carrying the attempt that it ended to whoever writes to the ledger."""
    vars(error)["attempt"] = replace(
        attempt,
        status="failed" if error.exit_status == 1 else "refused",
        message="\n".join(str(error).splitlines()[:4]),
        failures=tuple(dict.fromkeys(attempt.failures + error.findings)),
    )
    return error


def _with_saved_instance(job: Job, attempt: Attempt, error: SolveError) -> SolveError:
    path = job.workspace_folder / "failed" / f"{job.day}.{attempt.stage}.{attempt.identity[:8]}.mps"
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(error.instance_mps)
    message = f"{error.message}\nNothing was published. The problem is saved as {path}"
    return SolveError(message, error.findings)
