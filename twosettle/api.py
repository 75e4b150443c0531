"""The stages as plain functions: a case in, Polars frames out, with no server and no workspace."""

from __future__ import annotations

from collections.abc import Sequence
from datetime import date, datetime
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

from twosettle.errors import Finding, InputError

# Every command imports this module, so the engine is loaded only when it is called.
if TYPE_CHECKING:
    from twosettle.tables import DayInputs, Results, Stage

Case = str | PathLike[str]
Day = date | str
# A table that the stage always writes, and no other stage does.
_SIGNS = {"price": "rt_intervals", "settle": "billing_rules"}


def check(case: Case, day: Day) -> list[Finding]:
    """Every finding of the input checks, for all the stages that the case calls for."""
    from twosettle import stages

    inputs = _read(case, day)
    wanted = stages.stages_to_check(inputs)
    report = stages.check_inputs(wanted, stages.inputs_of(wanted, inputs), _or_empty(None), {})
    return list(report.findings)


def clear(case: Case, day: Day, *, yesterday: Results | None = None) -> Results:
    """Clear the day-ahead market, then commit for reliability.

    Units start from where `yesterday`'s results left them, else from the `units` table.
    """
    return _chain(("clear", "commit"), _read(case, day), None, yesterday)


def price(
    case: Case, day: Day, earlier: Results | None = None, *, yesterday: Results | None = None
) -> Results:
    """Dispatch and price real time, after `clear`'s results. A `dispatch` table needs none."""
    return _chain(("price",), _read(case, day), earlier, yesterday)


def settle(
    case: Case, day: Day, earlier: Results | None = None, *, yesterday: Results | None = None
) -> Results:
    """Settle the day from `price`'s results, or from the prices and awards in the case."""
    return _chain(("settle",), _read(case, day), earlier, yesterday)


def run(case: Case, day: Day, *, yesterday: Results | None = None) -> Results:
    """Every stage that the case calls for, from bids to the hourly line items."""
    from twosettle import stages

    inputs = _read(case, day)
    wanted = stages.stages_for(inputs)
    if len(wanted) > 1:
        stages.check_inputs(wanted, inputs, _or_empty(None), {}).raise_if_refused()
    return _chain(wanted, inputs, None, yesterday)


def _read(case: Case, day: Day) -> DayInputs:
    from twosettle.inputs import read_day

    try:
        parsed = date.fromisoformat(day) if isinstance(day, str) else day
    except ValueError:
        raise InputError(f"{day!r} is not a day. Write it as YYYY-MM-DD.") from None
    return read_day(Path(case), parsed.date() if isinstance(parsed, datetime) else parsed)


def _or_empty(results: Results | None) -> Results:
    from twosettle.tables import Results

    return results or Results()


def _chain(
    wanted: Sequence[Stage], inputs: DayInputs, earlier: Results | None, yesterday: Results | None
) -> Results:
    """Run stages in order. The answer holds the earlier results too, for the next call."""
    from twosettle import stages
    from twosettle.tables import Results

    results = _or_empty(earlier)
    for name in _SIGNS if "price" in wanted else ["settle"]:
        if _SIGNS[name] in results.tables:
            raise InputError(
                f"`earlier` holds the results of `{name}` already, which would be counted twice. "
                f"Pass what the stage before `{wanted[0]}` returned."
            )
    for stage in wanted:
        upstream = results | stages.starting_states(stage, _or_empty(yesterday))
        runner = stages.StageRunner(stages.inputs_of([stage], inputs), upstream)
        results |= runner.run(stage)
        results |= Results(warnings=tuple(f for f in runner.findings if f not in results.warnings))
    return results
