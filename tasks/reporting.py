"""The summary of a flow run, in Prefect's UI."""

import logging

from prefect.artifacts import create_table_artifact

from twosettle.operations.job import Outcome

_log = logging.getLogger(__name__)


def summarise(title: str, outcomes: list[Outcome]) -> list[Outcome]:
    rows = [
        {
            "day": str(outcome.day),
            "stage": outcome.stage,
            "result": outcome.action,
            "version": outcome.version,
            "reason": outcome.reason,
            "checks passed": outcome.checks_passed,
            "warnings": outcome.warning_count,
        }
        for outcome in outcomes
    ]
    try:
        if rows:
            create_table_artifact(rows, description=title)
    except Exception as error:  # the work is published; losing its summary must not fail it
        _log.warning("The summary did not reach Prefect: %s", error)
    return outcomes
