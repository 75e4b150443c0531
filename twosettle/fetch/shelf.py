"""The downloads in a case: `data_miner/FEED/FIRST_LAST_DIGEST/page-1-of-2.json`, and so on."""

import gzip
import hashlib
import re
import secrets
import shutil
import time
import zlib
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from datetime import date, datetime
from functools import lru_cache
from pathlib import Path

from twosettle.errors import InputError
from twosettle.fetch.feeds import Cell, Feed, eastern_day
from twosettle.fetch.service import Item, parse_page
from twosettle.store.files import sync_folder, write_durably

FOLDER = "data_miner"
_DATED = re.compile(r"(\d{4}-\d\d-\d\d)_(\d{4}-\d\d-\d\d)_\w+")
_GZIP_OVER_BYTES = 4 * 2**20
_ABANDONED_S = 86_400


def fingerprint(item: Item) -> int:
    return hash(repr(sorted(item.items())))


@lru_cache(10_000)
def _moment(text: str) -> tuple[date, datetime]:
    start_utc = datetime.fromisoformat(text).replace(tzinfo=None)
    return eastern_day(start_utc), start_utc


@dataclass
class Holdings:
    """What some rows hold for each of the cells that are wanted."""

    periods: defaultdict[Cell, set[datetime]] = field(default_factory=lambda: defaultdict(set))
    rows: defaultdict[Cell, set[int]] = field(default_factory=lambda: defaultdict(set))
    versioned: bool = True  # whether a correction shows as a superseded row

    def add(self, feed: Feed, items: Iterable[Item], wanted: Collection[Cell]) -> None:
        for item in items:
            day, start_utc = _moment(item["datetime_beginning_utc"])
            cell = day, str(item["pnode_id"]) if feed.has_pnodes else ""
            if cell in wanted:
                self.rows[cell].add(fingerprint(item))
                self.versioned &= feed.has_pnodes and "row_is_current" in item
                if str(item.get("row_is_current")).lower() != "false":
                    self.periods[cell].add(start_utc)

    def lacking(self, feed: Feed, wanted: Collection[Cell]) -> set[Cell]:
        due = {day: feed.periods_in(day) for day in {day for day, _ in wanted}}
        return {cell for cell in wanted if len(self.periods.get(cell, ())) < due[cell[0]]}

    def news(self, held: "Holdings") -> set[Cell]:
        return {cell for cell, rows in self.rows.items() if rows - held.rows.get(cell, set())}

    def covers(self, other: "Holdings") -> bool:
        return all(times <= self.periods.get(cell, set()) for cell, times in other.periods.items())


@dataclass(frozen=True)
class Download:
    folder: Path
    first_day: date
    last_day: date


class Draft:
    """Pages in a hidden folder, which no reader of the case sees."""

    def __init__(self, folder: Path) -> None:
        self.folder, self.pages = folder, list[Path]()

    def add(self, content: bytes) -> None:
        is_large = len(content) > _GZIP_OVER_BYTES
        self.pages.append(self.folder / f"{len(self.pages)}.json{'.gz' * is_large}")
        write_durably(self.pages[-1], gzip.compress(content, 1, mtime=0) if is_large else content)

    def drop_from(self, count: int) -> None:
        while len(self.pages) > count:
            self.pages.pop().unlink()


def items_in(pages: Iterable[Path]) -> Iterator[Item]:
    for path in pages:
        content = path.read_bytes()
        try:
            page = parse_page(gzip.decompress(content) if path.suffix == ".gz" else content)
        except (ValueError, OSError, EOFError, zlib.error):
            raise InputError(f"{path} is damaged. Delete its folder, and fetch again.") from None
        yield from page.items


def pages_in(folder: Path, pattern: str = "page-*.json*") -> list[Path]:
    return sorted(folder.glob(pattern))


class Shelf:
    def __init__(self, case: Path) -> None:
        self.folder = case / FOLDER

    def downloads(self, feed: Feed, first_day: date, last_day: date) -> list[Download]:
        """Those that overlap these days."""
        named = ((_DATED.fullmatch(path.name), path) for path in self.folder.glob(f"{feed.name}/*"))
        every = (Download(path, *map(date.fromisoformat, m.groups())) for m, path in named if m)
        return [each for each in every if each.first_day <= last_day and each.last_day >= first_day]

    def holdings(self, feed: Feed, wanted: Collection[Cell]) -> Holdings:
        held = Holdings()
        for each in self.downloads(feed, min(wanted)[0], max(wanted)[0]) if wanted else ():
            held.add(feed, items_in(pages_in(each.folder)), wanted)
        return held

    @contextmanager
    def draft(self) -> Iterator[Draft]:
        for left in self.folder.parent.glob(".fetching-*"):  # by a fetch that was killed
            with suppress(OSError):
                if left.stat().st_mtime < time.time() - _ABANDONED_S:
                    shutil.rmtree(left)
        folder = self.folder.with_name(f".fetching-{secrets.token_hex(6)}")
        folder.mkdir()
        try:
            yield Draft(folder)
        finally:
            shutil.rmtree(folder, ignore_errors=True)

    def land(self, draft: Draft, feed: Feed, name: str) -> Path:
        """All the pages appear at once, by one rename."""
        digest, count = hashlib.sha256(), len(draft.pages)
        for number, path in enumerate(draft.pages, 1):
            digest.update(path.read_bytes())
            path.rename(path.with_name(f"page-{number}-of-{count}{''.join(path.suffixes)}"))
        sync_folder(draft.folder)
        target = self.folder / feed.name / f"{name}_{digest.hexdigest()[:8]}"
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            draft.folder.rename(target)
        except OSError:
            if not target.is_dir():
                raise
            for path in pages_in(draft.folder):  # the same download, perhaps less a page
                path.replace(target / path.name)
        sync_folder(target.parent)
        return target

    def retire(self, folder: Path) -> None:
        """A hidden folder is not read, and nothing is lost."""
        target = self.folder / ".superseded" / folder.parent.name / folder.name
        target.parent.mkdir(parents=True, exist_ok=True)
        shutil.rmtree(target, ignore_errors=True)  # the same name means the same pages
        with suppress(FileNotFoundError):  # another fetch was quicker
            folder.rename(target)
