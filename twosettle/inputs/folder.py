"""Lists the files of a case."""

import os
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from twosettle.contracts import input_contracts
from twosettle.errors import Finding, InputError
from twosettle.inputs.formats import SUFFIXES, is_litter
from twosettle.inputs.names import listed, squash
from twosettle.inputs.strays import is_set_aside, meant_table
from twosettle.settings.reading import FileRule

_NOT_DATA = (".toml", ".md", ".py", ".ipynb")
# A folder with one of these is a workspace, another case or a program's.
_FOREIGN = {"ledger.duckdb", "market.toml", "pyvenv.cfg", "package.json"}
_DEEPEST = 5  # folders in which downloads are looked for


@dataclass
class Listing:
    # Each file's path within the case, and the table that its name, folder or rule gives it.
    files: dict[str, str | None] = field(default_factory=dict)
    rules: dict[str, tuple[FileRule, ...]] = field(default_factory=dict)
    unread: list[str] = field(default_factory=list)  # folders and formats that may hold a table
    findings: list[tuple[str | None, Finding]] = field(default_factory=list)  # each with its table


def case_folder(folder: str | Path) -> Path:
    path = Path(folder)
    if not path.is_dir():
        problem = "is a file" if path.exists() else "does not exist"
        raise InputError(f"The case {path} {problem}. Name the folder that holds its tables.")
    return path


def table_named(name: str) -> str | None:
    """`meters` for `Meters.csv.gz`, but not for `meters.old.csv`."""
    while _is_table_file(name):
        name = name.rpartition(".")[0]
    return next((table for table in input_contracts() if squash(table) == squash(name)), None)


def list_case(folder: Path, rules: Sequence[FileRule] = ()) -> Listing:
    listing, beside = Listing(), defaultdict(list)
    for entry in _entries(folder):
        name, table = entry.name, table_named(entry.name)
        if entry.is_dir():
            _list_folder(entry, table, rules, listing)
        elif _by_rule(name, table, rules, listing):
            continue
        elif _is_table_file(name):
            listing.files[name] = table
            beside[table].append(name)
        elif not name.lower().endswith(_NOT_DATA) and meant_table(name):
            listing.unread.append(name)
    for table, names in beside.items():
        if table and len(names) > 1 and not table.startswith("prices_"):
            message = f"{listed(names)} are all the table `{table}`, and one may be out of date."
            remedy = f"Keep one, or if they are its parts put them in a folder {table}/."
            listing.findings.append(
                (table, Finding("repeated_table", message, remedy, file=names[0]))
            )
            for name in names[1:]:
                del listing.files[name]
    used = {rule.path for covering in listing.rules.values() for rule in covering}
    for rule in (rule for rule in rules if rule.path not in used):
        message, remedy = f"No file matches the path {rule.path!r} of [[files]].", "Check it."
        finding = Finding("unknown_table", message, remedy, "warn", "market.toml")
        listing.findings.append((rule.table, finding))
    return listing


def _by_rule(label: str, table: str | None, rules: Sequence[FileRule], listing: Listing) -> bool:
    """List a file that `[[files]]` describes. True if a rule also says what table it is."""
    covering = tuple(rule for rule in rules if rule.covers(label))
    if not covering or label.lower().endswith(_NOT_DATA):
        return False
    listing.rules[label], table = covering, covering[0].table or table
    # Tables with one path read several series from a file on purpose. Others would bill it twice.
    if len({(rule.path, rule.table) for rule in covering}) > 1:
        message = f"It matches the [[files]] tables of {listed(rule.path for rule in covering)}."
        finding = Finding("repeated_table", message, "Let one alone match it.", file=label)
        listing.findings.append((table, finding))
        listing.rules[label] = covering[:1]
    if covering[0].table:
        listing.files[label] = table
    return bool(covering[0].table)


def _list_folder(
    folder: os.DirEntry[str], table: str | None, rules: Sequence[FileRule], listing: Listing
) -> None:
    """All in a table's folder is that table. Elsewhere only downloads and described files count."""
    if squash(folder.name) == "expectations":
        return
    for label, name in _walk(folder, folder.name, is_table=table is not None):
        is_read = table or not is_set_aside(label.rpartition("/")[0])
        named = [rule for rule in rules if is_read or "/" in rule.path or rule.path == folder.name]
        if _by_rule(label, table, named, listing):
            continue
        if not _is_table_file(name) or name.lower().startswith(("readme", "license")):
            if table and not name.lower().endswith((".md", ".txt")) and name != "_SUCCESS":
                message, remedy = "Its format is unknown.", "It was ignored."
                finding = Finding("unknown_table", message, remedy, "warn", label)
                listing.findings.append((table, finding))
        elif is_read:
            listing.files[label] = table
        elif folder.name not in listing.unread:
            listing.unread.append(folder.name)


def _walk(
    folder: os.DirEntry[str], label: str, *, is_table: bool, above: tuple[str, ...] = ()
) -> Iterator[tuple[str, str]]:
    """Each file's path within the case, and its name."""
    real = os.path.realpath(folder)
    is_loop = any(path == real or path.startswith(real + os.sep) for path in above)
    if is_loop or (not is_table and (len(above) >= _DEEPEST or not os.access(folder, os.R_OK))):
        return
    entries = _entries(Path(folder))
    if is_table or _FOREIGN.isdisjoint(entry.name for entry in entries):
        for entry in entries:
            path = f"{label}/{entry.name}"
            if entry.is_dir():
                yield from _walk(entry, path, is_table=is_table, above=(*above, real))
            else:
                yield path, entry.name


def _entries(folder: Path) -> list[os.DirEntry[str]]:
    try:
        with os.scandir(folder) as found:
            return sorted((e for e in found if not is_litter(e.name)), key=lambda e: e.name)
    except OSError as error:
        raise InputError(f"The folder {folder} cannot be read: {error.strerror}.") from None


def _is_table_file(name: str) -> bool:
    return os.path.splitext(name)[1].lower() in SUFFIXES  # noqa: PTH122 (a case may hold 100,000)
