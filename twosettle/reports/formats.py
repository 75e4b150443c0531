"""How numbers and times are spelt for people."""

from collections.abc import Iterable
from datetime import UTC, date, datetime, timedelta
from decimal import ROUND_HALF_UP, Decimal, localcontext
from functools import lru_cache
from zoneinfo import ZoneInfo

MINUS = "\N{MINUS SIGN}"
Number = Decimal | float | int


def numbers(values: Iterable[Number | None], places: int = 2) -> list[str]:
    """`1,234.50`, rounded half away from zero like the bill, and never a negative zero."""
    spec = f"z,.{places}f"
    with localcontext(rounding=ROUND_HALF_UP):
        return [
            "" if value is None else format(value, spec).replace("-", MINUS) for value in values
        ]


def number(value: Number, places: int = 2) -> str:
    return numbers([value], places)[0]


def dollars(value: Number, places: int = 2) -> str:
    text = number(value, places)
    return f"{MINUS}${text[1:]}" if text.startswith(MINUS) else f"${text}"


def long_day(day: date) -> str:
    return f"{day.day} {day:%B %Y}"


def day_range(first_day: date, last_day: date) -> str:
    if first_day == last_day:
        return f"{first_day:%A} {long_day(first_day)}"
    return f"{long_day(first_day)} to {long_day(last_day)}"


def to_local(moment_utc: datetime, timezone: str) -> datetime:
    return moment_utc.replace(tzinfo=UTC).astimezone(ZoneInfo(timezone))


@lru_cache(maxsize=4096)
def hour_ending(start_utc: datetime, timezone: str) -> str:
    """`01` to `24`. The repeated autumn hour is `02*`, and a spring day has no `03`."""
    local = to_local(start_utc, timezone)
    return f"{local.hour + 1:02}{'*' if local.fold else ''}"


@lru_cache(maxsize=4096)
def dated_hour_ending(start_utc: datetime, timezone: str) -> str:
    return f"{to_local(start_utc, timezone):%m/%d/%Y} {hour_ending(start_utc, timezone)}"


def gmt_hour_ending(start_utc: datetime) -> str:
    return f"{start_utc + timedelta(hours=1):%m/%d/%Y %H}"


def list_days(days: Iterable[date]) -> str:
    """Such as `2024-07-01 to 2024-07-09, 2024-07-12`."""
    spans: list[list[date]] = []
    for day in sorted(days):
        if spans and (day - spans[-1][-1]).days == 1:
            spans[-1][1:] = [day]
        else:
            spans.append([day])
    return ", ".join(" to ".join(map(str, span)) for span in spans)


def printable(text: str) -> str:
    """Without line breaks or the control codes that would steer a terminal."""
    return "".join(character if character.isprintable() else " " for character in text)
