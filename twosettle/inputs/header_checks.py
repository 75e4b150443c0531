"""Finds a table's header in a sheet, and says what is wrong with it.

No remedy here may make a wrong bill when it is followed to the letter.
"""

import re
from collections.abc import Iterator, Mapping
from contextlib import suppress

from twosettle.contracts import Column, Contract
from twosettle.errors import Finding
from twosettle.inputs.cells import keyword
from twosettle.inputs.faults import BadCellError
from twosettle.inputs.header import Header, headers
from twosettle.inputs.headings import MEASURES, changes_meaning, measure_of, says_end, unit_in
from twosettle.inputs.layouts import (
    Layout,
    is_by_interval,
    match,
    measured_column,
    unused_headings,
    unused_positions,
)
from twosettle.inputs.names import listed, nearest, squash, suggest
from twosettle.inputs.numbers import NUMERIC_TYPES
from twosettle.inputs.sheet import Sheet
from twosettle.inputs.time_columns import DATE_HEADINGS, START_HEADINGS
from twosettle.settings.reading import FileRule

TOTALS_ALONE = "totals_alone"
DESCRIBE = "`twosettle inspect` on this file drafts a [[files]] table for market.toml."
_REMARKS = ("note", "notes", "comment", "comments", "total", "gmt_hour_ending", "pnode_name")
_HARMLESS = {squash(name) for name in (*_REMARKS, *START_HEADINGS, *DATE_HEADINGS, "unnamed0")}
_MISSPELT = 0.75
_UNIT_OF_ALL = re.compile(r"(?i)(?:\bin|\bunits?|\buom)\W+([km]wh?)\b")
_ASIDES = {
    "multiplier": "It was ignored. If the values are yet to be multiplied by it, do that.",
    "timezone": "It was ignored. Unless the times are the market's, set timezone in [[files]].",
}


def table_layout(sheet: Sheet, contract: Contract, rule: FileRule | None = None) -> Layout:
    """The layout of a sheet that should hold `contract`'s table, with what is wrong with it."""
    candidates = []
    for header in headers(sheet, rule):
        candidates.append(layout := match(header, contract))
        # The first header wins, even a misspelt one, or the rows above a second would be lost.
        if len(layout.missing) < 2 < len(layout.positions):
            candidates = [layout]
            break
    best = max(candidates, key=lambda each: len(each.positions), default=None)
    if best is None or not (best.positions or rule):
        blank = Sheet(sheet.label, [(0, [])], sheet.below)
        layout = match(Header(blank, 0), contract)
        problem = "It has no header" if any(any(row) for _, row in sheet.head) else "It is empty"
        remedy = f"Begin it with a row that names the columns {listed(layout.missing)}."
        if candidates:
            problem, remedy = f"{problem} that names {listed(layout.missing)}", DESCRIBE
        layout.findings.append(Finding("missing_column", f"{problem}.", remedy, file=sheet.label))
        return layout
    best.findings += [*_against_rule(best), *_unit_in_doubt(sheet, best), *_unknown_columns(best)]
    best.findings += structure_findings(sheet, best)
    return best


def _against_rule(layout: Layout) -> Iterator[Finding]:
    """A rule supplies what a file leaves out. It cannot overrule what the file says."""
    header, rule = layout.header, layout.header.rule
    if rule is None:
        return
    present = {squash(cell) for cell in header.written}
    for heading in (heading for heading in rule.columns if squash(heading) not in present):
        remedy = f"{suggest(heading, header.written)}Correct `columns` in market.toml."
        message = f"[[files]] names the column `{heading}`, which this file lacks."
        yield header.finding("missing_column", message, remedy, column=heading)
    at = layout.positions.get(measured_column(layout.contract) or "")
    if at is not None and unit_in(header.written[at]) not in (None, layout.measure):
        heading, unit = header.written[at], MEASURES[layout.measure or "mw"]
        message = f"Its heading names another unit than {unit}, which [[files]] gives it."
        remedy = "Give it its own unit in `columns`, if that is mwh, kwh, mw or kw."
        yield header.finding("unit_contradicted", message, remedy, column=heading)
    clocks = [at for name, at in layout.times.positions.items() if name != "_date"]
    for heading in (header.written[at] for at in clocks):
        stamps = rule.stamps or layout.times.stamps
        if says_end(heading) and stamps == "start":
            message = "Its heading says that it holds ends, and [[files]] that it holds starts."
            yield header.finding("stamps_unknown", message, 'Set stamps = "end".', column=heading)
    if rule.stamps == "end" and not is_by_interval(layout.contract):
        message = f"In `{layout.contract.name}` an end cannot stand for a start."
        yield header.finding("stamps_unknown", message, "Give the file its starts.")


def _unit_in_doubt(sheet: Sheet, layout: Layout) -> Iterator[Finding]:
    """A column for each hour is in the table's own unit, unless anything suggests otherwise."""
    rule, own = layout.header.rule, layout.measure or "mw"
    if not layout.is_unit_assumed:
        said = (_UNIT_OF_ALL.search(title) for title in layout.header.titles if layout.measure)
        if other := next((unit[1] for unit in said if unit and unit[1].lower() != own), None):
            message = f"Its title says {other}, but its column is read as {MEASURES[own]}."
            remedy = "If the title is right, name the column for that unit."
            yield layout.header.finding("unit_contradicted", message, remedy, severity="warn")
        return
    titles = (cell for _, row in sheet.head[: layout.header.index + 1] for cell in row)
    is_scaled = any((unit_in(cell) or "m")[0] != "m" for cell in titles)
    if is_scaled or layout.times.by_clock or (rule and (rule.columns or rule.values)):
        message = f"No column says that its values are in {MEASURES[own]}."
        remedy = f"Give their unit as `measure` in the `values` of [[files]]. {DESCRIBE}"
        yield layout.header.finding("unit_unknown", message, remedy)


def _unknown_columns(layout: Layout) -> Iterator[Finding]:
    """A misspelt optional column would change the result unnoticed, so it is refused."""
    header, given = layout.header, {*layout.positions, *layout.constants}
    absent = [n for n, c in layout.columns.items() if c.optional and n not in given]
    for at in unused_positions(layout):
        heading, squashed = header.cells[at], squash(header.cells[at])
        if squashed in _HARMLESS - {squash(name) for name in DATE_HEADINGS if "start" in absent}:
            continue
        if at == layout.times.ends_at and is_by_interval(layout.contract):
            continue
        if any(stand_in(layout, name) == heading for name in layout.missing):
            continue  # named beside the missing column
        if header.find(heading) in layout.positions.values():
            continue  # named as a repeat
        message = f"`{layout.contract.name}` has no such column"
        begun = [name for name in absent if len(squashed) > 3 and squash(name).startswith(squashed)]
        dated = "start" if "start" in absent and squashed in map(squash, DATE_HEADINGS) else None
        # Labels change no amount, so a heading that is only like one is harmless.
        weighty = [name for name in absent if not layout.columns[name].label]
        if meant := _keyword_column(layout, at):
            message += f", but it holds the keywords of `{meant}`"
        meant = meant or nearest(heading, weighty, _MISSPELT)
        meant = meant or next((name for name in begun if name in weighty), dated)
        if meant and layout.columns[meant].type != "keyword" and changes_meaning(heading, meant):
            remedy = f"If it is `{meant}`, convert its values before you rename it."
        elif meant:
            remedy = f"Did you mean `{meant}`? If not, remove it."
        elif layout.missing:
            continue  # one mistake is one finding
        else:
            remedy = _ASIDES.get(squashed.removeprefix("meter"), "It was ignored.")
            if not (like := nearest(heading, absent)) or not changes_meaning(heading, like):
                remedy = suggest(heading, absent) + remedy
        severity = "refuse" if meant else "warn"
        yield header.finding(
            "unknown_column", f"{message}.", remedy, column=heading, severity=severity
        )


def _keyword_column(layout: Layout, position: int) -> str | None:
    """The column whose keywords an unknown one holds, unless that column says the same."""
    cells = layout.header.sample(position)
    for name, column in layout.columns.items():
        held = _keywords(cells, column)
        if 2 * len(held) > len(cells):
            own = layout.positions.get(name)
            stated = [layout.constants.get(name, "")] if own is None else layout.header.sample(own)
            stated = _keywords(stated, column)
            if held != stated and (len(set(held)) > 1 or set(held) != set(stated)):
                return name
    return None


def _keywords(cells: list[str], column: Column) -> list[str]:
    found = []
    for cell in cells if column.type == "keyword" else ():
        with suppress(BadCellError):
            found.append(keyword(cell, column))
    return found


def stand_in(layout: Layout, name: str, heading: str | None = None) -> str | None:
    """The unused heading that is most likely meant for a missing column."""
    header, unused = layout.header, unused_positions(layout)
    holding = [header.cells[at] for at in unused if _keyword_column(layout, at) == name]
    return next(iter(holding), None) or nearest(heading or name, unused_headings(layout))


def _missing(layout: Layout, name: str, heading: str) -> Finding:
    found = stand_in(layout, name, heading)
    if name == measured_column(layout.contract) and not layout.from_pjm:
        units = "`mwh`, `kwh`, `mw` or `kw`" if is_by_interval(layout.contract) else "`mw` or `kw`"
        remedy = f"Name the column for the unit that its values are in: {units}."
        if len(rivals := list(filter(measure_of, unused_headings(layout)))) > 1:
            remedy = f"It could be any of {listed(rivals)}."
    elif name == "start" and is_by_interval(layout.contract):
        remedy = (
            "Name the column `start` only if its times begin their intervals, and `end` if they "
            "end them. Add their zone unless it is the market's, as in `end (UTC)`."
        )
    elif found and layout.columns[name].type != "keyword" and changes_meaning(found, heading):
        remedy = f"`{found}` may be in another unit or zone: convert it before you rename it."
    elif found:
        remedy = f"Is `{found}` meant to be `{heading}`? Rename or add it."
    else:
        remedy = "Add it."
    if not layout.from_pjm:
        remedy += f" To leave the file as it is, {DESCRIBE}"
    message = f"The column `{heading}` is missing."
    return layout.header.finding("missing_column", message, remedy, column=heading)


def _totals_alone(layout: Layout, names: Mapping[str, tuple[str, ...]]) -> list[Finding]:
    """Prices without their parts are read as all energy, for a preview."""
    parts = ("congestion", "loss")
    if "lmp" not in layout.positions or not {*parts} <= {*layout.missing}:
        return []
    layout.constants |= dict.fromkeys(parts, "0")
    layout.positions["energy"] = layout.positions["lmp"]
    headings = listed(names.get(name, (name,))[0] for name in parts)
    message = f"It has total LMPs alone. A bill also needs {headings}."
    remedy = "Download the prices again with all of their columns."
    return [layout.header.finding(TOTALS_ALONE, message, remedy)]


def structure_findings(
    sheet: Sheet, layout: Layout, names: Mapping[str, tuple[str, ...]] = {}
) -> list[Finding]:
    """Columns that are missing or repeated, and data above the header."""
    header = layout.header
    findings = _totals_alone(layout, names)
    findings += [_missing(layout, name, names.get(name, (name,))[0]) for name in layout.missing]
    for position in sorted(set(filter(header.is_repeated, layout.positions.values()))):
        message, heading = "Two columns have this name.", header.cells[position]
        remedy = "Keep one if they are copies. If both count, give each its own rows."
        findings.append(header.finding("repeated_column", message, remedy, column=heading))
    if not findings:
        above = [row for row, cells in sheet.head[: header.index] if _is_data(cells, layout)]
        message, remedy = "This looks like data, but is above the header.", "Move the header up."
        findings += [
            Finding("missing_column", message, remedy, file=sheet.label, row=r) for r in above[:1]
        ]
    return findings


def _is_data(cells: list[str], layout: Layout) -> bool:
    shapes = {"time": r"\d+[-/]\d+[-/]\d", **dict.fromkeys(NUMERIC_TYPES, r"\W*\d[\d.,]*\W*$")}
    types = {name: column.type for name, column in layout.columns.items() if not column.optional}
    required = [
        (shapes.get(kind), cells[at] if at < len(cells) else "")
        for name, at in layout.positions.items()
        if (kind := "time" if name == "_date" and "start" in types else types.get(name))
    ]
    fits = all(re.match(shape or ".", cell) for shape, cell in required)
    return fits and any(shape for shape, _ in required)
