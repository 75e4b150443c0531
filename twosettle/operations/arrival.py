"""Waiting for the data of the interval that has just ended."""

import logging
from contextlib import suppress
from datetime import datetime, timedelta

import polars as pl

from twosettle import clock
from twosettle.checks.gaps import find_gaps
from twosettle.contracts import input_contracts
from twosettle.errors import TwosettleError
from twosettle.market_time import INTERVAL
from twosettle.operations.job import Job
from twosettle.stages import PRICE
from twosettle.tables import DayInputs

_log = logging.getLogger(__name__)
_PAUSE_S = 2


def wait_for_interval(job: Job, end_utc: datetime, wait_s: float) -> None:
    """The wait counts from the interval's end, so a run that starts late does not add to it."""
    deadline_utc, said_so = end_utc + timedelta(seconds=wait_s), False
    while (began_utc := clock.now_utc()) < deadline_utc:
        lacking = ["files that can be read"]
        with suppress(TwosettleError):  # a file may be half written. If it stays so, the ICC tells
            lacking = _lacking(job.read([PRICE]), end_utc)
        if not lacking:
            return
        if not said_so:
            _log.info("%s price: waiting up to %g s for %s", job.day, wait_s, ", ".join(lacking))
            said_so = True
        now_utc = clock.now_utc()
        pause_s = max(_PAUSE_S, (now_utc - began_utc).total_seconds())
        clock.sleep(max(0, min(pause_s, (deadline_utc - now_utc).total_seconds())))


def _lacking(inputs: DayInputs, end_utc: datetime) -> list[str]:
    lacking = [found.file for found in inputs.findings if found.severity == "refuse" and found.file]
    start, day = pl.col("start_utc"), inputs.day
    is_first = end_utc - INTERVAL == day.start_utc
    for name in ("rt_load", "dispatch", "telemetry"):
        if name not in inputs.tables:
            continue
        today = inputs[name].filter(start >= day.start_utc)
        if today.is_empty():
            is_late = is_first
        elif name == "telemetry":  # single readings go missing all the time
            is_late = _lacks_last_scan(today["start_utc"].unique().to_list(), end_utc)
        else:
            gaps = find_gaps(today, input_contracts()[name], day, end_utc, end_utc - INTERVAL)
            is_late = not gaps.filter(pl.col("end_utc") >= end_utc).is_empty()
        lacking += [name] * is_late
    return list(dict.fromkeys(lacking))


def _lacks_last_scan(scans_utc: list[datetime], end_utc: datetime) -> bool:
    """The interval should run to the same minute as the one before it."""
    start_utc = end_utc - INTERVAL
    due_utc = max([start_utc, *(scan + INTERVAL for scan in scans_utc if scan < start_utc)])
    return max(scans_utc) < due_utc
