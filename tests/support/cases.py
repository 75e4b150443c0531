"""Small cases written inline."""

import json
from datetime import date
from textwrap import dedent

from twosettle.market_time import OperatingDay

DAY = OperatingDay(date(2024, 7, 10), "America/New_York")


def series(header, rows, *, day=DAY, minutes=60):
    """CSV text with a `start` column. `rows` is a list, or a function of the period's index."""
    starts = day.hours() if minutes == 60 else day.intervals()
    lines = [f"start,{header}"]
    for index, start_utc in enumerate(starts):
        period_rows = rows(index) if callable(rows) else rows
        lines += [f"{day.label(start_utc)},{row}" for row in period_rows]
    return "\n".join(lines)


def write_case(folder, settings=None, **tables):
    """Write each keyword's CSV text as that table, and `settings` as market.toml."""
    folder.mkdir(parents=True, exist_ok=True)
    for name, text in tables.items():
        (folder / f"{name}.csv").write_text(dedent(text).strip() + "\n", encoding="utf-8")
    if settings is not None:
        lines = [f"{key} = {json.dumps(value)}\n" for key, value in settings.items()]
        (folder / "market.toml").write_text("".join(lines), encoding="utf-8")
    return folder


def day_inputs(folder, settings=None, *, day=DAY, **tables):
    """Write a case and read one day of it back."""
    from twosettle.inputs import read_day

    return read_day(write_case(folder, settings, **tables), day.date)
