"""One stage of one day, in memory: its ICC, the engine, then its OCC."""

import threading
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import TYPE_CHECKING

import polars as pl

from twosettle.contracts import input_contracts
from twosettle.errors import Finding, InputError
from twosettle.tables import DayInputs, Results, Stage

if TYPE_CHECKING:
    from twosettle.checks import CheckReport

# Great Expectations keeps one context for the whole process.
_checking = threading.Lock()


def stages_for(inputs: DayInputs) -> tuple[Stage, ...]:
    """The stages that a case calls for: those whose results it does not bring itself."""
    tables, has = inputs.tables, inputs.has
    if not any(name in tables for name in ("offers", "bids", "rt_load")):
        return ("settle",)
    # Beside bids and without awards, supplied prices are corrections to a day cleared here.
    if has("bids"):
        clears = not (has("prices_da") and has("awards_da"))
    else:
        clears = "prices_da" not in tables and not has("dispatch")
    prices = (clears or not has("prices_rt")) if has("rt_load") else "prices_rt" not in tables
    wanted: dict[Stage, bool] = {"clear": clears, "commit": clears, "price": prices, "settle": True}
    return tuple(stage for stage, is_wanted in wanted.items() if is_wanted)


def stages_to_check(inputs: DayInputs) -> tuple[Stage, ...]:
    """The same, less the late stages of a case that was plainly written for clearing or pricing."""
    wanted, tables = stages_for(inputs), inputs.tables
    if "meters" in tables or "prices_rt" in tables or inputs.settings.meters != "submitted":
        return wanted
    if "clear" in wanted and "rt_load" not in tables and "dispatch" not in tables:
        return ("clear", "commit")
    return ("price",) if wanted[0] == "price" and "prices_da" not in tables else wanted


def reading_stage(stage: str) -> Stage:
    """The stage whose input tables this one reads."""
    return "settle" if stage == "integrate" else stage  # type: ignore[return-value]


def inputs_of(stages: Sequence[Stage], inputs: DayInputs) -> DayInputs:
    """Only the tables, files and findings that concern some stages."""
    others = {name for name, c in input_contracts().items() if not {*stages} & {*c.stages}}
    files = tuple(file for file in inputs.files if file.table not in others)
    other_paths = {file.path for file in inputs.files} - {file.path for file in files}
    return replace(
        inputs,
        tables={name: frame for name, frame in inputs.tables.items() if name not in others},
        files=files,
        findings=tuple(f for f in inputs.findings if f.file not in other_paths),
    )


def starting_markets(stage: str, available: Sequence[str]) -> Sequence[str]:
    """Whose final unit states a stage starts from: its own market's, else the other's."""
    own = {"clear": "da", "commit": "da", "price": "rt"}.get(stage)
    return [own] if own is not None and own in available else available


def starting_states(stage: str, yesterday: Results) -> Results:
    states = yesterday["unit_states"]
    markets = starting_markets(stage, states["market"].unique().to_list())
    chosen = states.filter(pl.col("market").is_in(markets))
    return Results({"prior_unit_states": chosen} if markets else {})


def check_inputs(
    stages: Sequence[Stage],
    inputs: DayInputs,
    upstream: Results,
    waivers: Mapping[str, str],
    through_utc: datetime | None = None,
) -> "CheckReport":
    with _checking:
        from twosettle import checks

        return checks.check_inputs(
            stages, inputs, upstream, waivers=waivers, through_utc=through_utc
        )


@dataclass
class StageRunner:
    """Runs a stage, and keeps its check reports even when they refuse it."""

    inputs: DayInputs
    upstream: Results
    waivers: Mapping[str, str] = field(default_factory=dict)
    through_utc: datetime | None = None
    on_progress: Callable[[int, int], None] | None = None
    reports: list["CheckReport"] = field(default_factory=list)

    @property
    def findings(self) -> list[Finding]:
        return [finding for report in self.reports for finding in report.findings]

    def run(self, name: str, on_computed: Callable[[Results], None] = lambda _: None) -> Results:
        """`on_computed` sees the results before the OCC does."""
        if name == "integrate":
            on_computed(results := self._integrate())
            return results
        stage = reading_stage(name)
        self._accept(
            check_inputs([stage], self.inputs, self.upstream, self.waivers, self.through_utc)
        )
        engines = {"clear": self._clear, "commit": self._commit, "price": self._price}
        on_computed(results := engines.get(stage, self._settle)())
        self.check_results(stage, results)
        return results

    def check_results(self, stage: str, results: Results) -> None:
        with _checking:
            from twosettle import checks

            report = checks.check_results(
                stage, self.inputs, self.upstream, results, self.waivers, self.through_utc
            )
        self._accept(report)

    def _accept(self, report: "CheckReport") -> None:
        self.reports.append(report)
        report.raise_if_refused()

    def _clear(self) -> Results:
        from twosettle.day_ahead import clear

        warnings = self._add_factors()
        results = clear(self.inputs, self.upstream)
        return replace(results, warnings=tuple(dict.fromkeys(warnings + results.warnings)))

    def _commit(self) -> Results:
        from twosettle.day_ahead import commit

        return commit(self.inputs, self.upstream)

    def _price(self) -> Results:
        from twosettle.estimation import estimate
        from twosettle.real_time import price

        if not self.upstream.has("aggregate_da_factors"):
            self._add_factors()
        estimated = estimate(self.inputs, self.through_utc)
        return estimated | price(
            self.inputs,
            self.upstream | estimated,
            through_utc=self.through_utc,
            failed_intervals=self.reports[0].failed_intervals,
            on_progress=self.on_progress,
        )

    def _settle(self) -> Results:
        from twosettle.settlement import settle

        return settle(self.inputs, self.upstream)

    def _integrate(self) -> Results:
        """A preview of a day that is not over, so the ICC's demand for whole days cannot apply."""
        from twosettle.settlement import integrate

        if unread := [f for f in self.inputs.findings if f.severity == "refuse"]:
            raise InputError(f"The inputs for {self.inputs.day} cannot be read:", unread)
        return integrate(self.inputs, self.upstream)

    def _add_factors(self) -> tuple[Finding, ...]:
        """Put the day-ahead factors upstream, and return what is worth a warning about them."""
        from twosettle.settlement import day_ahead_factors

        factors = day_ahead_factors(self.inputs, self.upstream)
        self.upstream |= Results(factors.tables)
        return factors.warnings
