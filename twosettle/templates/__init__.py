"""The small cases that `twosettle init` writes. Every figure in them is invented."""

from collections.abc import Iterable
from datetime import date
from pathlib import Path

from twosettle.errors import InputError
from twosettle.market_time import OperatingDay
from twosettle.templates.cases import market, participant

DEFAULT_DAY = date(2024, 7, 10)
TIMEZONE = "America/New_York"


def write_template(kind: str, folder: Path, day: date, more_days: Iterable[date] = ()) -> list[str]:
    """Returns the names of the files. Nothing is ever overwritten."""
    if folder.exists() and not (
        folder.is_dir() and all(p.name[0] == "." for p in folder.iterdir())
    ):
        raise InputError(f"{folder} is in use. Name a new or empty folder.")
    template = {"participant": participant, "market": market}[kind]
    files = template(OperatingDay(day, TIMEZONE))
    for other in more_days:
        for name, (header, *rows) in template(OperatingDay(other, TIMEZONE)).items():
            files[name] += rows if header.startswith("start,") else []
    folder.mkdir(parents=True, exist_ok=True)
    for name, lines in files.items():
        (folder / name).write_text("\n".join(lines) + "\n", encoding="utf-8")
    return list(files)
