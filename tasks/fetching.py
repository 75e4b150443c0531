"""Downloads from PJM, before a scheduled run."""

import logging
from datetime import date
from pathlib import Path

from tasks import step

_log = logging.getLogger(__name__)


@step(task_run_name="fetch {first_day} to {last_day}")
def fetch_downloads(case: Path, workspace: Path, first_day: date, last_day: date) -> None:
    """What PJM has not posted yet is no failure: the ICC will name it."""
    from twosettle import fetch

    if fetch.applies(case):
        report = fetch.fetch(case, first_day, last_day, memory=workspace)
        for line in report.lines:
            _log.info(line)
        for line in report.warnings:
            _log.warning(line)
