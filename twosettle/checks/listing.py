"""The catalogue of checks, and a day's stored results, as lines of text."""

from collections.abc import Iterator

import polars as pl

from twosettle.checks.catalogue import all_checks
from twosettle.errors import Finding


def catalogue_lines() -> Iterator[str]:
    for check in sorted(all_checks().values(), key=lambda check: (check.phase, check.name)):
        fixed = "" if check.waivable else ", cannot be waived"
        stages = ", ".join(check.stages)
        yield f"{check.name} ({check.phase.upper()} of {stages}; {check.severity}{fixed})"
        yield f"    {check.about}"


def finding_texts(failures: pl.DataFrame) -> list[str]:
    fields = ("message", "remedy", "severity", "source_file", "source_row", "column_name")
    return [str(Finding(*row)) for row in failures.select("check_name", *fields).rows()]


def day_lines(outcomes: pl.DataFrame, failures: pl.DataFrame) -> Iterator[str]:
    for (run_id,), rows in outcomes.group_by("run_id", maintain_order=True):
        run = rows.row(0, named=True)
        state = f"version {run['version']}" if run["version"] else run["status"]
        yield f"{run['stage']}, {state}: {rows['passed'].sum()} of {rows.height} checks passed"
        for check in rows.filter(~pl.col("passed")).iter_rows(named=True):
            effect = "waived" if check["waived"] else check["severity"]
            yield f"  {check['check_name']} ({effect}): {check['description']}"
            found = failures.filter(run_id=run_id, check_name=check["check_name"])
            yield from (f"    {text}" for text in finding_texts(found))
