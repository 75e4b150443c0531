"""One row of a sheet, taken as headings."""

import re

from twosettle.errors import Finding
from twosettle.inputs.headings import split_zone
from twosettle.inputs.names import spellings, squash
from twosettle.inputs.sheet import Sheet
from twosettle.settings.reading import FileRule

IGNORE = "ignore"
# Before 1901 it is a spreadsheet's time of day, which may head a column.
_DATE = re.compile(r"(?!1899|1900)(\d{4}-\d\d-\d\d|\d\d?/\d\d?/\d\d)")


class Header:
    """`cells` are the headings as `[[files]]` renames them, `written` as the file has them."""

    def __init__(self, sheet: Sheet, index: int, rule: FileRule | None = None) -> None:
        self.label, self.index, self.rule = sheet.label, index, rule
        self.row, self.written = sheet.head[index]
        self.titles = [" ".join(cells) for _, cells in sheet.head[:index]]
        self.below = [cells for _, cells in sheet.head[index + 1 :]]
        self.renamed: set[int] = set()
        self.cells = self._by_rule(rule) if rule else self.written
        self._positions: dict[str, list[int]] = {}
        for position, cell in enumerate(self.cells):
            for spelling in set(spellings(cell)):
                self._positions.setdefault(spelling, []).append(position)

    def _by_rule(self, rule: FileRule) -> list[str]:
        """What the rule supplies replaces a column that happens to have the same name."""
        names = {squash(heading): name for heading, name in rule.columns.items()}
        taken = {squash(name) for name in (*rule.columns.values(), *rule.values)}
        cells = []
        for position, cell in enumerate(self.written):
            if cell and squash(cell) in names:
                self.renamed.add(position)
                cells.append("" if names[squash(cell)] == IGNORE else names[squash(cell)])
            else:
                cells.append("" if squash(cell) in taken else cell)
        return cells

    def find(self, *names: str) -> int | None:
        """The position of the first of `names` that is a heading."""
        name = self.first(*names)
        return None if name is None else self._positions[squash(name)][0]

    def first(self, *names: str) -> str | None:
        return next((name for name in names if squash(name) in self._positions), None)

    def find_in_any_zone(self, *names: str) -> list[int]:
        """The positions of the first of `names` that is a heading, apart from a time zone."""
        stems = [split_zone(cell)[0] for cell in self.cells]
        name = next((name for name in map(squash, names) if name in stems), None)
        return [position for position, stem in enumerate(stems) if stem == name]

    def zone(self, position: int) -> str | None:
        return split_zone(self.cells[position])[1] or split_zone(self.written[position])[1]

    def sample(self, position: int) -> list[str]:
        """A column's first cells that are not blank."""
        return [row[position] for row in self.below if len(row) > position and row[position]]

    def is_repeated(self, position: int) -> bool:
        return len(self._positions[squash(self.cells[position])]) > 1

    def finding(self, check: str, message: str, remedy: str, **rest: str) -> Finding:
        return Finding(check, message, remedy, file=self.label, row=self.row or None, **rest)  # type: ignore[arg-type]


def headers(sheet: Sheet, rule: FileRule | None = None) -> list[Header]:
    rows = enumerate(cells for _, cells in sheet.head)
    return [Header(sheet, index, rule) for index, cells in rows if _could_be_headings(cells)]


def _could_be_headings(cells: list[str]) -> bool:
    """Two cells begin with a letter, or one names the date and the rest its periods."""
    if any(map(_DATE.match, cells)):
        return False
    named = [cell for cell in cells if cell[:1].isalpha()]
    return len(named) > 1 or (len(cells) > 23 and squash("".join(named)).endswith(("date", "day")))
