"""One stage of one day, in memory. The Python API and the flows take the same steps through it."""

import threading
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import cached_property

import polars as pl

from twosettle import checks, settlement
from twosettle.contracts import input_contracts
from twosettle.errors import Finding
from twosettle.settlement.steps import Steps
from twosettle.stages.declaration import Stage
from twosettle.tables import DayInputs, Results, rows_between

# Great Expectations keeps one context for the whole process.
_checking = threading.Lock()


@dataclass
class Computation:
    stage: Stage
    inputs: DayInputs
    upstream: Results
    waivers: Mapping[str, str] = field(default_factory=dict)
    from_utc: datetime | None = None  # where it takes up a day in progress
    through_utc: datetime | None = None  # where it leaves one
    resume: Results = field(default_factory=Results)  # with the rows of the period before
    on_progress: Callable[[int, int], None] | None = None

    results: Results = field(default_factory=Results)
    reports: list[checks.CheckReport] = field(default_factory=list)  # kept when they refuse, too
    resources: ExitStack = field(default_factory=ExitStack)

    def run(self) -> Results:
        with self.resources:
            for step in self.stage.steps.values():
                step(self)
        return self.results

    @property
    def findings(self) -> list[Finding]:
        return [finding for report in self.reports for finding in report.findings]

    @property
    def failed_intervals(self) -> Mapping[datetime, str]:
        return {start: why for r in self.reports for start, why in r.failed_intervals.items()}

    @cached_property
    def sql(self) -> Steps:
        """The settlement SQL's database, which lasts from step to step."""
        return self.resources.enter_context(settlement.day_steps(self.inputs, self.upstream))

    def check_inputs(self) -> None:
        span = self.through_utc, self.through_utc and self.from_utc  # the last run checks it all
        self._accept(check_inputs([self.stage], self.inputs, self.upstream, self.waivers, *span))

    def check_results(self) -> None:
        self.resources.close()  # the checks need the memory
        scene = (self.stage.name, self.inputs, self.upstream, self.results)
        with _checking:
            report = checks.check_results(*scene, self.waivers, self.through_utc, self.from_utc)
        self._accept(report)

    def _accept(self, report: checks.CheckReport) -> None:
        self.reports.append(report)
        report.raise_if_refused()

    def add_factors(self) -> tuple[Finding, ...]:
        """Put the day-ahead factors upstream, and return what is worth a warning about them."""
        factors = settlement.day_ahead_factors(self.inputs, self.upstream)
        self.upstream |= Results(factors.tables)
        return factors.warnings

    def new_rows(self, results: Results) -> Results:
        span = self.from_utc, self.through_utc
        fresh = {name: rows_between(rows, *span) for name, rows in results.tables.items()}
        return replace(results, tables=fresh)


def check_inputs(
    stages: Sequence[Stage],
    inputs: DayInputs,
    upstream: Results | None = None,
    waivers: Mapping[str, str] | None = None,
    through_utc: datetime | None = None,
    from_utc: datetime | None = None,
) -> checks.CheckReport:
    """The ICC of one stage, or of several that are to run in this order."""
    names, inputs = [stage.name for stage in stages], inputs_of(stages, inputs)
    with _checking:
        return checks.check_inputs(names, inputs, upstream, waivers, through_utc, from_utc)


def inputs_of(stages: Sequence[Stage], inputs: DayInputs) -> DayInputs:
    """Only the tables, files and findings that concern some stages."""
    names = {stage.reads_as for stage in stages}
    others = {name for name, c in input_contracts().items() if names.isdisjoint(c.stages)}
    files = tuple(file for file in inputs.files if file.table not in others)
    other_paths = {file.path for file in inputs.files} - {file.path for file in files}
    return replace(
        inputs,
        tables={name: frame for name, frame in inputs.tables.items() if name not in others},
        files=files,
        findings=tuple(f for f in inputs.findings if f.file not in other_paths),
    )


def starting_markets(stage: Stage, available: Sequence[str]) -> Sequence[str]:
    """Whose final unit states a stage starts from: its own market's, else the other's."""
    return [stage.market] if stage.market and stage.market in available else available


def carried_over(stage: Stage, yesterday: Results) -> Results:
    states = yesterday["unit_states"]
    markets = starting_markets(stage, states["market"].unique().to_list())
    chosen = states.filter(pl.col("market").is_in(markets))
    carried = {f"prior_{name}": yesterday[name] for name in stage.carries if yesterday.has(name)}
    return Results(carried | ({"prior_unit_states": chosen} if markets else {}))
