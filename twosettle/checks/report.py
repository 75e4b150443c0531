"""What a run of checks found, and what follows from it."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from datetime import datetime

import polars as pl

from twosettle.checks.catalogue import READABLE, Check
from twosettle.checks.verdicts import MAX_FINDINGS
from twosettle.errors import (
    Finding,
    InputError,
    MissingDataError,
    ResultRefusedError,
    Severity,
)
from twosettle.market_time import INTERVAL


@dataclass(frozen=True)
class Judged:
    """One check's verdict, with its failing rows."""

    check: Check
    passed: bool
    failures: int
    rows: pl.DataFrame


@dataclass(frozen=True)
class Outcome:
    name: str
    phase: str
    description: str
    severity: Severity
    passed: bool
    waived: bool
    failures: int


@dataclass(frozen=True)
class CheckReport:
    subject: str  # such as "the input of 2024-07-10"
    outcomes: tuple[Outcome, ...]
    findings: tuple[Finding, ...]  # a waived check's have the severity `warn`
    failed_intervals: Mapping[datetime, str]
    error: type[InputError | ResultRefusedError]

    @property
    def refusals(self) -> tuple[Finding, ...]:
        return tuple(finding for finding in self.findings if finding.severity == "refuse")

    def raise_if_refused(self) -> None:
        if refusals := self.refusals:
            count = f"{len(refusals)} finding{'s' if len(refusals) > 1 else ''}"
            raise self.error(f"The checks refused {self.subject}, with {count}:", refusals)


def build_report(
    subject: str,
    phase: str,
    verdicts: Iterable[Judged],
    waivers: Mapping[str, str],
    read_findings: tuple[Finding, ...] = (),
) -> CheckReport:
    outcomes, findings = [], list(read_findings)
    failed_intervals: dict[datetime, str] = {}
    only_missing = True
    for judged in verdicts:
        check = judged.check
        waiver = waivers.get(check.name) if check.waivable and not judged.passed else None
        outcomes.append(_outcome(judged, waived=waiver is not None))
        if judged.passed:
            continue
        if check is not READABLE:
            findings += _findings(judged, waiver)
        if waiver is None and check.severity == "refuse":
            only_missing &= check.missing_data
        if waiver is None and check.severity == "fall_back":
            failed_intervals = dict(_intervals(judged.rows)) | failed_intervals
    refusal = MissingDataError if only_missing else InputError
    error = refusal if phase == "icc" else ResultRefusedError
    return CheckReport(subject, tuple(outcomes), tuple(findings), failed_intervals, error)


def _outcome(judged: Judged, waived: bool) -> Outcome:
    check = judged.check
    return Outcome(
        name=check.name,
        phase=check.phase,
        description=check.about,
        severity=check.severity,
        passed=judged.passed,
        waived=waived,
        failures=judged.failures,
    )


def _findings(judged: Judged, waiver: str | None) -> Iterator[Finding]:
    check = judged.check
    common = Finding(check.name, "", check.remedy, check.severity)
    if waiver is not None:
        common = replace(common, severity="warn", remedy=f"Waived: {waiver}")
    listed = judged.rows.head(MAX_FINDINGS)
    for row in listed.iter_rows(named=True):
        yield replace(
            common,
            message=row["detail"] or check.about,  # SQL makes a text null if any part is
            file=row["source_file"],
            row=row["source_row"],
            column=row["column_name"],
            start_utc=row["start_utc"],
            account=row["account"],
        )
    if judged.failures > listed.height:
        yield replace(common, message=f"{judged.failures:,} rows in all fail {check.name}.")


def _intervals(rows: pl.DataFrame) -> Iterator[tuple[datetime, str]]:
    spans = rows.drop_nulls("start_utc").unique(["start_utc", "end_utc"], keep="first")
    spans = spans.sort("start_utc", "end_utc")
    for start_utc, end_utc, detail in spans.select("start_utc", "end_utc", "detail").rows():
        for index in range((end_utc - start_utc) // INTERVAL if end_utc else 1):
            yield start_utc + index * INTERVAL, detail
