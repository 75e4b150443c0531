"""What a page is made of. `templates/blocks.html` has a macro of each one's name."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

from twosettle.explain import Explanation
from twosettle.reports.flags import Flag
from twosettle_app.web.visit import StoredDay

Tone = Literal["good", "warn", "bad", "plain"]
Link = tuple[str, str]  # its text and its address


@dataclass(frozen=True)
class Page:
    title: str
    blocks: Sequence[object]
    about: str = ""
    day: StoredDay | None = None  # gives the page the day's tabs
    trail: Sequence[Link] = ()  # the way down to it
    is_live: bool = False  # it fetches itself again while it is open


@dataclass(frozen=True)
class Notice:
    tone: Tone
    title: str
    lines: Sequence[str] = ()
    link: Link | None = None


@dataclass(frozen=True)
class Figures:
    values: Mapping[str, str]


@dataclass(frozen=True)
class FlagList:
    flags: Sequence[Flag]


@dataclass(frozen=True)
class Choices:
    """Rows of links. In each, the one named `chosen` is where the reader is."""

    rows: Sequence[tuple[str, Sequence[Link], str]]  # a label, the links, and `chosen`


def hour_choices(stored: StoredDay, chosen: str, address: Callable[[str], str]) -> Choices:
    short = {stored.clocks[s]: stored.clocks[s].replace(":00", "", 1) for s in stored.day.hours()}
    links = [(text, address(clock)) for clock, text in short.items()]
    return Choices([("Hour", links, short.get(chosen, ""))])


@dataclass(frozen=True)
class Chart:
    title: str
    note: str
    figure: Mapping[str, Any]  # Plotly's data and layout
    slider: Mapping[str, Any] = field(default_factory=dict)  # a map's values at each time


@dataclass(frozen=True)
class Later:
    """Another page that is slow to make, fetched into this one once it shows."""

    title: str
    address: str


@dataclass(frozen=True)
class CalendarDay:
    number: int
    address: str = ""
    tone: Tone = "plain"
    state: str = ""
    detail: str = ""


@dataclass(frozen=True)
class Calendar:
    weeks: Sequence[Sequence[CalendarDay | None]]


@dataclass(frozen=True)
class Working:
    """An explanation, with the addresses of the input rows that its notes cite."""

    explanation: Explanation
    pieces: Mapping[str, Sequence[Link]]  # each note that cites rows; plain text has no address
    by_bus: Collection[str]  # the notes that repeat a term for one of its buses
    title: str = ""
