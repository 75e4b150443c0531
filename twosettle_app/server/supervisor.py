"""Starting what is due, and seeing that each run ends well or is heard of.

Each job has one run at a time, so that none can crowd out another.
"""

import logging
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from pathlib import Path
from typing import Protocol
from uuid import UUID, uuid4

from twosettle import alarms, clock
from twosettle.errors import TwosettleError
from twosettle.market_time import HOUR
from twosettle.operations import planning, running, timeline, watchdog
from twosettle.operations.job import Job
from twosettle.operations.timeline import SWEEP
from twosettle.operations.watchdog import SERVE, Duty, Progress
from twosettle.settings import Settings
from twosettle.stages import MARKET_DAY, PRICE
from twosettle.stages.declaration import local_day
from twosettle.store import Workspace
from twosettle_app.server.scheduled_run import ALARMED, PREFECT_FAILED

_log = logging.getLogger(__name__)
_TRIES = 3
_CRASH = "crash"
_WATCH_EVERY = timedelta(seconds=30)
# After a start, live work has this long to itself, and to make good what is overdue.
_HEAD_START = timedelta(minutes=15)
_SKIPS_AT_ONCE = 25
_IDLE_SHARE = 0.01  # of one core. Waiting for a lock or for data takes less


@dataclass(frozen=True)
class Due:
    job: str
    scheduled_utc: datetime
    key: UUID = field(default_factory=uuid4)
    is_cancelled: bool = field(default=False, compare=False)


class Process(Protocol):
    def poll(self) -> int | None: ...
    def kill(self) -> None: ...
    def cpu_s(self) -> float: ...


class Queue(Protocol):
    """The runs that the schedules, or a person in Prefect's UI, have asked for."""

    def due(self) -> list[Due]: ...
    def unfinished(self) -> list[Due]: ...
    def add(self, job: str, scheduled_utc: datetime) -> None: ...
    def start(self, run: Due) -> Process | None: ...
    def cancel(self, run: Due, why: str) -> None: ...
    def crash(self, run: Due, why: str) -> None: ...


@dataclass
class _Lane:
    run: Due
    process: Process
    busy_utc: datetime
    busy_cpu_s: float = 0
    killed_for: str = ""


class Supervisor:
    def __init__(self, case: Path, workspace: Path, settings: Settings, queue: Queue) -> None:
        self._case, self._settings, self._queue = case, settings, queue
        self._workspace = Workspace(workspace, lock_wait_s=5)
        self._lanes: dict[str, _Lane] = {}
        self._begun_utc: dict[str, datetime] = {}  # when each job's latest run was scheduled
        self._crashes: Counter[tuple[str, datetime]] = Counter()
        self._started_utc = self._watched_utc = self._surveyed_utc = clock.now_utc()
        self._progress = Progress({})
        today = local_day(self._started_utc, settings)
        every_stage = tuple(stage.name for stage in MARKET_DAY)
        self._duty = Duty.saved(self._workspace) or Duty(settings, every_stage, today)

    def begin(self) -> None:
        """Account for how the last `serve` ended, and ask for what was missed since."""
        if self._duty.is_serving:
            text = "`serve` had ended without being stopped. It has started again, and catches up."
            today = local_day(self._started_utc, self._settings)
            if SERVE not in {said.subject for said in alarms.sounding(self._workspace.path)}:
                alarms.sound(self._workspace.path, SERVE, today, SERVE, _CRASH, text)
        self._duty = replace(self._duty, settings=self._settings, is_serving=True)
        self._survey()
        for run in self._queue.unfinished():
            self._record(run, "`serve` ended during the run.")
            self._queue.crash(run, "`serve` ended during the run.")
        if PRICE.name in self._duty.stages:
            self._queue.add(PRICE.name, self._started_utc)
        self._queue.add(SWEEP, self._started_utc)

    def dispatch(self) -> None:
        """Raises what the queue raises, and can then be called again."""
        due = sorted(self._queue.due(), key=lambda run: run.scheduled_utc)
        unfinished = self._queue.unfinished()
        for run in set(unfinished) - {lane.run for lane in self._lanes.values()}:
            self._try_again(run, _ending(PREFECT_FAILED), is_prefects_fault=True)
        cancelled = [run for run in unfinished if run.is_cancelled]
        for lane in list(self._lanes.values()):
            self._look_after(lane, is_cancelled=lane.run in cancelled)
        # The newest run of a job does the others' work, or leaves it to the sweep.
        newest = {
            run.job: run
            for run in due
            if run.scheduled_utc >= self._begun_utc.get(run.job, datetime.min)
        }
        for run in sorted(newest.values(), key=lambda run: run.job != PRICE.name):
            gives_way = run.job == SWEEP and clock.now_utc() < self._started_utc + _HEAD_START
            is_blocked = run.job in self._lanes or (gives_way and PRICE.name in self._lanes)
            if not is_blocked and (process := self._queue.start(run)):
                self._lanes[run.job] = _Lane(run, process, clock.now_utc())
                self._begun_utc[run.job] = run.scheduled_utc
        for run in [run for run in due if run != newest.get(run.job)][:_SKIPS_AT_ONCE]:
            self._queue.cancel(run, "A later run does its work.")

    def watch(self) -> None:
        """The watchdog. It depends neither on Prefect nor on any run."""
        now_utc = clock.now_utc()
        if abs(now_utc - self._watched_utc) < _WATCH_EVERY:
            return
        self._watched_utc = now_utc
        if now_utc - self._surveyed_utc >= HOUR:
            self._survey()
        with suppress(TwosettleError):  # while the ledger is held, nothing new is published
            self._progress = Progress.read(self._workspace)
        late = watchdog.judge(self._duty, self._progress, now_utc)
        if not late or now_utc >= self._started_utc + _HEAD_START:
            watchdog.raise_alarms(self._workspace, late)
            alarms.all_clear(self._workspace.path, SERVE, "`serve` is running again.")
        alarms.resend(self._workspace.path)

    def stop(self, as_asked: bool) -> None:
        for lane in self._lanes.values():
            lane.process.kill()
        if as_asked:
            replace(self._duty, is_serving=False).save(self._workspace)
            with suppress(Exception):  # or else the next start marks them
                for lane in self._lanes.values():
                    self._queue.cancel(lane.run, "`serve` was stopped.")

    def _survey(self) -> None:
        """Note which stages the case calls for, so that the watchdog waits for no other."""
        self._surveyed_utc = clock.now_utc()
        today = local_day(self._surveyed_utc, self._settings)
        with suppress(Exception):  # the runs meet the same fault, and alarm
            stages = planning.called_for(Job(self._case, self._workspace.path, today))
            self._duty = replace(self._duty, stages=tuple(stage.name for stage in stages))
        with suppress(OSError):
            self._duty.save(self._workspace)

    def _look_after(self, lane: _Lane, is_cancelled: bool) -> None:
        run = lane.run
        if is_cancelled:
            lane.process.kill()
            self._queue.cancel(run, "It was cancelled in Prefect.")
        elif (status := lane.process.poll()) is None:
            return self._kill_if_stuck(lane)
        elif status == 0:
            subject = timeline.subject_of(run.job, run.scheduled_utc, self._settings)
            alarms.all_clear(self._workspace.path, subject, "A later run has ended well.", [_CRASH])
        elif status != ALARMED:
            self._try_again(run, lane.killed_for or _ending(status), status == PREFECT_FAILED)
        del self._lanes[run.job]
        return None

    def _kill_if_stuck(self, lane: _Lane) -> None:
        """A solve may take hours, so a run is judged by its use of the processor."""
        settings = self._settings
        limit_s = 3600 + settings.late_data_wait_s * settings.late_data_retries
        if timeline.is_live(lane.run.job):
            limit_s = 600 + settings.price_wait_s
        now_utc, cpu_s = clock.now_utc(), lane.process.cpu_s()
        if cpu_s - lane.busy_cpu_s > _IDLE_SHARE * limit_s:
            lane.busy_utc, lane.busy_cpu_s = now_utc, cpu_s
        elif (now_utc - lane.busy_utc).total_seconds() > limit_s:
            lane.killed_for = f"The run did no work for {limit_s / 60:.0f} minutes, and was ended."
            lane.process.kill()

    def _try_again(self, run: Due, why: str, is_prefects_fault: bool) -> None:
        self._queue.crash(run, why)
        tries = self._crashes[run.job, run.scheduled_utc] + 1
        if tries < _TRIES:
            self._queue.add(run.job, run.scheduled_utc)
        self._crashes[run.job, run.scheduled_utc] = tries
        if is_prefects_fault and tries == 1:  # if it lasts, `serve` itself says so
            return
        self._record(run, why)
        subject = timeline.subject_of(run.job, run.scheduled_utc, self._settings)
        day = timeline.operating_day(run.job, run.scheduled_utc, self._settings)
        text = f"{why} What was published stands. It is tried up to {_TRIES} times."
        alarms.sound(self._workspace.path, subject, day, run.job, _CRASH, text)

    def _record(self, run: Due, why: str) -> None:
        if run.job in self._duty.stages:
            day = timeline.operating_day(run.job, run.scheduled_utc, self._settings)
            try:
                running.record_failure(self._workspace, day, run.job, why)
            except (TwosettleError, OSError) as error:
                _log.warning("The failure was not recorded: %s", error)


def _ending(status: int) -> str:
    if status == PREFECT_FAILED:
        return "The run lost touch with Prefect."
    if status == -9:
        return "The run was killed by signal 9, as happens when memory runs out."
    how = f"was killed by signal {-status}" if status < 0 else f"crashed with status {status}"
    return f"The run {how}."
