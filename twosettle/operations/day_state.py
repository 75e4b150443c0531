"""What the workspace holds that one day's stages build on.

It is read once and handed to the worker, so that a worker never opens the ledger.
"""

from dataclasses import dataclass, field, replace
from datetime import date, timedelta

from twosettle.errors import Finding
from twosettle.stages import starting_markets
from twosettle.store import Run, Workspace
from twosettle.store.catalogue import published_runs
from twosettle.store.records import Role, StoredFile
from twosettle.store.workspace import waivers_in
from twosettle.tables import DayInputs

MARKET_STAGES = ("clear", "commit", "price")
# What day-ahead factors need from the week before, when the case no longer has it.
_HISTORY = ("rt_bus_loads", "estimated_bus_loads", "estimated_zone_losses", "rt_load")

_EARLIER_RUNS = """is_current and through_utc is null and stage in ('clear', 'price') and (
    operating_day = date '{day}' - 1
    or run_id = (select arg_max(run_id, operating_day) from runs
        where is_current and through_utc is null and stage = 'price'
        and operating_day < '{day}' and (date '{day}' - operating_day) % 7 = 0)
    or run_id = (select arg_max(run_id, operating_day) from runs
        where is_current and stage = 'clear' and operating_day < '{day}'))"""

_IN_TROUBLE = """select stage from recorded_runs where operating_day = ?
    group by stage having arg_max_null(message, run_id) is not null"""


@dataclass(frozen=True)
class DayState:
    day: date
    runs: dict[str, Run] = field(default_factory=dict)  # the day's current run of each stage
    earlier: tuple[Run, ...] = ()  # yesterday's, last week's and the last clearing's
    waivers: dict[str, str] = field(default_factory=dict)
    in_trouble: frozenset[str] = frozenset()  # stages whose last attempt was refused or failed

    @classmethod
    def read(cls, workspace: Workspace, day: date) -> "DayState":
        condition = f"is_current and operating_day = '{day}' or {_EARLIER_RUNS.format(day=day)}"
        with workspace.read(date.min, day) as db:
            found = published_runs(db, condition)
            waivers = waivers_in(db, day)
            in_trouble = frozenset(stage for (stage,) in db.execute(_IN_TROUBLE, [day]).fetchall())
        today = {run.stage: run for run in found if run.operating_day == day}
        earlier = tuple(run for run in found if run.operating_day < day)
        return cls(day, today, earlier, waivers, in_trouble)

    def upstream_runs(self, stage: str) -> list[Run]:
        before = MARKET_STAGES[: MARKET_STAGES.index(stage) if stage in MARKET_STAGES else None]
        return [self.runs[name] for name in before if name in self.runs]

    def upstream_files(self, stage: str, inputs: DayInputs) -> dict[str, list[StoredFile]]:
        """The stored files that a stage reads, under the words that a reason will use for them."""
        groups = {
            f"results of {run.stage}": [used(run, file) for file in run.results]
            for run in self.upstream_runs(stage)
        }
        groups["yesterday's unit states"] = self._unit_states(stage)
        if self.needs_history(stage, inputs):
            groups["last week's loads"] = self._history()
        return {name: files for name, files in groups.items() if files}

    def needs_history(self, stage: str, inputs: DayInputs) -> bool:
        """Whether the stage works out day-ahead factors itself, from the week before."""
        upstream = {file.table_name for run in self.upstream_runs(stage) for file in run.results}
        is_residual = "residual" in inputs["aggregates"]["kind"]
        return is_residual and stage != "commit" and "aggregate_da_factors" not in upstream

    def gap_warnings(self, stage: str) -> tuple[Finding, ...]:
        """Units restart from the `units` table after a day that is missing. Say so."""
        cleared = [run.operating_day for run in self.earlier if run.stage == "clear"]
        if stage != "clear" or not cleared or self._unit_states(stage):
            return ()
        message = (
            f"The last day cleared before {self.day} is {max(cleared)}, so units start from "
            "`initial_h` and `initial_mw` rather than from yesterday's schedule."
        )
        return (Finding("unit_states_not_carried", message, severity="warn"),)

    def _unit_states(self, stage: str) -> list[StoredFile]:
        states = {
            "da" if run.stage == "clear" else "rt": used(run, file, prefix="prior_")
            for run in self.earlier
            for file in run.results
            if run.operating_day == self.day - timedelta(days=1)
            and file.table_name == "unit_states"
        }
        return [states[market] for market in starting_markets(stage, sorted(states))]

    def _history(self) -> list[StoredFile]:
        return [
            used(run, file, "history", "prior_")
            for run in self.earlier
            for file in run.files
            if run.stage == "price" and run.operating_day.weekday() == self.day.weekday()
            if file.is_own and file.table_name in _HISTORY
        ]


def used(run: Run, file: StoredFile, role: Role = "upstream", prefix: str = "") -> StoredFile:
    """One run's file, as a later run refers to it."""
    return replace(file, role=role, table_name=prefix + file.table_name, source_run_id=run.run_id)
