"""Many days: cleared and priced in order, settled in parallel, published by one writer."""

import logging
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field, replace
from datetime import date

from prefect.futures import PrefectFuture
from prefect.runtime import flow_run

from flows.base import twosettle_flow
from tasks import days as tasks
from tasks.reporting import summarise
from twosettle.errors import TwosettleError
from twosettle.operations import running
from twosettle.operations.day_state import DayState
from twosettle.operations.job import Job, Outcome
from twosettle.operations.months import ended_months
from twosettle.operations.timeline import days_between
from twosettle.stages import MARKET_DAY, STAGES, Stage
from twosettle.store.database import WorkspaceError
from twosettle.store.instances import reusing_instances

_log = logging.getLogger(__name__)


@dataclass
class DayReport:
    day: date
    outcomes: list[Outcome] = field(default_factory=list)
    error: str = ""
    exit_status: int = 0

    @property
    def result(self) -> str:
        if self.error:
            return "failed"
        return "done" if any(o.action == "published" for o in self.outcomes) else "unchanged"


@twosettle_flow(name="Backfill", flow_run_name="backfill {first.day} to {last_day}")
def backfill(first: Job, last_day: date, in_flight: int) -> list[DayReport]:
    """Run a range of days. Each stage of a day is one task, which any worker can take."""
    jobs = [replace(first, day=day) for day in days_between(first.day, last_day)]
    return run_days([(job, MARKET_DAY) for job in jobs], in_flight)


@reusing_instances()
def run_days(days: Sequence[tuple[Job, Sequence[Stage]]], in_flight: int) -> list[DayReport]:
    """Run each day's allowed stages, going on past a day that fails.

    Days are published in order, so the ledger does not depend on which worker finishes first.
    """
    first, last = days[0][0], days[-1][0]
    first.workspace.open()
    reports: list[DayReport] = []
    waiting: deque[_Day] = deque()

    def finish_all_but(count: int) -> None:
        while len(waiting) > count:
            reports.append(report := waiting[0].finish())
            waiting.popleft()
            _log.info("[%d/%d] %s %s", len(reports), len(days), report.day, report.result)

    try:
        for number, (job, allowed) in enumerate(days, start=1):
            waiting.append(_Day(replace(job, flow_run=flow_run.name)))
            if waiting[-1].begin(allowed):
                finish_all_but(1)
            waiting[-1].settle()
            finish_all_but(in_flight if number < len(days) else 0)
            while _is_ready(waiting):
                finish_all_but(len(waiting) - 1)
    finally:
        for day in waiting:
            day.lock.close()
    outcomes = [outcome for report in reports for outcome in report.outcomes]
    running.discard_repeats(first.workspace, outcomes)
    for month in ended_months(first.workspace, first.day, last.day):
        outcomes.append(tasks.end_month(first.workspace, month, first.upgrade))
    summarise(f"Days {first.day} to {last.day}", outcomes)
    return reports


def _is_ready(waiting: "deque[_Day]") -> bool:
    return bool(waiting) and (waiting[0].future is None or waiting[0].future.state.is_final())


class _Day:
    """A day in flight. Its lock is held from its first stage until its bill is published."""

    def __init__(self, job: Job) -> None:
        self.job = job
        self.report = DayReport(job.day)
        self.lock = ExitStack()
        self.future: PrefectFuture | None = None
        self._stage = MARKET_DAY[0]
        self._billing: Stage | None = None
        self._state = DayState(job.day)

    def begin(self, allowed: Sequence[Stage]) -> bool:
        """Finish the stages before settlement. True if that must wait for yesterday's."""
        self.lock.enter_context(self.job.workspace.lock(self.job.day))
        with self._noting_failure():
            names, waits = tasks.plan_day(self.job, [stage.name for stage in allowed])
            for stage in (STAGES[name] for name in names):
                if stage.posts:
                    self._billing = stage
                    return waits
                self._submit(stage)
                self._conclude()
        return False

    def settle(self) -> None:
        with self._noting_failure():
            if self._billing:
                self._submit(self._billing)

    def finish(self) -> DayReport:
        with self.lock, self._noting_failure():
            if self.future is not None:
                self._conclude()
                with running.reported(self.job, self._stage):
                    tasks.write_statements(self.job.workspace, self.job.day)
        return self.report

    def _submit(self, stage: Stage) -> None:
        self._stage, self._state = stage, DayState.read(self.job.workspace, self.job.day)
        self.future = tasks.prepare_stage.submit(self.job, stage.name, self._state)

    def _conclude(self) -> None:
        assert self.future is not None
        future, self.future = self.future, None
        with running.reported(self.job, self._stage):
            try:
                prepared = future.result()
            finally:
                # While Dask holds a result, it computes it again if the worker that has it is lost.
                if release := getattr(getattr(future, "wrapped_future", None), "release", None):
                    release()
            self.report.outcomes.append(running.conclude(self.job, prepared, self._state))

    @contextmanager
    def _noting_failure(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            # A full disk or a held ledger would fail every later day too.
            if isinstance(error, WorkspaceError | OSError):
                raise
            known = isinstance(error, TwosettleError)
            self.report.error = str(error) if known else f"{type(error).__name__}: {error}"
            self.report.exit_status = getattr(error, "exit_status", 1)
