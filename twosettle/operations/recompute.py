"""Settling every version again from its stored inputs alone, and comparing to the cent."""

import logging
from collections.abc import Iterator
from dataclasses import dataclass, field

import polars as pl

from twosettle.editions import EDITION
from twosettle.errors import TwosettleError
from twosettle.settlement import month_end, settle
from twosettle.stages import MONTH_END, STAGES
from twosettle.store import Run, Workspace
from twosettle.store.runs import published_runs

_log = logging.getLogger(__name__)
_KEY = ["start_utc", "account", "line_item"]


@dataclass
class Recomputed:
    agreeing: int = 0
    problems: list[str] = field(default_factory=list)
    # Old rules are not kept, so a difference from one of these is no sign of an alteration.
    earlier_editions: dict[str, list[str]] = field(default_factory=dict)


def recompute(workspace: Workspace) -> Recomputed:
    with workspace.read() as db:
        runs = published_runs(db, f"stage in {[s.name for s in STAGES.values() if s.posts]}")
    found = Recomputed()
    for run in runs:
        name = f"{run.operating_day} {run.stage} version {run.version}"
        _log.info("Recomputing %s", name)
        try:
            differences = list(_differences(workspace, run))
        except TwosettleError as error:
            differences = [f"it cannot be recomputed: {error}"]
        if run.edition == EDITION:
            found.agreeing += not differences
            found.problems += [f"{name}, {difference}" for difference in differences]
        else:
            made = f"edition {run.edition}, twosettle {run.engine_version}"
            found.earlier_editions[f"{name} ({made})"] = differences
    return found


def _differences(workspace: Workspace, run: Run) -> Iterator[str]:
    inputs, upstream = workspace.load_inputs(run), workspace.load_upstream(run)
    again = (
        month_end(upstream, inputs.day) if run.stage == MONTH_END.name else settle(inputs, upstream)
    )
    stored = workspace.load_results(run)["line_items"].select(*_KEY, stored="amount")
    both = stored.join(
        again["line_items"].select(*_KEY, again="amount"), on=_KEY, how="full", coalesce=True
    ).with_columns(pl.col("stored", "again").fill_null(0))
    different = both.filter(pl.col("stored") != pl.col("again")).sort(_KEY)
    for start_utc, account, line_item, was, now in different.iter_rows():
        yield (
            f"account {account}, line item {line_item}, {start_utc:%Y-%m-%d %H:%M} UTC: "
            f"{was} was stored, but it comes to {now}."
        )
