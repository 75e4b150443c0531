"""Reads one date or time, however it is spelt."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, datetime, timedelta

from twosettle.inputs.faults import BadCellError, Fault, bad_cell

_MONTH_NAMES = (
    "january february march april may june july august september october november december"
)
_MONTHS = {
    name[:length]: number
    for number, name in enumerate(_MONTH_NAMES.split(), 1)
    for length in (3, 4, 9)
}
_ZONE_HOURS = {"z": 0, "utc": 0, "gmt": 0, "edt": -4, "est": -5}
_YEAR_LAST = r"(?P<a>\d\d?)(?P<mark>[-/.])(?P<b>\d\d?)(?P=mark)(?P<y>\d{4}|\d\d)"
_DATES = (
    r"(?P<y>\d{4})[-/.](?P<m>\d\d?)[-/.](?P<d>\d\d?)",
    _YEAR_LAST,
    r"(?P<y>(?:19|20)\d\d)(?P<m>\d\d)(?P<d>\d\d)",
    r"(?P<d>\d\d?)[- ]?(?P<m>[a-z]{3,9})\.?[- ,]*(?P<y>\d{4}|\d\d)",
    r"(?P<m>[a-z]{3,9})\.? (?P<d>\d\d?),? (?P<y>\d{4})",
)
_BARE_MONTHS = (
    r"(?P<y>\d{4})[-/.]?(?P<m>\d\d)",
    r"(?P<m>\d\d?)[-/.](?P<y>\d{4})",
    r"(?P<m>[a-z]{3,9})[-.,/ ]*(?P<y>\d{4}|\d\d)",
)
_CLOCK = (
    r"(?:(?:t|,? )(?P<hour>\d\d?)"
    r"(?::?(?P<minute>\d\d)(?::?(?P<second>\d\d(?:[.,]\d+)?))?|(?= ?[ap]))"
    r"(?: ?(?P<half>[ap])\.?m\.?)? ?"
    r"(?P<zone>z|utc|gmt|e[dsp]t)?(?P<offset>[+-]\d\d(?::?[0-5]\d)?)?)?"
)
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
_STAMPS = [re.compile(_WEEKDAY + spelling + _CLOCK) for spelling in _DATES]
_EXCEL_SERIAL = re.compile(r"[2-7]\d{4}([.,]\d+)?")  # 1954 to 2119
_EXCEL_EPOCH = datetime(1899, 12, 30)

_SET_ORDER = 'Set date_order = "month_first" or "day_first" in market.toml.'
_AMBIGUOUS = Fault(
    "ambiguous_date",
    "{} could have its month or its day first, and no date in the file shows which.",
    _SET_ORDER,
    once=True,
)


@dataclass(frozen=True)
class Stamp:
    clock: datetime
    offset: timedelta | None = None
    is_24h: bool = False  # written as 24:00 of the day before


class StampReader:
    """Reads one sheet's dates, learning from them whether the month or the day comes first."""

    def __init__(self, setting: str | None, *, from_pjm: bool, in_america: bool) -> None:
        self._setting, self._from_pjm, self._in_america = setting, from_pjm, in_america
        self._order: str | None = None
        self.warning: tuple[str, str] | None = None  # a message and its remedy

    def learn(self, cells: Iterable[str]) -> None:
        if self._order:
            return
        found = [match for cell in cells if (match := re.match(_YEAR_LAST, cell.strip()))]
        month_first = sum(int(match["b"]) > 12 for match in found)
        day_first = sum(int(match["a"]) > 12 for match in found)
        if month_first or day_first:
            self._order = "month_first" if month_first >= day_first else "day_first"
            if self._setting not in (None, self._order) and not self._from_pjm:
                message = f"Its dates show {self._order}, and were read so despite date_order."
                self.warning = message, "Check them."
        elif found:
            self._order = self._order_without_evidence(found)

    def _order_without_evidence(self, found: list[re.Match[str]]) -> str | None:
        dotted = all(match["mark"] == "." for match in found)
        if self._from_pjm and not dotted:
            return "month_first"
        if self._setting or dotted:
            return self._setting or "day_first"
        if self._in_america and any(re.search(r"[AP]M\b", match.string) for match in found):
            if any(int(match["a"]) != int(match["b"]) for match in found):
                message = "No date shows whether its month or its day comes first. "
                self.warning = message + "With AM and PM, they were read month first.", _SET_ORDER
            return "month_first"
        return None

    def read(self, cell: str) -> Stamp:
        text = " ".join(cell.lower().split())
        if _EXCEL_SERIAL.fullmatch(text):
            minutes = round(float(text.replace(",", ".")) * 24 * 60)
            return Stamp(_EXCEL_EPOCH + timedelta(minutes=minutes))
        for pattern in _STAMPS:
            if match := pattern.fullmatch(text):
                try:
                    return _at_clock(self._date(match.groupdict()), match.groupdict())
                except (ValueError, KeyError, OverflowError):
                    break
        order = f" with the {self._order.replace('_', ' ')}" if self._order else ""
        raise bad_cell(f"{{}} is not a date or time{order}.", "Write it as 2024-07-10T08:00-04:00.")

    def _date(self, parts: dict[str, str]) -> date:
        year = int(parts["y"]) + (2000 if len(parts["y"]) == 2 else 0)
        if year < 1900:
            raise ValueError
        if "a" not in parts:
            month = parts["m"]
            return date(year, int(month) if month.isdecimal() else _MONTHS[month], int(parts["d"]))
        first, second = int(parts["a"]), int(parts["b"])
        if self._order is None and first != second:
            raise BadCellError(_AMBIGUOUS)
        return (
            date(year, second, first) if self._order == "day_first" else date(year, first, second)
        )


def first_of_month(cell: str) -> date | None:
    """For `2024-07`, `07/2024`, `Jul-24` or `July 2024`."""
    for spelling in _BARE_MONTHS:
        if match := re.fullmatch(spelling, cell.lower()):
            month = int(match["m"]) if match["m"].isdecimal() else _MONTHS.get(match["m"], 0)
            year = int(match["y"]) + (2000 if len(match["y"]) == 2 else 0)
            return date(year, month, 1) if 1 <= month <= 12 and year >= 1900 else None
    return None


def _at_clock(day: date, parts: dict[str, str]) -> Stamp:
    hour, minute = int(parts["hour"] or 0), int(parts["minute"] or 0)
    # A spreadsheet's 01:00 can be stored as 00:59:59.999.
    second = round(float((parts["second"] or "0").replace(",", ".")))
    if parts["half"]:
        if hour > 12:
            raise ValueError
        hour = hour % 12 + (12 if parts["half"] == "p" else 0)
    if minute > 59 or second > 60 or (hour, minute, second) > (24, 0, 0):
        raise ValueError
    midnight = datetime(day.year, day.month, day.day)
    clock = midnight + timedelta(hours=hour, minutes=minute, seconds=second)
    return Stamp(clock, _offset(parts["zone"], parts["offset"]), is_24h=hour == 24)


def _offset(zone: str | None, offset: str | None) -> timedelta | None:
    if offset:
        digits = offset[1:].replace(":", "")
        if int(digits[:2]) > 14:
            raise ValueError
        size = timedelta(hours=int(digits[:2]), minutes=int(digits[2:] or 0))
        return -size if offset[0] == "-" else size
    return timedelta(hours=_ZONE_HOURS[zone]) if zone in _ZONE_HOURS else None
