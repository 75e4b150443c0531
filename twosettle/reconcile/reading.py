"""Reads a statement in either layout, and finds the days and accounts that it is for."""

from collections.abc import Collection
from datetime import date
from pathlib import Path

import polars as pl

from twosettle.errors import Finding, InputError
from twosettle.inputs import limits
from twosettle.inputs.limits import UnreadableError
from twosettle.inputs.names import listed, squash, suggest
from twosettle.inputs.single_file import read_rows
from twosettle.reconcile.periods import row_days
from twosettle.reconcile.pjm_statement import is_pjm_statement, read_pjm_statement
from twosettle.reconcile.plain_statement import read_plain_statement
from twosettle.reconcile.statement import Statement
from twosettle.reports.formats import list_days
from twosettle.settings import Settings


def read_content(path: Path) -> bytes:
    if not path.is_file():
        raise InputError(f"There is no file {path}. Name the operator's statement.")
    if path.stat().st_size > limits.WHOLE_FILE_BYTES:
        raise InputError(
            f"{path} is over the limit of {limits.WHOLE_FILE_BYTES:,} bytes. Split it."
        )
    return path.read_bytes()


def read_statement(
    label: str, content: bytes, settings: Settings, settled: Collection[date]
) -> Statement:
    try:
        from_pjm = [
            (sheet, rows) for sheet, rows in read_rows(label, content) if is_pjm_statement(rows)
        ]
    except UnreadableError as error:
        finding = Finding("statement", error.message, error.remedy, file=label, row=error.row)
        raise InputError("The statement cannot be read.", [finding]) from None
    if len(from_pjm) > 1:
        raise InputError(f"{label} holds {len(from_pjm)} statements. Reconcile them one at a time.")
    if from_pjm:
        return read_pjm_statement(*from_pjm[0])
    return read_plain_statement(label, content, settings, settled)


def settled_days(statement: Statement, settled: Collection[date]) -> list[date]:
    """The statement's days that have a bill. An amount for several days needs them all."""
    periods = statement.lines.filter(~pl.col("adjustment")).select("first_day", "last_day").unique()
    if periods.is_empty():
        raise InputError(
            "The statement has no lines for its own period, so nothing can be compared."
        )
    days = set(row_days(periods)["operating_day"])
    missing = days.difference(settled)
    if missing == days or (missing and (periods["first_day"] != periods["last_day"]).any()):
        raise InputError(
            f"The statement covers days that are not settled: {list_days(missing)}. "
            f"Run `twosettle backfill CASE --from {min(missing)} --to {max(missing)}` first."
        )
    return sorted(days - missing)


def with_accounts(statement: Statement, ours: set[str], chosen: str | None) -> pl.DataFrame:
    """The lines under our names for their accounts. What is assumed goes into the notes."""
    lines, account = statement.lines, pl.col("account")
    if chosen and chosen not in ours:
        hint = suggest(chosen, ours) or f"There are {listed(sorted(ours)[:10])}."
        raise InputError(
            f"We have no bill for the account `{chosen}` on those days. {hint}".strip()
        )
    named = set(lines["account"].drop_nulls())
    if not named:
        return lines.with_columns(account=pl.lit(chosen or _customer(statement, ours)))
    if lines["account"].has_nulls():
        row = lines.filter(account.is_null())["source_row"][0]
        raise InputError(f"Row {row} of the statement has no account. Fill it in.")
    if chosen and chosen not in named and len(named) > 1:
        raise InputError(
            f"The statement has no account `{chosen}`. {suggest(chosen, named)}".strip()
        )
    if chosen:
        return (
            lines.filter(account=chosen)
            if chosen in named
            else lines.with_columns(account=pl.lit(chosen))
        )
    for name in sorted(named - ours):
        hint = suggest(name, ours) or "If ours has another name, give it with --account."
        statement.notes.append(f"We have no bill for the account `{name}`. {hint}".strip())
    return lines


def _customer(statement: Statement, ours: set[str]) -> str:
    names = {squash(name) for name in statement.customer}
    matches = [account for account in ours if squash(account) in names]
    if len(matches) == 1:
        return matches[0]
    if len(ours) == 1:
        (only,) = ours
        statement.notes.append(f"The statement was taken to be for `{only}`, our only account.")
        return only
    raise InputError(
        f"The statement does not name one of our accounts ({listed(sorted(ours)[:10])}). "
        "Say whose it is with --account."
    )
