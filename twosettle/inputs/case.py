"""The parsed files of a case, and what they hold for a day."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Mapping
from datetime import date
from pathlib import Path

import polars as pl

from twosettle.contracts import Contract, input_contracts
from twosettle.errors import Finding
from twosettle.inputs.cache import cache_for, stamp_of
from twosettle.inputs.census import Census
from twosettle.inputs.clock_changes import settle_clock
from twosettle.inputs.folder import Listing, list_case
from twosettle.inputs.memory import Memory, outline_of
from twosettle.inputs.parsing import ParsedFile, ParsedTable, Request
from twosettle.inputs.pjm_layouts import DOWNLOADED_TABLES
from twosettle.inputs.strays import Stray, judge, judge_folder
from twosettle.market_time import OperatingDay
from twosettle.settings import Settings
from twosettle.tables import SourceFile
from twosettle.threads import thread_pool

FILES_AT_ONCE = 2  # each holds a few blocks of text in memory


class ParsedCase:
    """Gathers findings and source files as rows are drawn from it.

    A file that is `None` is only remembered, and `parse` reads it if one of its days is asked for.
    """

    def __init__(
        self,
        files: Mapping[str, ParsedFile | None],
        settings: Settings,
        memory: Memory | None = None,
        parse: Callable[[str], ParsedFile] = lambda _: ParsedFile(),
    ) -> None:
        self._files, self.settings, self._memory, self._parse = dict(files), settings, memory, parse
        self.findings: list[Finding] = []
        self.sources: dict[SourceFile, None] = {}
        self._days: dict[str, dict[str, Collection[str]]] = defaultdict(dict)  # by table and file
        for label, file in files.items():
            if file:
                for name, table in file.tables.items():
                    self._days[name][label] = set(map(date.isoformat, table.days))
            elif memory:
                for name, days in memory.outlines[label].days.items():
                    self._days[name][label] = days or ()

    def labels(self, table: str, day: date | None = None) -> list[str]:
        """The files that hold a table, or a day of it."""
        text = day and day.isoformat()
        return [label for label, days in self._days[table].items() if not text or text in days]

    def days(self, table: str) -> set[date]:
        return set(map(date.fromisoformat, set().union(*self._days[table].values())))

    def holders(self, table: str, day: date | None) -> list[ParsedTable]:
        return [holder for _, holder in self._holding(table, day)]

    def _holding(self, table: str, day: date | None) -> Iterator[tuple[ParsedFile, ParsedTable]]:
        for label in self.labels(table, day):
            file = self._parsed(label) if day else self._files[label]
            if file and table in file.tables:
                yield file, file.tables[table]

    def _parsed(self, label: str) -> ParsedFile:
        if not (file := self._files[label]):
            file = self._files[label] = self._parse(label)
            self.findings += [file.failure] if file.failure else []
        return file

    def censuses(self, table: str, day: date | None = None) -> Iterator[tuple[str, Census]]:
        labels = self.labels(table, day)
        unparsed = [label for label in labels if not self._files[label]]
        known = self._memory.censuses(unparsed) if self._memory else {}
        for label in labels:
            if table in known.get(label, ()):
                yield label, known[label][table]
            elif holder := self._parsed(label).tables.get(table):
                yield label, holder.census

    def sheets(self, contract: Contract, day: date | None) -> list[pl.DataFrame]:
        """A day's rows from each sheet that has any. The day `None` gives those without a time."""
        frames = []
        for file, table in self._holding(contract.name, day):
            # What is only worth a warning about a whole file concerns the days that it covers.
            if day or table.concerns_every_day:
                self.findings += table.log.on(None)
            self.findings += table.log.on(day) if day else []
            by_sheet: dict[str, list[pl.DataFrame]] = {}
            for part in table.rows.on(day):
                by_sheet.setdefault(part.head(1)["source_file"][0], []).append(part)
            for label, parts in by_sheet.items():
                self.sources[SourceFile(label, contract.name, file.sha256, file.size_bytes)] = None
                rows, settings = stack(parts), self.settings.for_file(file.rule)
                if day:
                    operating_day = OperatingDay(day, settings.timezone)
                    rows, findings = settle_clock(rows, contract, operating_day, settings)
                    self.findings += findings
                if contract.name == "meters":
                    rows = rows.with_columns(_step=(step := table.step_minutes[label]))
                    if step in (10, 20) and rows["start_utc"].n_unique() > 24:
                        self.findings.append(_odd_interval(label, step))
                frames.append(rows)
        return frames


def _odd_interval(label: str, minutes: int) -> Finding:
    """Taken for five-minute rows with gaps, an estimate would add to what they hold."""
    message = f"Its rows are {minutes} minutes apart. Meters may be in 60, 30, 15 or 5 minutes."
    remedy = "Give a row for each hour or half hour, with its whole energy."
    return Finding("odd_interval", message, remedy, file=label)


def stack(frames: list[pl.DataFrame]) -> pl.DataFrame:
    return frames[0] if len(frames) == 1 else pl.concat(frames, how="diagonal_relaxed")


def parse_case(
    folder: Path,
    settings: Settings,
    wanted: Mapping[str, Contract],
    day: date,
    workspace: Path | None = None,
    without: Collection[str] = (),
) -> ParsedCase:
    listing, cache = list_case(folder, settings.files), cache_for(folder, settings)
    cache.keep_only(set(listing.files), {day})
    request, memory = Request(settings, wanted, {day}, cache.spooler), cache.memory_in(workspace)

    def parse(label: str) -> ParsedFile:
        named = input_contracts()[table] if (table := listing.files[label]) else None
        return cache.parsed(folder / label, label, named, request, listing.rules.get(label, ()))

    def is_of_other_days(label: str) -> bool:
        outline = memory.outlines.get(label) if memory else None
        if not outline or outline.stamp != stamp_of(f"{folder}/{label}"):
            return False
        covered = (days for table, days in outline.days.items() if table in wanted)
        return all(days is not None and today not in days for days in covered)

    today = day.isoformat()
    # A download in the folder of one table may hold another.
    tables = {None, *wanted, *(DOWNLOADED_TABLES if wanted.keys() & DOWNLOADED_TABLES else ())}
    labels = [label for label, table in listing.files.items() if table in tables]
    labels = [label for label in labels if label not in without]
    with thread_pool(FILES_AT_ONCE) as pool:
        needed = (label for label in labels if not is_of_other_days(label))
        largest_first = sorted(needed, key=lambda label: -_size_bytes(folder / label))
        parsing = {label: pool.submit(parse, label) for label in largest_first}
        files = {label: parsing[label].result() for label in labels if label in parsing}
    if memory:
        _remember(memory, files, {label: cache.settled_stamp(label) for label in files}, listing)
    case = ParsedCase({label: files.get(label) for label in labels}, settings, memory, parse)
    case.findings += [finding for table, finding in listing.findings if table in (None, *wanted)]
    lacking = {table for table in wanted if not case.labels(table)} - {*listing.files.values()}
    case.findings += _file_findings(listing, files, set(wanted), lacking)
    return case


def _remember(
    memory: Memory, files: dict[str, ParsedFile], stamps: dict[str, str | None], listing: Listing
) -> None:
    news = {}
    for label, file in files.items():
        known, stamp = memory.outlines.get(label), stamps[label]
        outline = outline_of(file, stamp) if stamp else None
        # A command that wanted fewer of the file's tables must not undo what another learnt.
        knows_less = known and known.stamp == stamp and file.skipped
        if outline and outline != known and not knows_less:
            news[label] = outline, file
    memory.update(news, set(listing.files))


def _size_bytes(path: Path) -> int:
    try:
        return path.stat().st_size
    except OSError:
        return 0  # parsing reports it


def _file_findings(
    listing: Listing, files: dict[str, ParsedFile], wanted: set[str], lacking: set[str]
) -> list[Finding]:
    """Files that cannot be read, or that hold no table."""
    findings = [judge(name, [], lacking, wanted) for name in listing.unread]
    below: dict[str, dict[str, list[Stray]]] = defaultdict(dict)  # the strays of each folder
    for label, file in files.items():
        # A damaged file under any name may be a download, and notes are not worth a refusal.
        may_matter = wanted & DOWNLOADED_TABLES and not label.lower().endswith(".txt")
        is_data = file.tables or file.skipped or listing.files[label]
        folder, _, rest = label.partition("/")
        if file.failure and (is_data or (may_matter and (not rest or "lmp" in rest.lower()))):
            findings.append(file.failure)
        elif not is_data and rest:
            below[folder][label] = file.strays
        elif not is_data:
            findings.append(judge(label, file.strays, lacking, wanted))
    for folder, strays in below.items():
        findings += judge_folder(folder, strays, lacking, wanted)
    return [finding for finding in findings if finding]
