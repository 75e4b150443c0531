"""Lists the files of a case."""

from collections import defaultdict
from dataclasses import dataclass, field
from pathlib import Path

from twosettle.contracts import input_contracts
from twosettle.errors import Finding, InputError
from twosettle.inputs.formats import SUFFIXES, is_litter
from twosettle.inputs.names import listed, squash
from twosettle.inputs.strays import meant_table


@dataclass
class Listing:
    # Each file's path within the case, and the table that its name or folder gives it.
    files: dict[str, str | None] = field(default_factory=dict)
    unread: list[str] = field(default_factory=list)  # folders and formats that may hold a table
    findings: list[tuple[str, Finding]] = field(default_factory=list)  # each with its table


def case_folder(folder: str | Path) -> Path:
    path = Path(folder)
    if not path.is_dir():
        problem = "is a file" if path.exists() else "does not exist"
        raise InputError(f"The case {path} {problem}. Name the folder that holds its tables.")
    return path


def list_case(folder: Path) -> Listing:
    tables = {squash(name): name for name in input_contracts()}
    listing, beside = Listing(), defaultdict(list)
    for path in _entries(folder):
        table = tables.get(squash(_stem(path)))
        if path.is_dir() and squash(path.name) == "expectations":
            continue
        if path.is_dir() and table:
            _list_table_folder(folder, path, table, listing)
        elif path.is_dir():
            if not (path / "ledger.duckdb").exists() and any(map(_is_table_file, _entries(path))):
                listing.unread.append(path.name)
        elif _is_table_file(path):
            listing.files[path.name] = table
            beside[table].append(path.name)
        elif path.suffix.lower() not in (".toml", ".md", ".py", ".ipynb") and meant_table(
            path.name
        ):
            listing.unread.append(path.name)
    for table, names in beside.items():
        if table and len(names) > 1 and not table.startswith("prices_"):
            message = f"{listed(names)} are all the table `{table}`, and one may be out of date."
            remedy = f"Keep one, or if they are its parts put them in a folder {table}/."
            listing.findings.append(
                (table, Finding("repeated_table", message, remedy, file=names[0]))
            )
            for name in names[1:]:
                del listing.files[name]
    return listing


def _list_table_folder(case: Path, folder: Path, table: str, listing: Listing) -> None:
    for path in _entries(folder):
        label = path.relative_to(case).as_posix()
        if path.is_dir():
            if path.resolve() not in (folder.resolve(), *folder.resolve().parents):
                _list_table_folder(case, path, table, listing)
        elif _is_table_file(path) and not path.name.lower().startswith(("readme", "license")):
            listing.files[label] = table
        elif path.suffix.lower() not in (".md", ".txt") and path.name != "_SUCCESS":
            finding = Finding(
                "unknown_table", "Its format is unknown.", "It was ignored.", "warn", label
            )
            listing.findings.append((table, finding))


def _entries(folder: Path) -> list[Path]:
    try:
        return sorted(path for path in folder.iterdir() if not is_litter(path.name))
    except OSError as error:
        raise InputError(f"The folder {folder} cannot be read: {error.strerror}.") from None


def _is_table_file(path: Path) -> bool:
    return path.suffix.lower() in SUFFIXES


def _stem(path: Path) -> str:
    """`meters` for `meters.csv.gz`, but not for `meters.old.csv`."""
    while _is_table_file(path):
        path = path.with_suffix("")
    return path.name
