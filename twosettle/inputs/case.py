"""The parsed files of a case, and what they hold for a day."""

from collections.abc import Mapping
from datetime import date
from pathlib import Path

import polars as pl

from twosettle.contracts import Contract, input_contracts
from twosettle.errors import Finding
from twosettle.inputs.cache import cache_for
from twosettle.inputs.clock_changes import settle_clock
from twosettle.inputs.folder import Listing, list_case
from twosettle.inputs.parsing import ParsedFile, ParsedTable, Request
from twosettle.inputs.pjm_layouts import DOWNLOADED_TABLES
from twosettle.inputs.strays import judge
from twosettle.market_time import OperatingDay
from twosettle.settings import Settings
from twosettle.tables import SourceFile
from twosettle.threads import thread_pool

FILES_AT_ONCE = 2  # each holds a few blocks of text in memory


class ParsedCase:
    """Gathers findings and source files as rows are drawn from it."""

    def __init__(self, files: Mapping[str, ParsedFile], settings: Settings) -> None:
        self.files, self.settings = files, settings
        self.findings: list[Finding] = []
        self.sources: dict[SourceFile, None] = {}

    def holders(self, table: str) -> list[ParsedTable]:
        return [file.tables[table] for file in self.files.values() if table in file.tables]

    def days(self, table: str) -> set[date]:
        return set().union(*(holder.rows.days for holder in self.holders(table)))

    def sheets(self, contract: Contract, day: date | None) -> list[pl.DataFrame]:
        """A day's rows from each sheet that has any. The day `None` gives those without a time."""
        frames = []
        for file in self.files.values():
            if not (table := file.tables.get(contract.name)):
                continue
            self.findings += table.log.on(day)
            by_sheet: dict[str, list[pl.DataFrame]] = {}
            for part in table.rows.on(day):
                by_sheet.setdefault(part.head(1)["source_file"][0], []).append(part)
            for label, parts in by_sheet.items():
                self.sources[SourceFile(label, contract.name, file.sha256, file.size_bytes)] = None
                rows = stack(parts)
                if day:
                    operating_day = OperatingDay(day, self.settings.timezone)
                    rows, findings = settle_clock(rows, contract, operating_day, self.settings)
                    self.findings += findings
                frames.append(rows)
        return frames


def stack(frames: list[pl.DataFrame]) -> pl.DataFrame:
    return frames[0] if len(frames) == 1 else pl.concat(frames, how="diagonal_relaxed")


def parse_case(
    folder: Path, settings: Settings, wanted: Mapping[str, Contract], in_hand: set[date]
) -> ParsedCase:
    listing, cache = list_case(folder), cache_for(folder, settings)
    cache.keep_only(set(listing.files))
    request = Request(settings, wanted, in_hand, cache.spooler)

    def parse(label: str) -> ParsedFile:
        named = input_contracts()[table] if (table := listing.files[label]) else None
        file = cache.parsed(folder / label, label, named, request)
        for parsed in file.tables.values():
            parsed.rows.hold_only(in_hand)
        return file

    labels = [label for label, table in listing.files.items() if table is None or table in wanted]
    with thread_pool(FILES_AT_ONCE) as pool:
        largest_first = sorted(labels, key=lambda label: -_size_bytes(folder / label))
        parsing = {label: pool.submit(parse, label) for label in largest_first}
        files = {label: parsing[label].result() for label in labels}
    case = ParsedCase(files, settings)
    case.findings += [finding for table, finding in listing.findings if table in wanted]
    case.findings += _file_findings(listing, files, set(wanted))
    return case


def _size_bytes(path: Path) -> int:
    try:
        return path.stat().st_size
    except OSError:
        return 0  # parsing reports it


def _file_findings(
    listing: Listing, files: dict[str, ParsedFile], wanted: set[str]
) -> list[Finding]:
    """Files that cannot be read, or that hold no table."""
    brought = {*listing.files.values(), *(table for f in files.values() for table in f.tables)}
    lacking = wanted - brought
    findings = [judge(name, [], lacking) for name in listing.unread]
    for label, file in files.items():
        # A damaged file under any name may be a download, and notes are not worth a refusal.
        may_matter = wanted & DOWNLOADED_TABLES and not label.lower().endswith(".txt")
        is_data = file.tables or file.skipped or listing.files[label]
        if file.failure and (is_data or may_matter):
            findings.append(file.failure)
        elif not is_data:
            findings.append(judge(label, file.strays, lacking))
    return [finding for finding in findings if finding]
