"""What is overdue, whatever the cause. It needs only the workspace and the time."""

import json
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import asdict, dataclass
from datetime import date, datetime, timedelta

from twosettle import alarms, clock
from twosettle.alarms.spells import FELL_BACK, OVERDUE
from twosettle.market_time import HOUR, OperatingDay
from twosettle.operations import sweep, timeline
from twosettle.settings import Settings
from twosettle.stages import CLEAR, COMMIT, MONTH_END, PRICE, SETTLE, STAGES
from twosettle.stages.declaration import local_day
from twosettle.store import Workspace
from twosettle.store.files import write_durably

PRICE_SILENCE = timedelta(minutes=15)
# Subjects of spells that hold up every stage.
CASE, SERVE = "case", "serve"

_CURRENT = """select operating_day, stage, through_utc from recorded_runs where status = 'published'
    qualify run_id = max(run_id) over (partition by operating_day, stage)"""
_LATEST = """with published as (from recorded_runs where status = 'published')
    select arg_max(settings, run_id), list(distinct stage) from published
    where operating_day > (select max(operating_day) - 7 from published)"""


@dataclass(frozen=True)
class Duty:
    """What a workspace is expected to publish. `serve` leaves it there, for `status`."""

    settings: Settings
    stages: tuple[str, ...]
    first_day: date | None = None
    is_serving: bool = False  # still set after a `serve` that was killed

    def save(self, workspace: Workspace) -> None:
        fields = asdict(self) | {"settings": self.settings.model_dump(mode="json")}
        draft = workspace.path / "locks" / "serve.json"
        write_durably(draft, json.dumps(fields, default=str, indent=1).encode())
        draft.replace(workspace.path / "serve.json")

    @classmethod
    def saved(cls, workspace: Workspace) -> "Duty | None":
        with suppress(OSError, ValueError, KeyError, TypeError):
            kept = json.loads((workspace.path / "serve.json").read_bytes())
            settings, first_day = (
                Settings(**kept["settings"]),
                date.fromisoformat(kept["first_day"]),
            )
            return cls(settings, tuple(kept["stages"]), first_day, kept["is_serving"])
        return None

    @classmethod
    def of(cls, workspace: Workspace) -> "Duty | None":
        """A workspace that was never served is held to what it did in its last week."""
        if duty := cls.saved(workspace):
            return duty
        with workspace.read() as db:
            [(settings, stages)] = db.execute(_LATEST).fetchall()
        return cls(Settings(**json.loads(settings)), tuple(stages)) if stages else None


@dataclass(frozen=True)
class Progress:
    """What the workspace has published."""

    through_utc: dict[tuple[date, str], datetime | None]  # None for a whole day
    days: tuple[date, ...] = ()  # those with any run, even a failed one
    open_months: tuple[date, ...] = ()

    @classmethod
    def read(cls, workspace: Workspace) -> "Progress":
        with workspace.read() as db:
            runs = {(day, stage): end for day, stage, end in db.execute(_CURRENT).fetchall()}
            days = db.execute("select distinct operating_day from recorded_runs").fetchall()
        return cls(runs, tuple(day for (day,) in days), tuple(sweep.open_months(workspace)))


@dataclass(frozen=True)
class Overdue:
    day: date
    stage: str
    due_utc: datetime
    text: str

    @property
    def subject(self) -> str:
        return alarms.subject_of(self.day, self.stage, live=STAGES[self.stage].appends)


def overdue(workspace: Workspace, moment_utc: datetime | None = None) -> list[Overdue]:
    if not (duty := Duty.of(workspace)):
        return []
    return judge(duty, Progress.read(workspace), moment_utc or clock.now_utc())


def judge(duty: Duty, progress: Progress, moment_utc: datetime) -> list[Overdue]:
    found = []
    for day, stage, due_utc, lack in _unmet(duty, progress, moment_utc):
        if due_utc <= moment_utc and stage in (*duty.stages, MONTH_END.name):
            text = f"{lack}, due by {day.label(due_utc)}."
            found.append(Overdue(day.date, stage, due_utc, text))
    return found


def _unmet(
    duty: Duty, progress: Progress, moment_utc: datetime
) -> Iterator[tuple[OperatingDay, str, datetime, str]]:
    settings, done = duty.settings, progress.through_utc
    today = OperatingDay(local_day(moment_utc, settings), settings.timezone)
    begun = sweep.first_day([*progress.days, duty.first_day or today.date], today.date, settings)
    # A past day's other stages are wanted only for its bill.
    for back in range((today.date - begun).days, 0, -1):
        day = today.shifted(-back)
        if (day.date, SETTLE.name) not in done and (due_utc := SETTLE.due_utc(day, settings)):
            yield day, SETTLE.name, due_utc + HOUR, "There is no bill"
    for day in (today, today.shifted(1)):
        if (day.date, CLEAR.name) not in done:
            results_utc = day.shifted(-1).clock_to_utc(settings.results_by)
            yield day, CLEAR.name, results_utc, "There are no day-ahead results"
        elif (day.date, COMMIT.name) not in done:
            yield day, COMMIT.name, day.start_utc, "There is no reliability commitment"
    yesterday_utc = done.get((today.shifted(-1).date, PRICE.name)) or today.start_utc
    if last_utc := done.get((today.date, PRICE.name), yesterday_utc):
        lack = f"There is no real-time price from {today.label(last_utc)} on"
        yield today, PRICE.name, last_utc + PRICE_SILENCE, lack
    for month in progress.open_months if duty.first_day else ():  # only `serve` promises to close
        last_day, due_utc = timeline.month_end(month, settings)
        yield last_day, MONTH_END.name, due_utc + HOUR, f"{month:%Y-%m} is not closed"


def raise_alarms(workspace: Workspace, late: list[Overdue]) -> None:
    """Alarm on what no sounding alarm accounts for, and clear what has been done since."""
    heard = [said for said in alarms.sounding(workspace.path) if said.cause != FELL_BACK]
    for subject in {said.subject for said in heard} - {item.subject for item in late}:
        alarms.all_clear(workspace.path, subject, "It is no longer overdue.", causes=[OVERDUE])
    order = list(STAGES)
    troubled = [(said.operating_day, said.stage) for said in heard if said.stage in order]
    subjects = {said.subject for said in heard}
    for item in late if CASE not in subjects else ():
        upstream = order[: order.index(item.stage) + 1]
        if item.subject not in subjects and not any((item.day, s) in troubled for s in upstream):
            text = f"{item.text} No run has said why: see `twosettle status` and Prefect's UI."
            alarms.sound(workspace.path, item.subject, item.day, item.stage, OVERDUE, text)
            troubled.append((item.day, item.stage))
