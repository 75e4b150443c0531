"""`twosettle inspect`."""

from collections.abc import Iterator
from datetime import datetime
from decimal import Decimal
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from twosettle.errors import InputError
from twosettle_app.cli.tables import print_table

if TYPE_CHECKING:
    from twosettle.inputs.drafting import Draft
    from twosettle.inputs.inspection import Reading, TableReading
    from twosettle.inputs.layouts import Layout

_SERIES_SHOWN = 12
_FINDINGS_SHOWN = 10


def inspect_file(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="An export, a table or a download.")],
    table: Annotated[
        str | None, typer.Option(metavar="NAME", help="The table that it is meant to be.")
    ] = None,
    case: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="The case whose market.toml applies. Else the nearest."),
    ] = None,
) -> None:
    """Say how a file would be read, or draft the [[files]] table that it needs."""
    from twosettle.contracts import input_contracts
    from twosettle.inputs.drafting import draft_for
    from twosettle.inputs.folder import case_folder, table_named
    from twosettle.inputs.inspection import CaseFile
    from twosettle.inputs.names import suggest

    if table and not table_named(table):
        raise InputError(f"There is no table `{table}`. {suggest(table, input_contracts())}")
    table = table and table_named(table)
    given = CaseFile.at(file, case and case_folder(case))
    reading, zone = given.read(), given.settings.timezone
    is_read = bool(reading.parsed.tables) and table in (None, *reading.parsed.tables)
    can_help = not reading.parsed.failure and not given.rules
    needs_help = reading.is_refused or not is_read
    if can_help and needs_help and (draft := draft_for(given, reading, table)):
        why = "" if reading.parsed.tables else " It is no download, and its name is no table's."
        _say(f"{given.label} cannot be read as it is.{why}")
        _print_findings(reading)
        if draft.is_complete:
            _say("With the [[files]] table below, it would be read so.")
            _print_reading(tried := given.read([draft.rule()]), zone)
            _print_findings(tried)
        _print_draft(draft, given.case / "market.toml")
        return
    _print_reading(reading, zone)
    _print_findings(reading)
    if reading.is_refused:
        raise InputError(f"{given.label} cannot be read as it is.")
    if not is_read:
        raise InputError(
            f"{given.label} does not look like {f'`{table}`' if table else 'any table'}: it needs "
            "a row of headings, and a column for each that docs/case-format.md requires."
            + ("" if table else " Say which table it is with --table.")
        )
    if not reading.tables:
        _say(f"It is read as {', '.join(reading.parsed.tables)}, and has no rows.")


def _say(text: str) -> None:
    from twosettle.reports.formats import printable

    print(printable(text))


def _print_findings(reading: "Reading") -> None:
    findings = sorted(reading.findings, key=lambda finding: finding.severity != "refuse")
    for finding in findings[:_FINDINGS_SHOWN]:
        _say(f"{'Refused' if finding.severity == 'refuse' else 'Warning'}: {finding}")
    if len(findings) > _FINDINGS_SHOWN:
        _say(f"And {len(findings) - _FINDINGS_SHOWN:,} more.")


def _print_draft(draft: "Draft", settings: Path) -> None:
    if not draft.is_complete:
        named = [at for at, cell in enumerate(draft.header.cells) if cell][:12]
        rows = [
            [row[at] if at < len(row) else "" for at in named] for row in draft.header.below[:5]
        ]
        print()
        print_table([draft.header.cells[at] for at in named], rows)
    fill = "" if draft.is_complete else ', and fill in each "?"'
    print()
    _say(f"Add this to the end of {settings}{fill}. Then inspect the file again.")
    print(f"\n{draft}")


def _print_reading(reading: "Reading", zone: str) -> None:
    for table in reading.tables:
        for name, text in _facts(table, zone):
            _say(f"{name:<10}{text}")
        print()
        _print_series(table)
        rows = table.first_rows.drop(
            "source_file", "reading", "measure", "source_column", strict=False
        )
        shown = [column for column in rows if column.null_count() < rows.height]
        headings = [
            column.name.removesuffix("_utc").replace("source_row", "row") for column in shown
        ]
        print_table(headings, ([_cell(v, zone) for v in row] for row in zip(*shown, strict=True)))
        print()


def _facts(table: "TableReading", zone: str) -> Iterator[tuple[str, str]]:
    from twosettle.inputs.headings import MEASURES
    from twosettle.inputs.layouts import measured_column

    layout, times = table.sheets[0]
    origin = ", a download" if layout.from_pjm else ", by [[files]]" if layout.header.rule else ""
    sheets = ", ".join(dict.fromkeys(each.header.label for each, _ in table.sheets))
    yield "Table", f"{table.contract.name}{origin}: {table.rows:,} rows of {sheets}"
    for each, _ in table.sheets if layout.header.rule else table.sheets[:1]:
        yield from _columns(each, times.stamps)
        if each.measure and (own := measured_column(table.contract)):
            converted = f", converted to {MEASURES[own]}" if each.measure != own else ""
            yield "Unit", MEASURES[each.measure] + converted
    if table.series:
        lengths = " and ".join(map(str, sorted(table.intervals)))
        yield "Interval", f"{lengths} minutes, stamped at the {times.stamps or 'start'}"
        yield "Zone", f"{times.zone or zone}, where a time has no offset of its own"
        first_utc = min(total.first_utc for total in table.series.values())
        end_utc = max(total.end_utc for total in table.series.values())
        yield "Span", f"{_cell(first_utc, zone)} to {_cell(end_utc, zone)}"


def _columns(layout: "Layout", stamps: str | None) -> Iterator[tuple[str, str]]:
    from twosettle.inputs.layouts import measured_column

    written, hours = layout.header.written, list(layout.hour_columns)
    words = {measured_column(layout.contract): layout.measure, "_until": "end"}
    words |= {"start": "end"} if stamps == "end" else {}
    used = {at: words.get(name) or name.lstrip("_") for name, at in layout.positions.items()}
    said = [
        name if written[at] == name else f"{written[at]} as {name}"
        for at, name in sorted(used.items())
    ]
    said += [f"{written[hours[0]]} to {written[hours[-1]]} as periods"] if hours else []
    yield "Columns", ", ".join(said)
    if layout.constants:
        yield "Values", ", ".join(f"{name} {text}" for name, text in layout.constants.items())
    known = {*used, *hours, *layout.only, *layout.nodes.values(), layout.times.zone_at}
    if unused := [cell for at, cell in enumerate(written) if cell and at not in known]:
        yield "Not used", ", ".join(unused)


def _print_series(table: "TableReading") -> None:
    from twosettle.inputs.intervals import series_names
    from twosettle.inputs.layouts import measured_column

    if not table.series:
        return
    names = table.contract.series or series_names(table.contract)
    kept = [at for at in range(len(names)) if any(series[at] for series in table.series)]
    figures = ["rows", "hours missing"]
    figures += (
        ["mean $/MWh"] if table.is_priced else ["MWh"] * bool(measured_column(table.contract))
    )
    rows = []
    for series, each in list(table.series.items())[:_SERIES_SHOWN]:
        total = f"{each.total / each.minutes:,.2f}" if table.is_priced else f"{each.total:,.3f}"
        absent = f"{each.absent_h:,g}" if each.absent_h >= 0 else "rows repeat"
        rows.append(
            [*(series[at] for at in kept), *[f"{each.rows:,}", absent, total][: len(figures)]]
        )
    numeric = [False] * len(kept) + [True] * len(figures)
    print_table([*(names[at] for at in kept), *figures], rows, numeric)
    if len(table.series) > _SERIES_SHOWN:
        whole = sum(each.total for each in table.series.values())
        in_all = f": {whole:,.3f} MWh in all" if "MWh" in figures else ""
        print(f"And {len(table.series) - _SERIES_SHOWN:,} more series{in_all}.")
    print()


def _cell(value: Any, zone: str) -> Any:
    from twosettle.reports.formats import to_local

    if isinstance(value, datetime):
        return to_local(value, zone).isoformat(timespec="minutes")
    return f"{value.normalize():f}" if isinstance(value, Decimal) else value
