"""The calendar of days, what is wrong now, and the latest prices."""

import calendar
import re
from collections.abc import Iterator, Sequence
from datetime import date

import polars as pl

from twosettle import alarms
from twosettle.operations import watchdog
from twosettle.operations.status import DayStatus, day_statuses
from twosettle.reports.period import Period
from twosettle.reports.table import Column
from twosettle.stages import STAGES
from twosettle.text import count
from twosettle_app.web.blocks import Calendar, CalendarDay, Choices, Link, Notice, Page, Tone
from twosettle_app.web.charts import day_prices
from twosettle_app.web.grid import Grid
from twosettle_app.web.visit import Visit, url

_DAYS = """select operating_day, bool_or(is_current and through_utc is not null)
    from runs group by all order by 1"""
_COLUMNS = (
    Column("day", "Day"),
    Column("stages", "Stages and versions", "prose"),
    Column("flags", "Flags", "count"),
    Column("waiting_for", "Waiting for", "prose"),
)


def home(visit: Visit) -> Page:
    with visit.workspace.read() as db:
        days = dict(db.execute(_DAYS).fetchall())
    troubles = list(_troubles(visit))
    if not days:
        hint = "`twosettle demo` fills a workspace with a day, from bids to bills."
        empty = Notice("plain", "This workspace holds no days yet.", [hint])
        return Page("No days yet", [*troubles, empty], str(visit.workspace.path), is_live=True)
    month = Period.month_of(visit.month(max(days)))
    statuses = day_statuses(visit.workspace, month.first_day, month.last_day)
    blocks = [*troubles, Choices(month_choices(visit, list(days), month.first_day))]
    blocks.append(_calendar(month.first_day, {status.day: status for status in statuses}))
    pricing = [day for day, is_provisional in days.items() if is_provisional]
    if shown := [status.day for status in statuses if status.stages]:
        with visit.stored_day(max(set(pricing) & set(shown) or shown)) as stored:
            posting = ", as they post" if stored.day.date in pricing else ""
            blocks.append(day_prices(stored, f"Prices on {stored.title}{posting}"))
    rows = [(s.day, _stages(s), s.warnings, "; ".join(waiting_for(s))) for s in statuses]
    frame = pl.DataFrame(rows, [column.name for column in _COLUMNS], orient="row")
    links = {"day": lambda row: url("day", day=row["day"])}
    blocks.append(
        Grid("Days", _COLUMNS, frame, "", "No day of this month has run.", 31, links=links)
    )
    closed = "The month is closed." if any(s.month_closed for s in statuses) else ""
    return Page(month.title, blocks, closed, is_live=True)


def month_choices(
    visit: Visit, days: Sequence[date], month: date
) -> list[tuple[str, list[Link], str]]:
    """The months of the chosen year that have days, under the years if there are several."""
    months = sorted({day.replace(day=1) for day in days})
    years = {str(each.year): visit.here(month=f"{each:%Y-%m}") for each in months}
    links = [(f"{m:%b}", visit.here(month=f"{m:%Y-%m}")) for m in months if m.year == month.year]
    rows = [("Year", list(years.items()), str(month.year)), ("Month", links, f"{month:%b}")]
    return [row for row in rows if [text for text, _ in row[1]] not in ([], [row[2]])]


def _troubles(visit: Visit) -> Iterator[Notice]:
    # Only `serve` promises to keep up with the clock. A study of past days owes nothing today.
    if watchdog.Duty.saved(visit.workspace) and (late := watchdog.overdue(visit.workspace)):
        texts = [f"{item.day}: {item.text}" for item in late[-5:]]
        yield Notice("bad", f"{count(len(late), 'result is', 'results are')} overdue", texts)
    spells = {message.subject: message for message in alarms.sounding(visit.workspace.path)}
    if spells:
        texts = [message.text.partition("\n")[0] for message in spells.values()][-5:]
        title = f"{count(len(spells), 'alarm')} without an all-clear"
        yield Notice("bad", title, texts, ("See the alarms", url("checks")))


def tone_of(status: DayStatus) -> Tone:
    if any(text.startswith(("refused", "failed")) for text in status.waiting_for):
        return "bad"
    return "warn" if status.waiting_for else "good"


def waiting_for(status: DayStatus) -> list[str]:
    """A refusal goes on to list its findings, which have a table of their own."""
    return [re.sub(r"( findings?): .*", r"\1.", text) for text in status.waiting_for]


def _in_order(status: DayStatus) -> list[str]:
    return [f"{name} {status.stages[name]}" for name in STAGES if name in status.stages]


def _stages(status: DayStatus) -> str:
    return ", ".join(_in_order(status))


def _calendar(month: date, statuses: dict[date, DayStatus]) -> Calendar:
    def cell(day: date) -> CalendarDay:
        if (status := statuses.get(day)) is None:
            return CalendarDay(day.day)
        tone, latest = tone_of(status), _in_order(status)[-1:]
        states = {"good": "Settled", "warn": "Under way"}
        state = states.get(tone) or status.waiting_for[0].partition(":")[0].capitalize()
        state = "Stale" if tone == "warn" and "stale" in _stages(status) else state
        detail = [*latest, *([count(status.warnings, "flag")] if status.warnings else [])]
        return CalendarDay(day.day, url("day", day=day), tone, state, ", ".join(detail))

    weeks = calendar.Calendar().monthdatescalendar(month.year, month.month)
    return Calendar([[cell(d) if d.month == month.month else None for d in week] for week in weeks])
