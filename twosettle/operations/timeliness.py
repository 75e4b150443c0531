"""The part of the ICC that needs a clock: whether a file's time fits the rows in it.

A file that is too old for the interval has no row for it, which the ICC finds as a gap.
"""

from contextlib import suppress
from dataclasses import replace
from datetime import datetime, timedelta
from pathlib import Path
from stat import S_ISREG

import polars as pl

from twosettle import clock
from twosettle.errors import Finding
from twosettle.tables import DayInputs

# Tables that report what has happened. Orders, outages and forecasts are written beforehand.
_READINGS = (
    *("rt_load", "telemetry", "equipment_status"),
    *("dispatch", "dispatch_constraints", "control_errors"),
)
_CLOCK_SKEW = timedelta(minutes=1)
_CHECK = "files_are_timely"
_EPOCH = datetime(1970, 1, 1)
_TIME = pl.Datetime("us")


def judge_timeliness(inputs: DayInputs, case: Path, through_utc: datetime | None) -> DayInputs:
    """The inputs with a warning for each such file, and by `untimely_rows` without its rows."""
    day, leaves_out = inputs.day, inputs.settings.untimely_rows == "leave_out"
    tables, findings = dict(inputs.tables), list(inputs.findings)
    fate = "Such rows are left out." if leaves_out else "Such rows are used as they are."
    remedy = f"{fate} Check the feed's clock and time zone."
    for name in (name for name in _READINGS if name in tables and inputs.has(name)):
        written = _written_utc(case, inputs[name]["source_file"].unique().sort().to_list())
        for path, written_utc in written.items():
            if written_utc > clock.now_utc() + _CLOCK_SKEW:
                message = f"The file's modification time, {day.label(written_utc)}, is yet to come."
                findings.append(Finding(_CHECK, message, "Check the feed's clock.", "warn", path))
        file_utc = pl.col("source_file").replace_strict(written, default=None, return_dtype=_TIME)
        is_early = (pl.col("start_utc") > file_utc + _CLOCK_SKEW).fill_null(False)
        in_span = pl.col("start_utc").is_between(day.start_utc, through_utc or day.end_utc, "left")
        early = inputs[name].filter(is_early & in_span).sort("start_utc", "source_row")
        for row in early.unique("source_file", keep="first", maintain_order=True).to_dicts():
            path, start_utc = row["source_file"], row["start_utc"]
            message = (
                f"The file was last written at {day.label(written[path])}, so it cannot hold "
                f"readings of {day.label(start_utc)} or later."
            )
            place = (path, row["source_row"], "start", start_utc)
            findings.append(Finding(_CHECK, message, remedy, "warn", *place))
        if leaves_out:
            tables[name] = inputs[name].filter(~is_early)
    return replace(inputs, tables=tables, findings=tuple(findings))


def _written_utc(case: Path, paths: list[str]) -> dict[str, datetime]:
    """A member of an archive has the archive's time."""
    written = {}
    for path in paths:
        for holder in (Path(path), *Path(path).parents[:-1]):
            with suppress(OSError):
                if S_ISREG((status := (case / holder).stat()).st_mode):
                    written[path] = _EPOCH + timedelta(seconds=status.st_mtime)
                break
    return written
