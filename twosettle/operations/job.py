"""What is asked for, and what came of it."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import date, datetime
from functools import cached_property
from pathlib import Path

from twosettle.errors import MissingDataError
from twosettle.inputs import read_day
from twosettle.operations.timeliness import judge_timeliness
from twosettle.stages import Stage
from twosettle.store import Workspace
from twosettle.tables import DayInputs


@dataclass(frozen=True)
class Posted:
    """The part of a day in progress that a live run need not read again."""

    day: date
    before_utc: datetime
    digests: Mapping[str, str]  # of the feeds' rows before then
    files: frozenset[str]  # that hold those rows, and have not changed
    spent: frozenset[str]  # those of them that hold no later row


@dataclass(frozen=True)
class Job:
    """One operating day of a case, to be published in a workspace."""

    case_folder: Path
    workspace_folder: Path
    day: date
    reason: str = ""
    reclear: bool = False
    upgrade: bool = False  # also redo what was made under an earlier edition of the rules
    through_utc: datetime | None = None  # price only the intervals that start before this
    lock_wait_s: float = 60
    live: bool = False  # one of a series of five-minute or hourly runs, which share their alarms
    may_wait: bool = False  # it will be tried again, so missing data is no cause for alarm yet
    flow_run: str | None = None
    posted: Posted | None = None

    @cached_property
    def workspace(self) -> Workspace:
        return Workspace(self.workspace_folder, self.lock_wait_s)

    def read(self, stages: Iterable[Stage]) -> DayInputs:
        names: list = [stage.reads_as for stage in stages]
        spent = self.posted.spent if self.posted and self.posted.day == self.day else ()
        inputs = read_day(self.case_folder, self.day, names, self.workspace_folder, spent)
        # A file that is still being written is late, not bad.
        if changing := [found for found in inputs.findings if found.check == "file_changing"]:
            raise MissingDataError(f"The inputs for {self.day} are being written:", changing)
        if self.live or inputs.settings.untimely_rows == "leave_out":
            return judge_timeliness(inputs, self.case_folder, self.through_utc)
        return inputs


@dataclass(frozen=True)
class Outcome:
    """What happened to one stage."""

    day: date
    stage: str
    action: str  # `published`, `unchanged`, or `binding`: left alone despite changed inputs
    version: int
    reason: str = ""
    warning_count: int = 0
    checks_passed: str = ""

    def __str__(self) -> str:
        if self.action == "binding":
            return (
                f"{self.day} {self.stage}: {self.reason}, but day-ahead results are binding, so "
                f"version {self.version} stands. Replacing it takes --reclear."
            )
        why = f" ({self.reason})" if self.reason else ""
        return f"{self.day} {self.stage}: version {self.version} {self.action}{why}"
