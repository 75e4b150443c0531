"""The stages as plain functions: a case in, Polars frames out, with no server and no workspace."""

from collections.abc import Sequence
from datetime import date, datetime
from os import PathLike
from pathlib import Path

from twosettle.errors import Finding, InputError
from twosettle.inputs import read_day
from twosettle.stages import (
    CLEAR,
    COMMIT,
    PRICE,
    SETTLE,
    STAGES,
    Stage,
    stages_for,
    stages_to_check,
)
from twosettle.stages.computation import Computation, carried_over, check_inputs, inputs_of
from twosettle.tables import DayInputs, Results, rows_between

Case = str | PathLike[str]
Day = date | str


def check(case: Case, day: Day) -> list[Finding]:
    """Every finding of the input checks, for all the stages that the case calls for."""
    inputs = _read(case, day)
    return list(check_inputs(stages_to_check(inputs), inputs).findings)


def clear(case: Case, day: Day, *, yesterday: Results | None = None) -> Results:
    """Clear the day-ahead market, then commit for reliability.

    Units start from where `yesterday`'s results left them, else from the `units` table.
    """
    return _chain((CLEAR, COMMIT), _read(case, day), None, yesterday)


def price(
    case: Case, day: Day, earlier: Results | None = None, *, yesterday: Results | None = None
) -> Results:
    """Dispatch and price real time, after `clear`'s results. A `dispatch` table needs none."""
    return _chain((PRICE,), _read(case, day), earlier, yesterday)


def settle(
    case: Case, day: Day, earlier: Results | None = None, *, yesterday: Results | None = None
) -> Results:
    """Settle the day from `price`'s results, or from the prices and awards in the case."""
    return _chain((SETTLE,), _read(case, day), earlier, yesterday)


def run(case: Case, day: Day, *, yesterday: Results | None = None) -> Results:
    """Every stage that the case calls for, from bids to the hourly line items."""
    inputs = _read(case, day)
    wanted = stages_for(inputs)
    if len(wanted) > 1:
        check_inputs(wanted, inputs).raise_if_refused()
    return _chain(wanted, inputs, None, yesterday)


def _read(case: Case, day: Day) -> DayInputs:
    try:
        parsed = date.fromisoformat(day) if isinstance(day, str) else day
    except ValueError:
        raise InputError(f"{day!r} is not a day. Write it as YYYY-MM-DD.") from None
    return read_day(Path(case), parsed.date() if isinstance(parsed, datetime) else parsed)


def _chain(
    wanted: Sequence[Stage], inputs: DayInputs, earlier: Results | None, yesterday: Results | None
) -> Results:
    """Run stages in order. The answer holds the earlier results too, for the next call."""
    results, yesterday = earlier or Results(), yesterday or Results()
    start_utc = inputs.day.start_utc
    before = Results({n: rows_between(f, None, start_utc) for n, f in yesterday.tables.items()})
    for stage in STAGES.values():
        if stage.sign in results.tables and stage not in wanted[0].builds_on:
            raise InputError(
                f"`earlier` holds the results of `{stage.name}` already, which would be counted "
                f"twice. Pass what the stage before `{wanted[0].name}` returned."
            )
    for stage in wanted:
        upstream = results | carried_over(stage, yesterday)
        computation = Computation(stage, inputs_of([stage], inputs), upstream, resume=before)
        results |= computation.run()
        fresh = (finding for finding in computation.findings if finding not in results.warnings)
        results |= Results(warnings=tuple(fresh))
    return results
