"""Everything that qualifies a day's figures. Every report of the day repeats it."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from itertools import islice

from twosettle.reports.formats import list_days
from twosettle.reports.period import SettledDay
from twosettle.reports.privacy import Privacy
from twosettle.reports.queries import query_rows
from twosettle.store.reader import Reader
from twosettle.text import count

CREDIT = "Data"
STALE = "Stale"
_MESSAGES_SHOWN = 3
_LABELS = {
    "approximate_aggregate": "Approximate bill",
    "estimated_meter": "Estimated meter",
    "stand_in_meters": "Stand-in meters",
    "participant_scope": "Participant scope",
}
_WORDS = {"da": "day-ahead", "rt": "real-time", "lmp": "LMP", "ftr": "FTR", "mip": "MIP"}
_FOR_OTHERS = "The details concern other accounts. It can still move prices and shared charges."


@dataclass(frozen=True)
class Flag:
    label: str
    text: str

    def __str__(self) -> str:
        return f"{self.label}: {self.text}"


@dataclass(frozen=True)
class _Found:
    """What one check found on one day, for one account or for none in particular."""

    day: date
    messages: list[str]
    findings: int
    remedy: str


class Flags:
    """The flags of some days, read once and then worded for each reader."""

    def __init__(self, db: Reader, days: Sequence[date], privacy: Privacy | None = None) -> None:
        self._days = set(days)
        self._privacy = privacy or Privacy(())
        self._notices: dict[tuple[str, str], set[date]] = defaultdict(set)
        for day, label, text in query_rows(db, "notices", days=list(days)):
            self._notices[label, text].add(day)
        not_passed = db.execute("select distinct check_name from check_results where not passed")
        self._not_passed = {name for (name,) in not_passed.fetchall()}
        self._found: dict[str, dict[str | None, list[_Found]]] = defaultdict(dict)
        self._days_of_check: dict[str, set[date]] = defaultdict(set)
        for day, check, account, *rest in query_rows(db, "findings", days=list(days)):
            self._found[check].setdefault(account, []).append(_Found(day, *rest))
            self._days_of_check[check].add(day)

    @property
    def credits(self) -> list[str]:
        return [text for label, text in self._notices if label == CREDIT]

    def worded_for(self, account: str | None = None) -> list[Flag]:
        """Every flag. Of those raised for others, an account learns only that they exist."""
        notices = [
            Flag(label, self._dated(self._privacy.masked(text, account), days))
            for (label, text), days in self._notices.items()
            if label != CREDIT
        ]
        return notices + [self._flag(check, self._worded(check, account)) for check in self._found]

    def lines_for(self, account: str | None = None) -> list[str]:
        """The flags and the data's credit, for a report that is plain text."""
        return [*map(str, self.worded_for(account)), *(f"{CREDIT}: {c}" for c in self.credits)]

    def _flag(self, check: str, text: str) -> Flag:
        # A check is named for what it requires, so as a label its name would say the opposite.
        if check in self._not_passed:
            return Flag("Check not passed", f"{check}. {text}")
        return Flag(_label_of(check), text)

    def _worded(self, check: str, account: str | None) -> str:
        by_account = self._found[check]
        whose = by_account if account is None else (account, None)
        found = [each for owner in whose for each in by_account.get(owner, ())]
        messages: dict[str, set[date]] = defaultdict(set)
        for each in found:
            for message in each.messages:
                messages[message].add(each.day)
        readable = (m for m in messages if not self._privacy.names_others(m, account))
        shown = list(islice(readable, _MESSAGES_SHOWN))
        if not shown:
            return self._dated(_FOR_OTHERS, self._days_of_check[check])
        sentences = [self._dated(message, messages[message]) for message in shown]
        if rest := sum(each.findings for each in found) - sum(len(messages[m]) for m in shown):
            sentences.append(f"And {count(rest, 'more finding')}.")
        return " ".join([*sentences, self._privacy.masked(found[0].remedy, account)]).strip()

    def _dated(self, text: str, days: Collection[date]) -> str:
        return text if days == self._days else f"{text} ({list_days(days)})"


def _label_of(check: str) -> str:
    words = " ".join(_WORDS.get(word, word) for word in check.replace(".", "_").split("_"))
    return _LABELS.get(check) or words[:1].upper() + words[1:]


def unsettled(wanted: Iterable[date], settled: Mapping[date, SettledDay]) -> list[Flag]:
    missing = [day for day in wanted if day not in settled or not settled[day].has_own_bill]
    return [Flag("Incomplete", f"No bill for {list_days(missing)}.")] if missing else []
