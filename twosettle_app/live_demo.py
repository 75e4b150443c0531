"""RTS-GMLC moved to the present, with its load delivered as the clock runs."""

import _thread
import logging
import re
import shutil
import threading
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, date, datetime
from pathlib import Path
from zoneinfo import ZoneInfo

from twosettle import clock
from twosettle.errors import InputError
from twosettle.importers.rts_gmlc import DEMO_DAY, import_rts_gmlc
from twosettle.importers.rts_gmlc.source import TIMEZONE
from twosettle.market_time import INTERVAL

_log = logging.getLogger(__name__)
# The reader ignores names that begin with a dot.
_LOAD_TO_COME = ".rt_load.csv"
_DATE = re.compile(r"\b20\d\d-\d\d-\d\d")


def write_live_case(case: Path, days: int) -> None:
    """A case that is there already is kept, so that the demo can be stopped and go on."""
    if case.exists():
        return
    today = clock.now_utc().replace(tzinfo=UTC).astimezone(ZoneInfo(TIMEZONE)).date()
    draft = case.with_name(f".{case.name}")
    shutil.rmtree(draft, ignore_errors=True)
    import_rts_gmlc(draft, DEMO_DAY, days + 1)  # the last day served clears one more

    def moved(found: re.Match[str]) -> str:  # Arizona has no clock change to fall over
        return str(date.fromisoformat(found[0]) + (today - DEMO_DAY))

    for table in draft.glob("*.csv"):
        table.write_text(_DATE.sub(moved, table.read_text(encoding="utf-8")), encoding="utf-8")
    (draft / "rt_load.csv").rename(draft / _LOAD_TO_COME)
    draft.rename(case)


class LoadFeed:
    """Writes one file for each interval, once the interval is over."""

    def __init__(self, case: Path) -> None:
        self._folder = case / "rt_load"
        self._header, *lines = (case / _LOAD_TO_COME).read_text(encoding="utf-8").splitlines()
        column = self._header.split(",").index("start")
        rows = defaultdict(list)
        for line in lines:
            rows[datetime.fromisoformat(line.split(",")[column])].append(line)
        last_day = max(rows).date()
        self._rows = {start: rows[start] for start in rows if start.date() < last_day}

    def deliver(self) -> bool:
        """Returns whether there is more to come."""
        now = clock.now_utc().replace(tzinfo=UTC)
        for start in sorted(start for start in self._rows if start + INTERVAL <= now):
            path = self._folder / f"{start:%Y-%m-%d}" / f"{start:%H%M}.csv"
            text = "\n".join([self._header, *self._rows.pop(start), ""])
            if not path.exists():
                path.parent.mkdir(parents=True, exist_ok=True)
                (draft := path.with_name(".draft")).write_text(text, encoding="utf-8")
                draft.replace(path)
        return bool(self._rows)


@contextmanager
def feeding(case: Path) -> Iterator[None]:
    feed, is_over = LoadFeed(case), threading.Event()
    if not feed.deliver():
        raise InputError(f"The days of {case} are over. Name a new workspace with -w.")

    def keep_feeding() -> None:
        while not is_over.wait(1):
            if not feed.deliver():
                _log.info("The demo has run out of days. --days gives it more.")
                return _thread.interrupt_main()
        return None

    threading.Thread(target=keep_feeding, daemon=True).start()
    try:
        yield
    finally:
        is_over.set()
