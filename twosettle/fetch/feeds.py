"""Data Miner 2's feeds, and the limits on what one request may ask of them."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from datetime import date, datetime, time, timedelta
from typing import Self

from twosettle import clock
from twosettle.market_time import HOUR, INTERVAL, OperatingDay

EASTERN = "America/New_York"
Cell = tuple[date, str]  # a day and a pnode, which is empty in a feed that has none
_DAY = timedelta(days=1)
_IDS_AT_ONCE = 100  # they must fit in an address


@dataclass(frozen=True)
class Feed:
    name: str
    step: timedelta = HOUR
    archived_after_days: int | None = None  # only the price feeds have an archive

    @property
    def has_pnodes(self) -> bool:
        return self.archived_after_days is not None

    @property
    def cutoff(self) -> date:
        """The first day that is not yet in the archive."""
        days = self.archived_after_days
        return date.min if days is None else today() - timedelta(days=days)

    def is_near_cutoff(self, day: date) -> bool:
        """The moment at which a day moves to the archive is not published."""
        return abs(day - self.cutoff) <= _DAY

    def periods_in(self, day: date) -> int:
        return len(OperatingDay(day, EASTERN).hours()) * (HOUR // self.step)


DAY_AHEAD = Feed("da_hrl_lmps", HOUR, 731)
HOURLY = Feed("rt_hrl_lmps", HOUR, 731)
FIVE_MINUTE = Feed("rt_fivemin_hrl_lmps", INTERVAL, 186)
METERED_LOAD = Feed("hrl_load_metered")
REGULATION = Feed("reg_zone_prelim_bill")
RESERVES = Feed("reserve_market_results", INTERVAL)
DIRECTORY = Feed("pnode")


def eastern_day(moment_utc: datetime) -> date:
    return OperatingDay(date.min, EASTERN).to_local(moment_utc).date()


def today() -> date:
    return eastern_day(clock.now_utc())


def in_lots(pnodes: Collection[str]) -> list[tuple[str, ...]]:
    ids = tuple(sorted(pnodes))
    return [ids[at : at + _IDS_AT_ONCE] for at in range(0, len(ids), _IDS_AT_ONCE)]


@dataclass(frozen=True)
class Query:
    feed: Feed
    start: datetime  # on the Eastern clock, as the service counts
    end: datetime  # not included
    pnodes: tuple[str, ...] = ()
    pnode_type: str = ""  # stands in for `pnodes` in the hourly archive
    versions: str = "all"  # or "false", for superseded rows alone
    archived: bool = False

    @classmethod
    def of_days(cls, feed: Feed, first: date, last: date, versions: str) -> Self:
        start, end = (datetime.combine(day, time()) for day in (first, last + _DAY))
        return cls(feed, start, end, versions=versions, archived=first < feed.cutoff)

    def parameters(self) -> dict[str, str]:
        last = self.end - self.feed.step  # the service includes the end
        asked = {"datetime_beginning_ept": f"{self.start:%m/%d/%Y %H:%M}to{last:%m/%d/%Y %H:%M}"}
        if self.feed.has_pnodes:
            asked["row_is_current"] = self.versions
        if self.archived:
            return asked | ({"type": self.pnode_type} if self.pnode_type else {})
        asked |= {"sort": "datetime_beginning_utc", "order": "Asc"}
        return asked | ({"pnode_id": ";".join(self.pnodes)} if self.pnodes else {})

    def within_utc_years(self) -> list[Self]:
        new_year = datetime(self.start.year, 12, 31, 19)  # Eastern time is then UTC-5
        return self._cut(new_year) if self.archived else [self]

    def halves(self) -> list[Self]:
        """Itself alone, if it is a single period."""
        periods = (self.end - self.start) // self.feed.step
        return self._cut(self.start + periods // 2 * self.feed.step)

    def _cut(self, at: datetime) -> list[Self]:
        inside = self.start < at < self.end
        return [replace(self, end=at), replace(self, start=at)] if inside else [self]
