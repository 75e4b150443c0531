"""Proof that nothing in a workspace was altered: its files, its hash chain and its sums."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date

from twosettle.resources import SQL_DIR
from twosettle.store import chain
from twosettle.store.files import sha256_file
from twosettle.store.reader import Reader
from twosettle.store.workspace import Workspace

_TABLE_NAMES = {
    "runs": "the record",
    "run_sources": "the list of case files",
    "run_files": "the list of stored files",
    "run_checks": "the check results",
    "run_findings": "the findings",
    "ledger": "the ledger entries",
    "waivers": "the waiver",
    "closed_months": "the closing of the month",
}
_FILES = "select path, sha256, is_kept from kept_files order by path"


@dataclass(frozen=True)
class Verdict:
    head: str
    links: int
    files: int
    entries: int
    problems: list[str]


def chain_head(workspace: Workspace) -> str:
    with workspace.read() as db:
        return chain.head(db)[1]


def verify(
    workspace: Workspace, kept_head: str | None = None, days: tuple[date, date] | None = None
) -> Verdict:
    """Check the whole chain, and the files and sums of every day or of some.

    `kept_head` must be a link of the chain: the workspace may have grown since it was kept.
    """
    with workspace.read() as db:
        links, head = chain.head(db)
        [(entries,)] = db.execute("select count(*) from ledger").fetchall()
        files = db.execute(_FILES).fetchall()
        problems = [*_chain_problems(db, kept_head), *_unlisted_files(workspace, files)]
    if days:
        with workspace.read(*days) as db:
            used = {path for (path,) in db.execute("select path from stored_files").fetchall()}
        files = [file for file in files if file[0] in used]
    # Hashing every file takes long, and writers need not wait for it.
    altered = _altered_files(workspace, files)
    problems += altered.values()
    if not any("/line_items-" in path or "/billing_rules-" in path for path in altered):
        with workspace.read(*days or ()) as db:
            sums = (SQL_DIR / "catalogue" / "ledger_faults.sql").read_text(encoding="utf-8")
            problems += [problem for (problem,) in db.execute(sums).fetchall()]
    return Verdict(head, links, sum(required for *_, required in files), entries, problems)


def _chain_problems(db: Reader, kept_head: str | None) -> Iterator[str]:
    links = db.execute("select * from chain order by run_id").fetchall()
    sealed: dict[int, dict[str, str]] = {}
    last_id, last_hash = 0, chain.GENESIS
    for run_id, recorded_utc, digests, previous_hash, stated_hash, *_ in links:
        if (run_id, previous_hash) != (last_id + 1, last_hash):
            yield f"The chain is broken before link {run_id}: a link was removed or replaced."
        if chain.link_hash(run_id, recorded_utc, digests, previous_hash) == stated_hash:
            sealed[run_id] = json.loads(digests)
        else:
            yield f"Link {run_id} of the chain was altered."
        last_id, last_hash = run_id, stated_hash
    if kept_head and kept_head not in {chain.GENESIS, *(link[4] for link in links)}:
        yield f"The kept head {kept_head} is not in the chain: history was rewritten or cut short."

    for table in chain.SEALED_TABLES:
        found = dict(chain.row_digests(db, table))
        for run_id in sorted({*found, *sealed}):
            if found.get(run_id) != sealed.get(run_id, {}).get(table):
                what = f"{_TABLE_NAMES[table]} of {_run_name(db, run_id)}"
                yield f"Table `{table}` differs from what the chain sealed, in {what}."


def _run_name(db: Reader, run_id: int) -> str:
    query = """select concat_ws(' ', operating_day, stage, 'version ' || version)
        from recorded_runs where run_id = ?"""
    found = db.execute(query, [run_id]).fetchall()
    return f"run {run_id} ({found[0][0]})" if found else f"link {run_id}"


def _altered_files(workspace: Workspace, files: list[tuple]) -> dict[str, str]:
    problems = {}
    for path, sha256, required in files:
        try:
            if required and sha256_file(workspace.path / path) != sha256:
                problems[path] = f"{path} was altered: it does not match its hash."
        except FileNotFoundError:
            problems[path] = f"{path} is missing."
    if problems:  # the day's last run may have packed a file meanwhile
        with workspace.read() as db:
            replaced = {path for path, _, required in db.execute(_FILES).fetchall() if not required}
        return {path: problem for path, problem in problems.items() if path not in replaced}
    return problems


def _unlisted_files(workspace: Workspace, files: list[tuple]) -> Iterator[str]:
    """Files of a run that the catalogue has lost. Those of a run in progress are also staged."""
    root = workspace.path
    listed = {path for path, *_ in files}
    unlisted = [p for p in root.glob("days/*/*") if p.relative_to(root).as_posix() not in listed]
    staged = {path.name for path in root.glob("staging/*/*")}
    for path in sorted(unlisted):
        if path.suffix == ".parquet" and path.name not in staged and path.exists():
            name = path.relative_to(root).as_posix()
            yield f"{name} belongs to no run: it was added, or its run was removed."
