"""Reading a case that someone may be writing to."""

import logging
import os
import time
from collections.abc import Iterable
from pathlib import Path

from twosettle.errors import InputError, MissingDataError
from twosettle.inputs import read_day
from twosettle.operations.job import Job
from twosettle.stages import reading_stage
from twosettle.tables import DayInputs

_log = logging.getLogger(__name__)
_TRIES = 3
_PAUSE_S = 0.5


def read_steady(job: Job, stages: Iterable[str]) -> DayInputs:
    """The day's inputs, from files that did not change while they were read."""
    wanted = [reading_stage(stage) for stage in stages]
    for _ in range(_TRIES):
        before = _stamps(job)
        try:
            inputs = read_day(job.case_folder, job.day, wanted)
        except InputError:
            if not (changed := _changed(before, _stamps(job))):
                raise
        else:
            read = {"market.toml", *(file.path for file in inputs.files)}
            if not (changed := _changed(before, _stamps(job)) & read):
                return inputs
        _log.warning("%s changed while it was read", ", ".join(sorted(changed)))
        time.sleep(_PAUSE_S)
    raise MissingDataError(
        f"{', '.join(sorted(changed))} kept changing while it was read, so nothing was published. "
        "Run again once it is complete, or write it elsewhere and move it into the case."
    )


def _changed(before: dict[str, tuple], after: dict[str, tuple]) -> set[str]:
    return {path for path, _ in before.items() ^ after.items()}


def _stamps(job: Job) -> dict[str, tuple]:
    stamps = {}
    for folder, subfolders, names in os.walk(job.case_folder):
        here = Path(folder)
        if "ledger.duckdb" in names and here != job.case_folder:
            subfolders.clear()
            continue
        subfolders[:] = [name for name in subfolders if not name.startswith(".")]
        prefix = "".join(f"{part}/" for part in here.relative_to(job.case_folder).parts)
        for name in names:
            try:
                stat = (here / name).stat()
            except OSError:
                continue  # gone already, which counts as a change
            stamps[prefix + name] = (stat.st_mtime_ns, stat.st_size, stat.st_ino)
    return stamps
