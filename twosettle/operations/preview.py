"""A bill from prices that are not yet fit to bill. It is computed in memory, and never posted."""

from dataclasses import dataclass, replace

import polars as pl

from twosettle.errors import Finding, InputError, MissingDataError
from twosettle.inputs.header_checks import TOTALS_ALONE
from twosettle.operations.day_state import DayState
from twosettle.operations.job import Job
from twosettle.stages import SETTLE
from twosettle.stages.computation import Computation
from twosettle.store.frames import read_results
from twosettle.tables import DayInputs, Results
from twosettle.text import count


@dataclass(frozen=True)
class Preview:
    line_items: pl.DataFrame
    warnings: tuple[Finding, ...]


def preview(job: Job) -> Preview:
    return _Previewer(job).run()


def preview_of_refused(job: Job, refusal: InputError) -> Preview | None:
    """None unless standing in for prices is what makes a bill possible."""
    has_totals = any(finding.check == TOTALS_ALONE for finding in refusal.findings)
    if not has_totals and not isinstance(refusal, MissingDataError):
        return None
    try:
        previewer = _Previewer(job)
        return previewer.run() if previewer.stand_ins else None
    except InputError:
        return None


class _Previewer:
    def __init__(self, job: Job) -> None:
        inputs, state = job.read([SETTLE]), DayState.read(job.workspace, job.day)
        files = [file for group in state.upstream_files(SETTLE, inputs).values() for file in group]
        self._upstream, self._waivers = read_results(job.workspace_folder, files), state.waivers
        self.stand_ins: list[Finding] = []
        self._inputs = self._with_real_time_prices(self._with_totals(inputs), self._upstream)

    def run(self) -> Preview:
        # Meters come later than prices do.
        settings = self._inputs.settings.model_copy(update={"missing_meters": "estimate"})
        inputs = replace(self._inputs, settings=settings)
        computation = Computation(SETTLE, inputs, self._upstream, self._waivers)
        results = computation.run()
        warnings = (*self.stand_ins, *computation.findings, *results.warnings)
        return Preview(results["line_items"], tuple(dict.fromkeys(warnings)))

    def _with_totals(self, inputs: DayInputs) -> DayInputs:
        """The reader has taken each total for its energy price."""
        for file in sorted({str(f.file) for f in inputs.findings if f.check == TOTALS_ALONE}):
            message = f"{file} has total LMPs alone, so its congestion and losses count as energy."
            self.stand_ins.append(Finding(TOTALS_ALONE, message, severity="warn"))
        return replace(
            inputs, findings=tuple(f for f in inputs.findings if f.check != TOTALS_ALONE)
        )

    def _with_real_time_prices(self, inputs: DayInputs, upstream: Results) -> DayInputs:
        if upstream.has("rt_intervals"):
            return inputs
        given = inputs["prices_rt"]
        lengths = given.group_by("pnode").agg(pl.min("minutes"))
        minute = pl.int_ranges(0, 60, pl.col("minutes"))
        absent = (
            inputs["prices_da"]
            .filter(pl.col("start_utc").is_in(inputs.day.hours()))
            .join(lengths, on="pnode", how="left")
            .with_columns(pl.col("minutes").fill_null(60))
            .with_columns(_minute=minute)
            .explode("_minute")
            .with_columns(pl.col("start_utc") + pl.duration(minutes="_minute"))
            .join(given, on=["start_utc", "pnode"], how="anti")
            .select(given.columns)
        )
        # A pnode that real time passes over, while it prices others all day, is no late price.
        absent = absent.filter(
            pl.col("start_utc") > given["start_utc"].max() if given.height else True
        )
        if absent.is_empty():
            return inputs
        first = inputs.day.label(absent["start_utc"].min())  # type: ignore[arg-type]
        pnodes = count(absent["pnode"].n_unique(), "pnode")
        message = f"From {first}, day-ahead prices stand in for real-time ones at {pnodes}."
        self.stand_ins.append(Finding("no_real_time_prices", message, severity="warn"))
        return replace(inputs, tables={**inputs.tables, "prices_rt": pl.concat([given, absent])})
