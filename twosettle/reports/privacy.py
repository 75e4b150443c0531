"""Keeps one account's report from naming another account, or its units and deals."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import date

from twosettle.reports.queries import query_rows
from twosettle.settlement.lines import OPERATOR
from twosettle.store.reader import Reader

WITHHELD = "[withheld]"


class Privacy:
    """Looks for owned names in free text: messages, reasons and file names."""

    def __init__(self, owned: Iterable[tuple[str, str]]) -> None:
        self._owners: dict[str, set[str]] = defaultdict(set)
        for name, account in owned:
            if name and name != OPERATOR:
                self._owners[name].add(account)
        self._named: dict[str, list[str]] = {}

    @classmethod
    def read(cls, db: Reader, days: Sequence[date]) -> "Privacy":
        return cls(query_rows(db, "owners", first_day=min(days), last_day=max(days)))

    def names_others(self, text: str, account: str | None) -> bool:
        return bool(self._others_in(text, account))

    def masked(self, text: str, account: str | None) -> str:
        others = self._others_in(text, account)
        if not others:
            return text
        # The reader's own names are matched too, so that `ACME` is not cut out of its `ACME 2`.
        pattern = "|".join(map(_whole_word, self._names_in(text)))
        return re.sub(pattern, lambda found: WITHHELD if found[0] in others else found[0], text)

    def _others_in(self, text: str, account: str | None) -> set[str]:
        if account is None:
            return set()
        return {name for name in self._names_in(text) if account not in self._owners[name]}

    def _names_in(self, text: str) -> list[str]:
        if text not in self._named:
            inside = sorted((name for name in self._owners if name in text), key=len, reverse=True)
            found = re.findall("|".join(map(_whole_word, inside)), text) if inside else []
            self._named[text] = [name for name in inside if name in found]
        return self._named[text]


def _whole_word(name: str) -> str:
    # An underscore ends a word, as in `meters_ACME.csv`.
    return rf"(?<![^\W_]){re.escape(name)}(?![^\W_])"
