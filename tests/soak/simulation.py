"""The real supervisor, flows and workspace, on a clock that jumps to the next thing to happen.

Prefect's scheduler cannot follow that clock, so a queue stands in for it, filled from the real
schedules, and tasks are called as plain functions. A run takes no simulated time unless it waits.
"""

import asyncio
import itertools
import os
import signal
import sys
from dataclasses import dataclass
from datetime import UTC, timedelta
from types import SimpleNamespace

from prefect import Task
from prefect.server.schemas.schedules import CronSchedule, IntervalSchedule

from flows.scheduled import naive_utc, run_job
from flows.schedules import schedules
from tasks import reporting
from tests.support import processes
from twosettle import clock
from twosettle.inputs import read_settings
from twosettle_app.server.scheduled_run import ALARMED
from twosettle_app.server.supervisor import Due, Supervisor

HANGS = "hangs"


def fire_times(schedule, first_utc, last_utc):
    if schedule.cron:
        firing = CronSchedule(cron=schedule.cron, timezone=schedule.timezone)
    else:
        firing = IntervalSchedule(
            interval=schedule.interval, anchor_date=schedule.anchor_date, timezone=schedule.timezone
        )
    found = set()
    for days in range((last_utc - first_utc).days + 1):  # Prefect gives 1,000 at most
        start = first_utc.replace(tzinfo=UTC) + timedelta(days)
        end = min(start + timedelta(1), last_utc.replace(tzinfo=UTC))
        found |= set(map(naive_utc, asyncio.run(firing.get_dates(n=1_000, start=start, end=end))))
    return sorted(moment for moment in found if moment <= last_utc)


def leave_prefect_out(set_attribute):
    def submit(task, *arguments):
        state = SimpleNamespace(is_final=lambda: True)
        return SimpleNamespace(result=lambda: task.fn(*arguments), state=state)

    set_attribute(Task, "__call__", lambda task, *given, **named: task.fn(*given, **named))
    set_attribute(Task, "submit", submit)
    set_attribute(reporting, "create_table_artifact", lambda *_, **__: None)


def run_until_killed(now_utc, count, name, case, workspace, scheduled_utc):
    """SIGKILL this process at its `count`-th change to the workspace's files, or at its end."""
    changes = itertools.count(1)

    def listen(event, arguments):
        is_change = event in ("os.link", "os.rename", "os.remove") or (
            event == "open" and "w" in str(arguments[1])
        )
        if is_change and str(arguments[0]).startswith(str(workspace)) and next(changes) == count:
            os.kill(os.getpid(), signal.SIGKILL)

    clock.now_utc = lambda: now_utc
    sys.addaudithook(listen)
    leave_prefect_out(setattr)
    run_job(name, case, workspace, scheduled_utc)
    os.kill(os.getpid(), signal.SIGKILL)


@dataclass
class Ended:
    status: int | None

    def poll(self):
        return self.status

    def kill(self):
        self.status = -signal.SIGKILL

    def cpu_s(self):
        return 0


class Simulation:
    """The clock, the feeds and the queue."""

    def __init__(self, case, workspace, files, first_utc, last_utc):
        self.case, self.workspace, self.now_utc = case, workspace, first_utc
        self.settings = read_settings(case)
        self.files = list(files)
        self.waiting = [
            Due(job, moment)
            for job, schedule in schedules(self.settings).items()
            for moment in fire_times(schedule, first_utc, last_utc)
        ]
        self.running, self.started = set(), []
        self.fates = {}  # by job and time: a count of changes to be killed at, or HANGS
        self.supervisor = None

    def sleep(self, seconds):
        """Looking for late data every two seconds would take most of the test's time."""
        self.advance(self.now_utc + timedelta(seconds=max(seconds, 45)))

    def advance(self, moment_utc):
        self.now_utc = max(self.now_utc, moment_utc)
        for file in sorted(self.files, key=lambda file: file.at_utc):
            if file.at_utc <= self.now_utc:
                (self.case / file.path).parent.mkdir(parents=True, exist_ok=True)
                (self.case / file.path).write_text(file.text)
                os.utime(self.case / file.path, (file.at_utc.replace(tzinfo=UTC).timestamp(),) * 2)
        self.files = [file for file in self.files if file.at_utc > self.now_utc]

    def serve(self):
        self.supervisor = Supervisor(self.case, self.workspace, self.settings, self)
        self.supervisor.begin()

    def visit(self, moment_utc):
        """Let the supervisor do all that it would at that moment."""
        self.advance(moment_utc)
        quiet = 0
        while self.supervisor and quiet < 2:
            before = (len(self.started), len(self.due()))
            self.supervisor.dispatch()
            quiet = quiet + 1 if (len(self.started), len(self.due())) == before else 0
        if self.supervisor:
            self.supervisor.watch()

    def due(self):
        return [run for run in self.waiting if run.scheduled_utc <= self.now_utc]

    def unfinished(self):
        return list(self.running)

    def add(self, job, scheduled_utc):
        self.waiting.append(Due(job, scheduled_utc))

    def start(self, run):
        self.waiting.remove(run)
        self.started.append(run)
        arguments = (run.job, self.case, self.workspace, run.scheduled_utc)
        if fate := self.fates.pop((run.job, run.scheduled_utc), None):
            self.running.add(run)
            if fate == HANGS:
                return Ended(None)
            victim = processes.start(run_until_killed, self.now_utc, fate, *arguments)
            return Ended(processes.exit_code(victim))
        try:
            run_job(*arguments)
        except Exception:
            return Ended(ALARMED)
        return Ended(0)

    def cancel(self, run, why):
        self.waiting.remove(run)

    def crash(self, run, why):
        self.running.discard(run)
