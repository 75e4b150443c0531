"""Settling every version again from its stored inputs alone, and comparing to the cent."""

import logging
from collections.abc import Iterator

import polars as pl

from twosettle import __version__
from twosettle.errors import TwosettleError
from twosettle.operations.identity import ENGINE
from twosettle.operations.months import distribute
from twosettle.settlement import settle
from twosettle.store import Run, Workspace
from twosettle.store.catalogue import published_runs

_log = logging.getLogger(__name__)
_KEY = ["start_utc", "account", "line_item"]


def recompute(workspace: Workspace) -> tuple[int, list[str]]:
    """How many runs were computed again, and each amount that came out differently."""
    with workspace.read() as db:
        runs = published_runs(db, "stage in ('settle', 'month_end')")
    problems: list[str] = []
    for run in runs:
        name = f"{run.operating_day} {run.stage} version {run.version}"
        _log.info("Recomputing %s", name)
        if run.parts[ENGINE] != __version__:
            name += f" (made by twosettle {run.parts[ENGINE]})"
        try:
            problems += [f"{name}, {difference}" for difference in _differences(workspace, run)]
        except TwosettleError as error:
            problems.append(f"{name} cannot be recomputed: {error}")
    return len(runs), problems


def _differences(workspace: Workspace, run: Run) -> Iterator[str]:
    if run.stage == "month_end":
        again = distribute(workspace, run, run.settings.timezone)
    else:
        again = settle(workspace.load_inputs(run), workspace.load_upstream(run))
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
