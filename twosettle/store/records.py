"""What the catalogue says about a run and its files."""

import json
from dataclasses import dataclass
from datetime import UTC, date, datetime
from typing import TYPE_CHECKING, Literal

if TYPE_CHECKING:
    from twosettle.settings import Settings

# `upstream` makes a run stale when it is replaced. `history` does not.
Role = Literal["input", "result", "upstream", "history"]


@dataclass(frozen=True)
class StoredFile:
    role: Role
    table_name: str
    path: str  # relative to the workspace, with forward slashes
    sha256: str
    row_count: int
    source_run_id: int | None = None  # the run that wrote a file which this one only used
    same_rows_as: str | None = None  # the hash of an earlier file that differs only in its bytes
    before_utc: datetime | None = None  # where its rows end, if they are part of a day in progress

    @property
    def is_own(self) -> bool:
        return self.source_run_id is None

    @property
    def rows_id(self) -> str:
        return self.same_rows_as or self.sha256


@dataclass(frozen=True)
class Piece:
    """One of the runs that appended to a version."""

    run_id: int
    through_utc: datetime | None
    parts: dict[str, str]


@dataclass(frozen=True)
class Run:
    """A published version of one stage for one day, as its last run left it."""

    run_id: int
    operating_day: date
    stage: str
    version: int
    through_utc: datetime | None  # set while the run is provisional: it covers part of the day
    reason: str
    parts: dict[str, str]  # a digest of each thing that the result depends on
    settings_json: str
    stale: bool
    edition: int
    engine_version: str
    day_start_utc: datetime | None
    day_end_utc: datetime | None
    files: tuple[StoredFile, ...] = ()
    sources: tuple[tuple[str, str, str, int], ...] = ()  # path, table, hash and size
    pieces: tuple[Piece, ...] = ()  # in order, and ending with this run

    @property
    def settings(self) -> "Settings":
        from twosettle.settings import Settings  # Pydantic, which `status` must not wait for

        return Settings.model_validate(json.loads(self.settings_json))

    @property
    def results(self) -> list[StoredFile]:
        return [file for file in self.files if file.role == "result"]


def now_utc() -> datetime:
    return datetime.now(UTC).replace(tzinfo=None)
