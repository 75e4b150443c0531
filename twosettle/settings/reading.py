"""Settings for reading a case."""

from fnmatch import fnmatchcase
from typing import Any, Literal, Self
from zoneinfo import ZoneInfo

from pydantic import Field, field_validator

from twosettle.settings.base import SettingsGroup


class Spelling(SettingsGroup):
    """What a file may leave open. Each can be set for the case, or for some of its files."""

    date_order: Literal["month_first", "day_first"] | None = None
    """How to read `7/10/2024` in a file whose other dates do not show it."""
    decimal_mark: Literal["point", "comma"] | None = None
    """How to read `1.234` or `1,234` in a file whose other numbers do not show it."""
    stamps: Literal["start", "end"] | None = None
    """Which end of its interval a time names, under a heading such as `time` that does not say."""
    repeated_hour: Literal["daylight_first", "standard_first"] | None = None
    """Which of the two autumn hours comes first in a file, or is meant by a lone row, where
    neither an offset nor the order of the rows shows it."""
    hour_25: Literal["last", "repeated"] | None = None
    """Whether hour ending 25 is the last hour of the long day, or its repeated hour."""
    wide_market: Literal["da", "rt"] | None = None
    """The market of price files that do not name theirs, such as PJM's older wide ones, unless
    they are in `prices_da/` or `prices_rt/`."""

    @field_validator("timezone", check_fields=False)
    @classmethod
    def _known_zone(cls, name: str | None) -> str | None:
        try:
            ZoneInfo("UTC" if name is None else name)
        except (KeyError, ValueError, OSError):
            raise ValueError("it is not an IANA time zone") from None
        return name


class FileRule(Spelling):
    """One `[[files]]` table."""

    path: str = Field(min_length=1)
    table: str | None = None
    timezone: str | None = None  # of these files' times; the operating day stays the market's
    columns: dict[str, str] = Field(default_factory=dict)  # heading: what it holds
    values: dict[str, str] = Field(default_factory=dict)  # column: its text on every row

    @field_validator("values", mode="before")
    @classmethod
    def _as_text(cls, values: Any) -> Any:
        if not isinstance(values, dict):
            return values
        return {k: v if isinstance(v, dict | list) else str(v) for k, v in values.items()}

    def covers(self, label: str) -> bool:
        """`path` names a file, with wildcards or without, or its folder. Letter case is free."""
        pattern = self.path.replace("\\", "/").removeprefix("./").rstrip("/").lower()
        label = label.lower()
        names = (label, label.rpartition("/")[2])
        patterns = (pattern, pattern.replace("**/", ""), f"{pattern}/*")
        return pattern in names or any(fnmatchcase(n, p) for n in names for p in patterns)


class ReadingSettings(Spelling):
    timezone: str = "America/New_York"
    """The market's IANA time zone."""
    invented: str = ""
    """What in this case is invented or simulated. Every report repeats it."""
    credit: str = ""
    """Whom the case's data comes from. Every report repeats it."""
    files: tuple[FileRule, ...] = ()
    """`[[files]]` tables, each of which [describes an export](files.md#describing-a-file)."""

    def for_file(self, rule: FileRule | None) -> Self:
        """The settings under which a rule's files are read."""
        own = rule.model_dump(include=set(Spelling.model_fields), exclude_none=True) if rule else {}
        return self.model_copy(update=own) if own else self
