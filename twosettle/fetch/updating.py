"""Brings a case's downloads of one feed up to date."""

import logging
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from datetime import date, timedelta

from twosettle.errors import TwosettleError
from twosettle.fetch import feeds
from twosettle.fetch.directory import Directory
from twosettle.fetch.feeds import Cell, Feed, Query
from twosettle.fetch.service import RejectedError, Service
from twosettle.fetch.shelf import Draft, Holdings, Shelf, fingerprint, items_in, pages_in
from twosettle.reports.formats import list_days
from twosettle.text import count

_DAY = timedelta(days=1)
_MOST_ROWS = 4_000_000  # in one request, since each is remembered until its last page
_log = logging.getLogger(__name__)


@dataclass
class Report:
    new: defaultdict[Feed, set[date]] = field(default_factory=lambda: defaultdict(set))
    corrected: defaultdict[Feed, set[date]] = field(default_factory=lambda: defaultdict(set))
    gaps: dict[Feed, set[Cell]] = field(default_factory=dict)  # in days that are over
    unknown: list[str] = field(default_factory=list)  # a sentence for each name without an id

    def note_gaps(self, feed: Feed, lacking: set[Cell]) -> None:
        if past := {cell for cell in lacking if cell[0] < feeds.today()}:
            self.gaps[feed] = self.gaps.get(feed, set()) | past

    @property
    def lines(self) -> list[str]:
        return [
            f"{feed.name}: {what} for {list_days(sorted(days))}."
            for what, by_feed in (("new", self.new), ("corrected", self.corrected))
            for feed, days in by_feed.items()
            if days
        ] or ["Nothing is new or corrected."]

    @property
    def warnings(self) -> list[str]:
        found = list(self.unknown)
        for feed, cells in self.gaps.items():
            pnodes = sorted({pnode for _, pnode in cells if pnode})
            more = f" and {len(pnodes) - 5} more" if len(pnodes) > 5 else ""
            where = f", at {', '.join(pnodes[:5])}{more}" if pnodes else ""
            days = list_days(sorted({day for day, _ in cells}))
            found.append(f"PJM has no data, or only part, in {feed.name} for {days}{where}.")
        return found

    @property
    def lacks_prices(self) -> bool:
        return bool(self.unknown or self.gaps.keys() & {feeds.DAY_AHEAD, feeds.HOURLY})


class Updater:
    def __init__(self, service: Service, shelf: Shelf, directory: Directory) -> None:
        self._service, self.shelf, self._directory = service, shelf, directory
        self.report, self.rejections = Report(), list[RejectedError]()

    def update(self, feed: Feed, wanted: set[Cell]) -> set[Cell]:
        """Returns what is still not whole."""
        held = self.shelf.holdings(feed, wanted)
        lacking = held.lacking(feed, wanted)
        try:
            self._bring(feed, wanted, lacking, held)
        except RejectedError as error:  # the other feeds may still be served
            self.rejections.append(error)
        return lacking

    def _bring(self, feed: Feed, wanted: set[Cell], lacking: set[Cell], held: Holdings) -> None:
        corrected = self._corrected(feed, wanted - lacking, held)
        due = lacking | corrected
        if not held.versioned:
            due = self._with_their_downloads(feed, due, wanted)
            held = self.shelf.holdings(feed, due)
        for cells in _batches(feed, due):
            got = self._download(feed, cells, held)
            lacking -= cells - got.lacking(feed, cells)
            changed = got.news(held)
            self.report.corrected[feed] |= {day for day, _ in changed & corrected}
            self.report.new[feed] |= {day for day, _ in changed - corrected}

    def _corrected(self, feed: Feed, whole: set[Cell], held: Holdings) -> set[Cell]:
        """Superseded rows are few, so they are cheap to ask for. Other feeds are compared whole."""
        now, versions = Holdings(), "false" if held.versioned else "all"
        for cells in _batches(feed, whole):
            with self.shelf.draft() as draft:
                self._gather(feed, cells, versions, draft, now)
        return now.news(held)

    def _with_their_downloads(self, feed: Feed, due: set[Cell], wanted: set[Cell]) -> set[Cell]:
        """Without versions, two downloads of a time would disagree, so one is replaced whole."""
        days: set[date] = set()
        while more := {day for day, _ in due} - days:
            days |= more
            for old in (each for day in more for each in self.shelf.downloads(feed, day, day)):
                length = (old.last_day - old.first_day).days + 1
                its_days = (old.first_day + n * _DAY for n in range(length))
                due = due | {(day, pnode) for day in its_days for pnode in {p for _, p in wanted}}
        return due

    def _download(self, feed: Feed, cells: set[Cell], held: Holdings) -> Holdings:
        first, last, got = min(cells)[0], max(cells)[0], Holdings()
        _log.info("Downloading %s for %s.", feed.name, list_days(sorted({d for d, _ in cells})))
        with self.shelf.draft() as draft:
            self._gather(feed, cells, "all", draft, got)
            if not got.news(held):
                return got
            landed = self.shelf.land(draft, feed, f"{first}_{last}")
        for old in [] if got.versioned else self.shelf.downloads(feed, first, last):
            had = Holdings()
            had.add(feed, items_in(pages_in(old.folder)), cells)
            is_within = first <= old.first_day and old.last_day <= last and old.folder != landed
            # Some feeds drop old days without saying so, and ours may be the only copy.
            if is_within and had.rows and got.covers(had):
                self.shelf.retire(old.folder)
        return got

    def _gather(
        self, feed: Feed, cells: set[Cell], versions: str, draft: Draft, into: Holdings
    ) -> None:
        query = Query.of_days(feed, min(cells)[0], max(cells)[0], versions)
        pnodes = sorted({pnode for _, pnode in cells if pnode})
        if query.archived:
            kinds = self._directory.types_of(pnodes) if feed != feeds.FIVE_MINUTE else [""]
            parts = [replace(query, pnodes=tuple(pnodes), pnode_type=kind) for kind in kinds]
        else:
            parts = [replace(query, pnodes=some) for some in feeds.in_lots(pnodes)]
        for part in parts or [query]:
            for each in part.within_utc_years():
                self._ask(each, draft)
        try:
            into.add(feed, items_in(draft.pages), cells)
        except (KeyError, ValueError, TypeError):
            message = f"Rows of {feed.name} lack a time or a pnode. None of them was kept."
            raise TwosettleError(message) from None

    def _ask(self, query: Query, draft: Draft) -> None:
        """Where one request will not do, two for half the time each may."""
        near_cutoff, before = query.feed.is_near_cutoff(query.start.date()), len(draft.pages)
        trouble = TwosettleError(f"The pages of {query.feed.name} do not add up. Fetch again.")
        for form in (query, replace(query, archived=not query.archived))[: 1 + near_cutoff]:
            draft.drop_from(before)
            try:
                if self._paged_soundly(form, draft):
                    return
                break
            except RejectedError as error:
                if not near_cutoff:
                    raise
                trouble = error
        draft.drop_from(before)
        if len(halves := query.halves()) == 1:
            raise trouble
        for half in halves:
            self._ask(half, draft)

    def _paged_soundly(self, query: Query, draft: Draft) -> bool:
        """The order of rows can change between pages. Then some come twice, and others never."""
        seen: set[int] = set()
        rows, total = 0, None
        for page in self._service.pages(query.feed.name, query.parameters()):
            own = set(map(fingerprint, page.items))
            if total not in (None, page.total_rows) or not seen.isdisjoint(own):
                return False
            if page.total_rows > _MOST_ROWS:
                return False
            if total is None and page.total_rows > 10 * len(page.items):
                _log.info("PJM has %s to send.", count(page.total_rows, "row"))
            seen |= own
            rows, total = rows + len(page.items), page.total_rows
            draft.add(page.content)
        return rows >= (total or 0)


def _batches(feed: Feed, cells: set[Cell]) -> Iterator[set[Cell]]:
    """Runs of days that can be asked for together."""
    batch: list[date] = []
    for day in sorted({day for day, _ in cells}):
        # The five-minute archive has no filter, so a day of it is millions of rows.
        is_alone = day < feed.cutoff and feed == feeds.FIVE_MINUTE
        if batch and (day - batch[-1] > _DAY or is_alone or _parted(feed, batch[-1], day)):
            yield {cell for cell in cells if cell[0] in batch}
            batch = []
        batch.append(day)
    if batch:
        yield {cell for cell in cells if cell[0] in batch}


def _parted(feed: Feed, day: date, next_day: date) -> bool:
    return feed.is_near_cutoff(day) or feed.is_near_cutoff(next_day)
