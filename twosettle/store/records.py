"""What the catalogue says about a run and its files."""

import json
from dataclasses import dataclass
from datetime import UTC, date, datetime
from typing import TYPE_CHECKING, Literal

if TYPE_CHECKING:
    from twosettle.settings import Settings

STAGE_ORDER = ("clear", "commit", "price", "integrate", "settle", "month_end")

# `upstream` makes a run stale when it is replaced. `history` is used once, and then binds.
Role = Literal["input", "result", "upstream", "history"]


@dataclass(frozen=True)
class StoredFile:
    role: Role
    table_name: str
    path: str  # relative to the workspace, with forward slashes
    sha256: str
    row_count: int
    source_run_id: int | None = None  # the run that wrote a file which this one only used

    @property
    def is_own(self) -> bool:
        return self.source_run_id is None


@dataclass(frozen=True)
class Run:
    """A published run of one stage for one day."""

    run_id: int
    operating_day: date
    stage: str
    version: int
    through_utc: datetime | None  # set while the run is provisional: it covers part of the day
    reason: str
    parts: dict[str, str]  # a digest of each thing that the result depends on
    settings_json: str
    stale: bool
    files: tuple[StoredFile, ...]

    @property
    def settings(self) -> "Settings":
        from twosettle.settings import Settings

        return Settings.model_validate(json.loads(self.settings_json))

    @property
    def results(self) -> list[StoredFile]:
        return [file for file in self.files if file.role == "result"]


def now_utc() -> datetime:
    return datetime.now(UTC).replace(tzinfo=None)
