"""Says what to make of a file that is neither a named table nor a PJM download."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace

from twosettle.contracts import input_contracts
from twosettle.errors import Finding
from twosettle.inputs.header import headers
from twosettle.inputs.header_checks import DESCRIBE
from twosettle.inputs.headings import words
from twosettle.inputs.layouts import match, measured_column, unused_headings
from twosettle.inputs.names import nearest, squash
from twosettle.inputs.sheet import Sheet

_MISSPELT = 0.75
TWINS = {"meters", "awards_da"}  # a header cannot tell them apart
_SET_ASIDE = {"old", "bak", "backup", "backups", "archive", "archived", "orig", "original"}
_SET_ASIDE |= {"previous", "superseded", "unused"}


@dataclass(frozen=True)
class Stray:
    label: str
    fits: tuple[str, ...] = ()  # the tables whose header it has
    is_statement: bool = False
    is_empty: bool = False
    report_title: str | None = None  # if it is one of PJM's settlement reports


def describe_stray(sheet: Sheet) -> Stray:
    cells = {squash(cell) for _, row in sheet.head for cell in row}
    has_line_items = any(cell.startswith(("lineitem", "billinglineitem")) for cell in cells)
    if "charges" in cells or has_line_items:
        return Stray(sheet.label, is_statement=True)
    layouts = [
        layout
        for header in headers(sheet)[:10]
        for name, contract in input_contracts().items()
        if name != "absent_series"
        and not (layout := match(header, contract)).missing
        and len(unused_headings(layout)) < len(layout.positions) / 2
        # Times and a bare number could be any table's, and are likeliest a meter's.
        and layout.positions.keys() - layout.times.positions.keys() - {measured_column(contract)}
    ]
    # Meters and awards have the same columns, so only the unit tells which is likelier.
    own = [each for each in layouts if each.measure == measured_column(each.contract)]
    fits = [layout.contract.name for layout in own or layouts]
    is_report = "epthourending" in cells and not fits
    title = next((cell for _, row in sheet.head for cell in row if cell), "") if is_report else None
    return Stray(
        sheet.label,
        tuple(dict.fromkeys(fits)),
        is_empty=not cells and sheet.delimiter is None,
        report_title=title,
    )


def meant_table(name: str) -> str | None:
    """The table that a file or folder such as `meter.csv` or `meters (1).csv` is named after."""
    stem, tables = name.partition(".")[0], input_contracts()
    begun = [table for table in tables if squash(stem).startswith(squash(table))]
    return nearest(stem, tables, _MISSPELT) or max(begun, key=len, default=None)


def is_set_aside(name: str) -> bool:
    """Whether a name such as `meters.old.csv` or `archive` says that it is out of use."""
    return not _SET_ASIDE.isdisjoint(word.rstrip("0123456789") for word in words(name))


def _second_copy(label: str, strays: list[Stray], wanted: Collection[str]) -> Finding | None:
    """A file with a dated table's name and header may correct that table, or continue it."""
    named = (meant_table(part) for part in label.split("/"))
    fits = {table for stray in strays for table in stray.fits if table in wanted}
    for table in sorted(fits & {*named, *(t for t in fits if squash(t) in squash(label))}):
        contract = input_contracts()[table]
        if contract.key and {"start", "first_day"} & {*contract.key, *contract.columns}:
            message = f"It holds `{table}`, but is not read under this name."
            remedy = (
                "If it replaces a file, give it that file's name. If it has other days or series, "
                f"put both in a folder {table}/. If it is out of use, add .old to its name."
            )
            return Finding("unknown_table", message, remedy, file=label)
    return None


def judge_folder(
    folder: str, files: Mapping[str, list[Stray]], lacking: Collection[str], wanted: Collection[str]
) -> list[Finding | None]:
    """The files below a folder that are no downloads. One warning serves for all."""
    if meant_table(folder) in lacking:
        return [judge(folder, [], lacking, wanted)]
    found = [judge(label, strays, lacking, wanted) for label, strays in files.items()]
    warnings = [finding for finding in found if finding and finding.severity == "warn"]
    if len(warnings) > 1:
        message = (
            f"{warnings[0].message} The same goes for {len(warnings) - 1:,} more in {folder}/."
        )
        warnings[0] = replace(warnings[0], message=message)
    return [
        *(finding for finding in found if finding and finding.severity != "warn"),
        *warnings[:1],
    ]


def _named(by_name: str | None, fits: list[str]) -> str:
    if by_name:
        return f"`{by_name}`"
    tables = sorted({*fits, *(TWINS if TWINS & {*fits} else ())}, reverse=True)
    return " or ".join(f"`{table}`" for table in tables)


def judge(
    name: str, strays: list[Stray], lacking: Collection[str], wanted: Collection[str]
) -> Finding | None:
    """A file is refused if it may be a table that the case lacks, as no awards would bill zero."""
    if any(stray.is_statement for stray in strays):
        return None
    fits = [table for stray in strays for table in stray.fits]
    is_below = "/" in name  # where other programs' files are likely, a name alone means little
    meant = None if is_below else meant_table(name)
    is_lacking = TWINS & {*lacking} if {*fits} == TWINS else {*fits} <= {*lacking}
    if meant in lacking or (not meant and fits and is_lacking and not is_below):
        remedy = f"Did you mean {_named(meant, fits)}? Rename it, or move it out of the case."
        return Finding("unknown_table", "No table has this name.", remedy, file=name)
    if not is_set_aside(name) and (copy := _second_copy(name, strays, wanted)):
        return copy
    if title := next((stray.report_title for stray in strays if stray.report_title), None):
        message = f"This settlement report, {title!r}, holds nothing that a bill is computed from."
        return Finding("unknown_table", message, "It was ignored.", "warn", name)
    if not (meant or fits) and (
        name.lower().endswith(".txt") or (strays and all(s.is_empty for s in strays))
    ):
        return None  # notes, licences and other programs' settings
    hint = f" If it is an export of yours, {DESCRIBE}" if strays else ""
    if meant or fits:
        hint = f" To read it as {_named(meant, fits)}, put it in a folder of that name."
    message = "This is neither a table nor a PJM download that twosettle reads."
    return Finding("unknown_table", message, f"It was ignored.{hint}", "warn", name)
