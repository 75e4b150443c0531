"""Drafts the `[[files]]` table of a file that cannot be read as it is.

Whatever decides an amount is taken from the file's own words, or left as `?`.
"""

import json
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field

from twosettle.contracts import Contract, input_contracts
from twosettle.inputs.faults import BadCellError
from twosettle.inputs.file_rules import UNKNOWN
from twosettle.inputs.formats import damage_explained, sheets_of
from twosettle.inputs.header import IGNORE, Header, headers
from twosettle.inputs.header_checks import stand_in
from twosettle.inputs.headings import (
    MEASURES,
    changes_meaning,
    measure_of,
    says_end,
    unit_in,
    words,
)
from twosettle.inputs.inspection import CaseFile, Reading
from twosettle.inputs.layouts import (
    Layout,
    is_by_interval,
    match,
    measured_column,
    unit_column,
    unused_headings,
    unused_positions,
)
from twosettle.inputs.market_toml import keywords
from twosettle.inputs.names import squash
from twosettle.inputs.pjm_layouts import download_layouts
from twosettle.inputs.sheet import Sheet
from twosettle.inputs.stamps import StampReader
from twosettle.inputs.strays import TWINS, meant_table
from twosettle.inputs.time_columns import BARE_CLOCK, columns_by_period
from twosettle.inputs.times import hour_label
from twosettle.settings.reading import FileRule, Spelling

# Words of a heading that point to a column, the surest first.
_WORDS = {
    "meter": ("meter", "device", "service", "premise", "site", "account"),
    "pnode": ("pnode", "node", "location"),
    "block": ("block", "segment"),
}
_OF_AWARDS = {"award", "awards", "awarded", "cleared", "da", "ahead"}
_STARTS = {"start", "starting", "begin", "beginning", "from", "hb"}
_NUMBER = re.compile(r"[-+($ ]*[\d.,][\d.,' eE+-]*\)?")


@dataclass
class Draft:
    path: str
    table: str
    header: Header
    is_guess: bool  # which table it is
    columns: dict[str, str] = field(default_factory=dict)
    values: dict[str, str] = field(default_factory=dict)
    settings: dict[str, str] = field(default_factory=dict)
    notes: dict[tuple[str, str], str] = field(default_factory=dict)  # by part and name

    @property
    def is_complete(self) -> bool:
        return UNKNOWN not in (
            *self.columns.values(),
            *self.values.values(),
            *self.settings.values(),
        )

    def set(self, part: str, name: str, value: str, note: str = "") -> None:
        getattr(self, part)[name], self.notes[part, name] = value, note

    def rule(self) -> FileRule:
        """With a stand-in for each unknown, so that the rest can be tried."""
        contract = input_contracts()[self.table]
        asked = [heading for heading, name in self.columns.items() if name == UNKNOWN]
        columns = self.columns | dict.fromkeys(asked, IGNORE)
        columns |= dict.fromkeys(asked[:1], measured_column(contract) or IGNORE)
        values = {
            name: next(iter(contract.columns[name].values), "1") if name != "measure" else "mwh"
            for name, text in self.values.items()
            if text == UNKNOWN
        }
        settings = {n: _choices(n)[0] if v == UNKNOWN else v for n, v in self.settings.items()}
        own = {"columns": columns, "values": self.values | values, **settings}
        return FileRule.model_validate({"path": self.path, "table": self.table, **own})

    def __str__(self) -> str:
        lines = ["[[files]]", f"path = {_quoted(self.path)}", f"table = {_quoted(self.table)}"]
        lines[-1] += "  # a guess: --table drafts another" * self.is_guess
        for part in ("settings", "columns", "values"):
            for name, value in getattr(self, part).items():
                key = {"columns": f"columns.{_quoted(name)}", "values": f"values.{name}"}
                note = f"  # {note}" if (note := self.notes[part, name]) else ""
                lines.append(f"{key.get(part, name)} = {_quoted(value)}{note}")
        return "\n".join(lines)


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=not text.isprintable())


def _choices(setting: str) -> list[str]:
    return keywords(Spelling.model_fields[setting].annotation)


def _either(choices: list[str]) -> str:
    return " or ".join(filter(None, [", ".join(choices[:-1]), choices[-1]]))


def draft_for(file: CaseFile, as_it_is: Reading, table: str | None = None) -> Draft | None:
    """None if nothing in the file looks like the table, or if no rule would help."""
    with file.path.open("rb") as stream, damage_explained():
        sheets = list(sheets_of(file.label, stream, file.path.stat().st_size))
    found = [(sheet, header) for sheet in sheets for header in headers(sheet)]
    if not found or any(download_layouts(sheet, None) for sheet in sheets):
        return None
    sheet, header = max(found, key=lambda each: _filled_columns(each[1]))
    fits = [name for stray in as_it_is.parsed.strays for name in stray.fits]
    is_guess = not (table or file.table)
    table = table or file.table or _likely_table(file.label, header, fits)
    if table is None:
        return None
    draft = Draft(file.label, table, header, is_guess)
    _Drafter(draft, sheet, input_contracts()[table]).fill()
    if match(Header(sheet, header.index, draft.rule()), input_contracts()[table]).missing:
        return None
    _ask_what_is_open(draft, file)
    is_news = draft.values or draft.settings or {*draft.columns.values()} - {IGNORE}
    return draft if is_news or table != file.table else None


def _filled_columns(header: Header) -> int:
    """Titles above a header have fewer cells, and rows of data below it more numbers."""
    named = (at for at, cell in enumerate(header.cells) if cell and header.sample(at))
    is_name = (header.cells[at][0].isalpha() for at in named)
    by_period = columns_by_period(header, 0)
    return sum(is_name) + len(by_period.hour_columns if by_period else ())


def _likely_table(label: str, header: Header, fits: list[str]) -> str | None:
    named = meant_table(label.rpartition("/")[2])
    if named or (fits and TWINS.isdisjoint(fits)):
        return named if named and (not fits or named in {*fits, *TWINS}) else fits[0]
    said = {word for text in (label, *header.cells) for word in words(text)}
    if said & {"lmp", "lmps"}:
        return None
    return "awards_da" if said & _OF_AWARDS else "meters"


def _ask_what_is_open(draft: Draft, file: CaseFile) -> None:
    """Try the draft. One open question can hide the next, so until none is new."""
    while True:
        findings = file.read([draft.rule()]).findings
        asked = {
            name: finding
            for finding in findings
            for name in Spelling.model_fields
            if f"{name} = " in finding.remedy and finding.severity == "refuse"
        }
        if not (new := [name for name in asked if name not in draft.settings]):
            break
        draft.set("settings", new[0], UNKNOWN, _either(_choices(new[0])))
        if new[0] == "stamps":
            draft.notes["settings", "stamps"] += f". {asked['stamps'].message.split(',')[0]}"
    names = set(draft.columns.values())
    is_said = file.settings.stamps or "stamps" in draft.settings
    if names & {"time", "timestamp"} and not is_said:
        draft.set("settings", "stamps", UNKNOWN, "start or end of its interval")


class _Drafter:
    def __init__(self, draft: Draft, sheet: Sheet, contract: Contract) -> None:
        self._draft, self._sheet, self._contract = draft, sheet, contract
        self._header = draft.header

    @property
    def _layout(self) -> Layout:
        """Under the draft so far."""
        return match(Header(self._sheet, self._header.index, self._draft.rule()), self._contract)

    def _unused(self, holds: Callable[[str], object] = bool) -> list[str]:
        """The headings of the columns, not yet used, in which most cells are of some kind."""
        found = []
        for at in unused_positions(self._layout):
            cells = self._header.sample(at)
            if 2 * sum(bool(holds(cell)) for cell in cells) > len(cells):
                found.append(self._header.cells[at])
        return found

    def fill(self) -> None:
        draft, measured = self._draft, measured_column(self._contract)
        for heading, name in self._times() if "start" in self._contract.columns else ():
            draft.set("columns", heading, name)
        for name in (name for name in self._layout.missing if name not in ("start", measured)):
            self._named(name)
        for name in {"meter", "block"} & self._contract.columns.keys() - {*self._layout.positions}:
            if name not in draft.values and (worded := self._worded(name)):
                draft.set("columns", worded, name)
        if measured in self._layout.missing:
            self._measure()
        elif self._layout.is_unit_assumed:
            draft.set("values", "measure", UNKNOWN, _either(list(MEASURES)))
        for heading in unused_headings(self._layout):
            draft.set("columns", heading, IGNORE)

    def _times(self) -> Iterator[tuple[str, str]]:
        def best(found: list[str], name: str) -> Iterator[tuple[str, str]]:
            for heading in sorted(found, key=lambda h: _STARTS.isdisjoint(words(h)))[:1]:
                side = (
                    "start" if _STARTS & {*words(heading)} else "end" if says_end(heading) else ""
                )
                if side and name != "date":
                    self._draft.set("settings", "stamps", side)
                yield heading, name

        clocks = self._unused(BARE_CLOCK.fullmatch)
        hours = [h for h in self._unused(hour_label) if {"hour", "hr", "he"} & set(words(h))]
        dates = self._unused(_is_date)
        timed = [h for h in dates if any(map(_has_clock, self._header.sample(self._at(h))))]
        known = self._layout.times.positions
        if any(_is_date(cell) for at in known.values() for cell in self._header.sample(at)[:1]):
            dates = timed = []
        if timed and not known.keys() & {"_hour", "_time"}:
            yield from best(timed, "timestamp")
            return
        yield from best(dates, "date")
        if "start" in self._layout.missing:
            yield from best(clocks, "time") if clocks else best(hours, "hour")

    def _at(self, heading: str) -> int:
        return self._header.cells.index(heading)

    def _worded(self, name: str) -> str | None:
        """Not `Meter Reading (kWh)`, whose every cell differs."""
        names = [h for h in self._unused() if not unit_in(h) and self._repeats(h)]
        return next((h for word in _WORDS.get(name, ()) for h in names if word in words(h)), None)

    def _repeats(self, heading: str) -> bool:
        cells = self._header.sample(self._at(heading))
        is_decimal = any(re.fullmatch(r"-?\d+[.,]\d*[1-9]\d*", cell) for cell in cells)
        return 2 * len(set(cells)) <= max(len(cells), 2) and not is_decimal

    def _named(self, name: str) -> None:
        column = self._contract.columns[name]
        # A utility's account number is no account of the market.
        like = None if name == "account" else stand_in(self._layout, name)
        if like and column.type != "keyword":
            like = (
                like if squash(name) in squash(like) and not changes_meaning(like, name) else None
            )
        # A meter's location is an address.
        is_address = self._contract.name == "meters" and "node" not in squash(
            self._worded(name) or ""
        )
        if heading := (None if is_address else self._worded(name)) or like:
            self._draft.set("columns", heading, name)
        else:
            about = {"pnode": "its id or its name", "account": "the name that its bill is under"}
            note = _either(column.values) if column.values else about.get(name, column.about)
            self._draft.set("values", name, UNKNOWN, note)

    def _stated_unit(self) -> str | None:
        """That of a column which names each row's unit, if all agree."""
        at = unit_column(self._layout)
        stated = set() if at is None else set(map(squash, self._header.sample(at)))
        return min(stated) if len(stated) == 1 and stated <= MEASURES.keys() else None

    def _measure(self) -> None:
        allowed = list(MEASURES) if is_by_interval(self._contract) else ["mw", "kw"]
        numbers = [h for h in self._unused(_NUMBER.fullmatch) if not _is_money(h)]
        numbers = [h for h in numbers if unit_in(h) in (None, *allowed)]
        with_unit = [h for h in numbers if unit_in(h)]
        unit = self._stated_unit() or next(map(measure_of, numbers), None)
        if len(numbers) == 1 and unit in allowed:
            self._draft.set("columns", numbers[0], str(unit))
            return
        for heading in with_unit or numbers:
            choices = [str(unit_in(heading))] if with_unit else allowed
            rest = "; or ignore, for all but one" if len(with_unit or numbers) > 1 else ""
            note = f"{_either(choices)}, if it is each interval's own{rest}"
            self._draft.set("columns", heading, UNKNOWN, note)


def _is_money(heading: str) -> bool:
    return "$" in heading or not {"cost", "price", "rate", "charge"}.isdisjoint(words(heading))


def _is_date(cell: str) -> bool:
    for order in _choices("date_order"):
        reader = StampReader(order, from_pjm=False, in_america=False)
        reader.learn([cell])
        with suppress(BadCellError):
            # A number could pass for a spreadsheet's date, unless it is like 20240710.
            return bool(reader.read(cell)) and not re.fullmatch(r"\d{5}([.,]\d*)?", cell)
    return False


def _has_clock(cell: str) -> bool:
    return bool(re.search(r"\d:\d\d|\d ?[AaPp][Mm]", cell.removesuffix(" 00:00:00")))
