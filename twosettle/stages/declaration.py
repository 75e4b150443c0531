"""What a stage's file declares. Planning, identity, staleness and schedules are loops over it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from typing import TYPE_CHECKING, Literal
from zoneinfo import ZoneInfo

from twosettle.market_time import OperatingDay

# Commands that only read need the declarations too, and must not wait for Polars.
if TYPE_CHECKING:
    from twosettle.settings import Settings
    from twosettle.stages.computation import Computation
    from twosettle.tables import DayInputs

Step = Callable[["Computation"], None]


def local_day(moment_utc: datetime, settings: "Settings") -> date:
    return moment_utc.replace(tzinfo=UTC).astimezone(ZoneInfo(settings.timezone)).date()


@dataclass(frozen=True, eq=False, kw_only=True)
class Stage:
    name: str
    about: str
    steps: Mapping[str, Step]  # in order, under the names that Prefect's UI shows

    # What it reads. A table's contract names the stages that read it.
    builds_on: tuple["Stage", ...] = ()
    settings: tuple[str, ...] = ()  # groups of `twosettle.settings`, and single settings
    market: Literal["da", "rt"] | None = None  # whose unit states it starts from, and leaves
    works_out_factors: bool = True  # from the week before, unless an earlier stage has done so
    carries: tuple[str, ...] = ()  # yesterday's results that it reads, as `prior_TABLE`
    mainstays: tuple[str, ...] = ()  # without these tables' files, a billed day counts as pruned
    corrected_by: str = ""  # the table of supplied prices that overrides the stage's own

    # When it runs.
    is_called_for: Callable[["DayInputs"], bool] = lambda inputs: True
    due_utc: Callable[[OperatingDay, "Settings"], datetime | None] = lambda day, settings: None
    works_on: Callable[[datetime, "Settings"], date] = local_day  # given a job's scheduled time

    # What becomes of its results.
    binding: bool = False  # changed inputs do not replace them
    posts: bool = False  # its line items go to the ledger
    period: timedelta | None = None  # it appends one of these after another, as the day goes on
    resumes: bool = False  # it goes on from the last period's results, be they yesterday's
    repeats: tuple[str, ...] = ()  # tables in which an appended row replaces one of its key
    preview_of: "Stage | None" = None  # it reads that stage's tables, and gives way to it
    sign: str = ""  # a table that it always writes, and no other stage does

    def __repr__(self) -> str:
        return self.name

    @property
    def reads_as(self) -> str:
        return (self.preview_of or self).name

    @property
    def appends(self) -> bool:
        return self.period is not None

    @property
    def preview(self) -> bool:
        return self.preview_of is not None


def icc(run: "Computation") -> None:
    run.check_inputs()


def occ(run: "Computation") -> None:
    run.check_results()
