"""What is asked for, and what came of it."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, datetime
from pathlib import Path
from typing import Literal

from twosettle.errors import Finding, MissingDataError
from twosettle.inputs import read_day
from twosettle.stages import reading_stage
from twosettle.store import Workspace
from twosettle.tables import DayInputs


@dataclass(frozen=True)
class Job:
    """One operating day of a case, to be published in a workspace."""

    case_folder: Path
    workspace_folder: Path
    day: date
    reason: str = ""
    reclear: bool = False
    through_utc: datetime | None = None  # price only the intervals that start before this
    lock_wait_s: float = 60

    @property
    def workspace(self) -> Workspace:
        return Workspace(self.workspace_folder, self.lock_wait_s)

    def read(self, stages: Iterable[str]) -> DayInputs:
        inputs = read_day(self.case_folder, self.day, [reading_stage(stage) for stage in stages])
        # A file that is still being written is late, not bad.
        if changing := [found for found in inputs.findings if found.check == "file_changing"]:
            raise MissingDataError(f"The inputs for {self.day} are being written:", changing)
        return inputs


@dataclass(frozen=True)
class Outcome:
    """What happened to one stage. `binding` is a cleared day left alone despite changed inputs."""

    day: date
    stage: str
    action: Literal["published", "unchanged", "binding"]
    version: int
    reason: str = ""
    warning_count: int = 0
    alarms: tuple[Finding, ...] = ()

    def __str__(self) -> str:
        if self.action == "binding":
            return (
                f"{self.day} {self.stage}: {self.reason}, but day-ahead results are binding, so "
                f"version {self.version} stands. Replacing it takes --reclear."
            )
        why = f" ({self.reason})" if self.reason else ""
        return f"{self.day} {self.stage}: version {self.version} {self.action}{why}"
