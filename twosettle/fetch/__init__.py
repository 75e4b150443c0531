"""Downloads what a case needs from PJM's Data Miner 2."""

import os
from collections.abc import Iterator
from datetime import date, timedelta
from pathlib import Path

from twosettle.errors import InputError
from twosettle.fetch import feeds
from twosettle.fetch.directory import Directory
from twosettle.fetch.needs import Needs, clears_its_own_market, read_needs
from twosettle.fetch.service import KEY_VARIABLE, connect
from twosettle.fetch.shelf import Shelf
from twosettle.fetch.updating import Report, Updater

__all__ = ["Report", "applies", "fetch"]


def applies(case: Path) -> bool:
    """Whether `serve` should fetch for this case."""
    return bool(os.environ.get(KEY_VARIABLE, "").strip()) and not clears_its_own_market(case)


def fetch(case: Path, first_day: date, last_day: date, memory: Path | None = None) -> Report:
    """Brings what is new or corrected. `memory` is as for `read_day`."""
    if last_day < first_day:
        raise InputError(f"The last day, {last_day}, is before the first, {first_day}.")
    if clears_its_own_market(case):
        raise InputError(
            f"{case} clears a market of its own, and PJM's prices would replace the results. "
            'If it is a member\'s case, set scope = "participant".'
        )
    with connect() as service:
        needs, shelf = read_needs(case, first_day, last_day, memory), Shelf(case)
        directory = Directory(service, shelf)
        updater = Updater(service, shelf, directory)
        ids, updater.report.unknown = directory.ids_of(needs.day_ahead | needs.real_time)
        day_ahead, real_time = (
            {ids[text] for text in written if text in ids}
            for written in (needs.day_ahead, needs.real_time)
        )
        for month in _months(needs.days):
            _fetch_month(updater, needs, month, day_ahead, real_time)
    if updater.rejections:
        raise updater.rejections[0]
    return updater.report


def _months(days: list[date]) -> Iterator[list[date]]:
    """A month at a time bounds memory, and is within the service's longest period."""
    last = min(days[-1], feeds.today() + timedelta(days=1))
    for month in sorted({day.replace(day=1) for day in days if day <= last}):
        yield [day for day in days if day.replace(day=1) == month and day <= last]


def _fetch_month(
    updater: Updater, needs: Needs, days: list[date], day_ahead: set[str], real_time: set[str]
) -> None:
    def update(feed: feeds.Feed, wanted: set[feeds.Cell]) -> None:
        updater.report.note_gaps(feed, updater.update(feed, wanted))

    update(feeds.DAY_AHEAD, {(day, pnode) for day in days for pnode in day_ahead})
    wanted = {(day, pnode) for day in days for pnode in real_time if day <= feeds.today()}
    fine = {cell for cell in wanted if cell[0] in needs.five_minute_days}
    lacking = updater.update(feeds.FIVE_MINUTE, fine)
    updater.report.note_gaps(feeds.FIVE_MINUTE, lacking)
    # Hourly prices stand in where five-minute ones lack. Once held, they must follow corrections.
    held = updater.shelf.holdings(feeds.HOURLY, fine).periods.keys() & fine
    update(feeds.HOURLY, (wanted - fine) | lacking | held)
    for feed, its_days in needs.whole_feeds.items():
        update(feed, {(day, "") for day in days if day in its_days and day <= feeds.today()})
