"""Telling operators what a flow did: summaries in Prefect's UI, and alarms."""

import logging
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from prefect.artifacts import create_table_artifact

from tasks.alarms import raise_alarm
from twosettle.errors import TwosettleError
from twosettle.operations.job import Job, Outcome

_log = logging.getLogger(__name__)


def summarise(title: str, outcomes: Iterable[Outcome]) -> None:
    rows = [
        {
            "day": str(outcome.day),
            "stage": outcome.stage,
            "result": outcome.action,
            "version": outcome.version,
            "reason": outcome.reason,
            "warnings": outcome.warning_count,
        }
        for outcome in outcomes
    ]
    try:
        if rows:
            create_table_artifact(rows, description=title)
    except Exception as error:  # the work is published; losing its summary must not fail it
        _log.warning("The summary did not reach Prefect: %s", error)


@contextmanager
def alarm_on_failure(job: Job, stage: str) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        alarm(job, stage, error)
        raise


def alarm(job: Job, stage: str, error: Exception) -> None:
    if isinstance(error, TwosettleError):
        raise_alarm(job.day, stage, error.message, error.findings)
    else:
        raise_alarm(job.day, stage, f"{type(error).__name__}: {error}", ())


def alarm_on_fallback(job: Job, outcome: Outcome) -> Outcome:
    if outcome.alarms:
        raise_alarm(
            job.day, outcome.stage, "Published, with intervals that fell back.", outcome.alarms
        )
    return outcome
