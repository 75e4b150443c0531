"""What the workspace holds that one day's stages build on.

It is read once and handed to the worker, so that a worker never opens the ledger.
"""

from collections.abc import Collection
from dataclasses import dataclass, field, replace
from datetime import date, timedelta

from twosettle.errors import Finding
from twosettle.stages import CLEAR, PRICE, SETTLE, STAGES, Stage
from twosettle.stages.computation import starting_markets
from twosettle.store import Run, Workspace
from twosettle.store.records import Role, StoredFile
from twosettle.store.runs import published_runs
from twosettle.store.workspace import waivers_in
from twosettle.tables import DayInputs

LAST_WEEK, CARRIED = "last week's loads", "yesterday's offers, reductions or paths"
# What day-ahead factors need from the week before, when the case no longer has it.
HISTORY = ("rt_bus_loads", "estimated_bus_loads", "estimated_zone_losses", "rt_load")

_LAST_DAY = """select max(operating_day) from catalogue.main.runs
    where status = 'published' and through_utc is null and stage = $stage
    and operating_day < $day and ($day - operating_day) % $every = 0"""
_LEFT_ANYTHING = """select count(*) from catalogue.main.runs
    join catalogue.main.run_files using (run_id)
    where operating_day = $day and (stage <> $billing or table_name in $carried)"""
_IN_TROUBLE = """select stage from recorded_runs
    group by stage having arg_max_null(message, run_id) is not null"""
_FINDINGS = """
    select run_id, check_name, message, remedy, severity, source_file, source_row, column_name,
        start_utc, account
    from catalogue.main.run_findings
    where origin = 'stage' and run_id in (select piece_id from run_pieces where not is_whole_day)
        or severity = 'fall_back' and run_id in (select piece_id from run_pieces)
    order by run_id, position"""


@dataclass(frozen=True)
class DayState:
    day: date
    runs: dict[str, Run] = field(default_factory=dict)  # the day's current run of each stage
    yesterday: tuple[Run, ...] = ()  # its finished clearing, pricing and settlement
    last_week: Run | None = None  # the latest pricing of this weekday
    last_cleared: date | None = None
    waivers: dict[str, str] = field(default_factory=dict)
    in_trouble: frozenset[str] = frozenset()  # stages whose last attempt was refused or failed
    # By run: the warnings of a day in progress, and the intervals that are known to fall back.
    findings: dict[int, list[Finding]] = field(default_factory=dict)

    @classmethod
    def read(cls, workspace: Workspace, day: date) -> "DayState":
        def finished(earlier: date | None, *stages: Stage) -> tuple[Run, ...]:
            if earlier is None:
                return ()
            names = [stage.name for stage in stages]
            with workspace.read(earlier) as db:
                condition = f"is_current and through_utc is null and stage in {names}"
                return tuple(published_runs(db, condition))

        eve = day - timedelta(days=1)
        with workspace.read(day) as db:
            runs = {run.stage: run for run in published_runs(db)}
            waivers = waivers_in(db, day)
            in_trouble = frozenset(stage for (stage,) in db.execute(_IN_TROUBLE).fetchall())
            findings: dict[int, list[Finding]] = {}
            for run_id, *finding in db.execute(_FINDINGS).fetchall() if PRICE.name in runs else ():
                findings.setdefault(run_id, []).append(Finding(*finding))
            cleared, same_weekday = (
                db.execute(_LAST_DAY, {"stage": stage.name, "day": day, "every": n}).fetchone()[0]
                for stage, n in ((CLEAR, 1), (PRICE, 7))
            )
            wanted = {"day": eve, "billing": SETTLE.name, "carried": list(SETTLE.carries)}
            has_run = db.execute(_LEFT_ANYTHING, wanted).fetchone()[0]
        yesterday = finished(eve if has_run else None, CLEAR, PRICE, SETTLE)
        last_week = next(iter(finished(same_weekday, PRICE)), None)
        return cls(day, runs, yesterday, last_week, cleared, waivers, in_trouble, findings)

    def upstream_runs(self, stage: Stage) -> list[Run]:
        return [self.runs[each.name] for each in stage.builds_on if each.name in self.runs]

    def upstream_files(self, stage: Stage, inputs: DayInputs) -> dict[str, list[StoredFile]]:
        """The stored files that a stage reads, under the words that a reason will use for them."""
        groups = {
            results_of(run): [used(run, file) for file in run.results]
            for run in self.upstream_runs(stage)
        }
        groups["yesterday's unit states"] = self._unit_states(stage)
        groups[CARRIED] = [file for run in self.yesterday for file in _prior(run, stage.carries)]
        if self.last_week and self.needs_history(stage, inputs):
            groups[LAST_WEEK] = _prior(self.last_week, HISTORY)
        return {name: files for name, files in groups.items() if files}

    def needs_history(self, stage: Stage, inputs: DayInputs) -> bool:
        """Whether the stage works out day-ahead factors itself, from the week before."""
        upstream = {file.table_name for run in self.upstream_runs(stage) for file in run.results}
        is_residual = "residual" in inputs["aggregates"]["kind"]
        return is_residual and stage.works_out_factors and "aggregate_da_factors" not in upstream

    def gap_warnings(self, stage: Stage) -> tuple[Finding, ...]:
        """Units restart from the `units` table after a day that is missing. Say so."""
        if stage is not CLEAR or not self.last_cleared or self._unit_states(stage):
            return ()
        message = (
            f"The last day cleared before {self.day} is {self.last_cleared}, so units start from "
            "`initial_h` and `initial_mw` rather than from yesterday's schedule."
        )
        return (Finding("unit_states_not_carried", message, severity="warn"),)

    def _unit_states(self, stage: Stage) -> list[StoredFile]:
        states = {
            str(STAGES[run.stage].market): file
            for run in self.yesterday
            for file in _prior(run, ["unit_states"], "upstream")
        }
        return [states[market] for market in starting_markets(stage, sorted(states))]


def results_of(run: Run) -> str:
    return f"results of {run.stage}"


def _prior(run: Run, tables: Collection[str], role: Role = "history") -> list[StoredFile]:
    own = (file for file in run.files if file.is_own and file.table_name in tables)
    return [used(run, file, role, "prior_") for file in own]


def used(run: Run, file: StoredFile, role: Role = "upstream", prefix: str = "") -> StoredFile:
    """One run's file, as a later run refers to it."""
    return replace(file, role=role, table_name=prefix + file.table_name, source_run_id=run.run_id)
