"""Writes an audit as a page, a workbook and the files beside them, all from the same tables."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from twosettle.reports.audit.subject import Section
from twosettle.reports.audit.verdict import Verdict
from twosettle.reports.csv_files import BYTE_ORDER_MARK, append_frame, csv_text
from twosettle.reports.files import replacing, write_text
from twosettle.reports.flags import CREDIT, Flag
from twosettle.reports.pages import render
from twosettle.reports.table import Column, Table
from twosettle.reports.workbooks import new_workbook

_SHEET_ROWS = 20_000  # beyond this a workbook is slow to write and to open
_TONES = {"good": "Holds", "warn": "Warning", "bad": "Fails"}


@dataclass(frozen=True)
class Audit:
    page: Path
    period: str
    account: str | None
    subtitle: str
    timezone: str
    chain_head: str
    verdict: Verdict
    flags: Sequence[Flag]
    credits: Sequence[str]
    sections: Sequence[Section]

    @property
    def workbook(self) -> Path:
        return self.page.with_suffix(".xlsx")

    @property
    def folder(self) -> Path:
        return self.page.with_name(f"{self.page.stem}_detail")

    @property
    def title(self) -> str:
        return ", ".join(filter(None, ["Settlement audit", self.account, self.period]))

    @property
    def figures(self) -> list[tuple[str, str]]:
        return [figure for section in self.sections for figure in section.figures.items()]

    @property
    def tables(self) -> list[Table]:
        return [table for section in self.sections for table in section.all_tables]

    def front_rows(self) -> Iterator[tuple[str, str]]:
        yield "Verdict", self.verdict.headline
        for proof in self.verdict.proofs:
            yield _TONES[proof.tone], f"{proof.claim}. {proof.evidence}"
        yield from ((flag.label, flag.text) for flag in self.flags)
        yield from self.figures
        yield from ((section.title, section.lede) for section in self.sections)
        yield from ((CREDIT, credit) for credit in self.credits)
        yield "Head of the chain", self.chain_head


def write_files(audit: Audit) -> None:
    _write_detail(audit)
    with new_workbook(audit.workbook) as book:
        columns = Column("item", "Item"), Column("text", "Finding", "prose")
        book.add_sheet("Verdict", columns, audit.front_rows(), [audit.title, audit.subtitle])
        for table in audit.tables:
            note = table.note
            if table.frame.height > _SHEET_ROWS:
                note += f" The first {_SHEET_ROWS:,} rows. All are in {table.file_name}."
            book.add_sheet(table.title, table.columns, _sheet_rows(table), [table.title, note])
    write_text(audit.page, render("audit.html", audit=audit))


def _sheet_rows(table: Table) -> Iterator[Sequence[Any]]:
    yield from table.values.head(_SHEET_ROWS).iter_rows()
    if table.has_total:
        yield table.totals()


def _write_detail(audit: Audit) -> None:
    """The whole of each table that the page or the workbook cuts short."""
    cut = [table for table in audit.tables if table.is_cut or table.frame.height > _SHEET_ROWS]
    for table in cut:
        with replacing(audit.folder / table.file_name) as scratch, scratch.open("wb") as file:
            headings = csv_text([[column.heading for column in table.columns]])
            file.write((BYTE_ORDER_MARK + headings).encode())
            append_frame(file, table.values)
    # An earlier version's table must not pass for this one's.
    listing = audit.folder / "README.txt"
    names = [table.file_name for table in cut]
    if listing.is_file():
        listed = set(listing.read_text(encoding="utf-8").splitlines())
        for path in audit.folder.glob("*.csv"):
            if path.name in listed and path.name not in names:
                path.unlink()
    if cut or listing.is_file():
        lines = [audit.title, *(f"{item}: {text}" for item, text in audit.front_rows()), "", *names]
        write_text(listing, "\n".join(lines) + "\n")
